#include "newton/working_set.hpp"

#include "core/tune.hpp"
#include "objective/hessians/plan.hpp"

namespace grnm {
namespace {

// A set has room for this many zeros, or this many for each variable of the support.
const double least_room = tune("ROOM", 100);
const double room_per_nonzero = tune("GROW", 1.0);

// From this share of all variables on, watching the rest costs more than taking them in.
constexpr double all_from = 0.5;

struct Candidate {
  double score;
  Index variable;
};

}  // namespace

WorkingSet::WorkingSet(const Problem& problem) : problem_(problem) {
  const bool sparse_answer = problem.l1() > 0 || (problem.bounded() && problem.l2() == 0);
  const FitOptions& options = problem.options();
  // A tall matrix has a cheap Gram matrix, and every new set would cost a pass over its rows.
  const bool tall = real(problem.total_rows()) >= 20.0 * problem.variable_count() &&
                    problem.variable_count() <= tune("TALL", 400);
  if (!sparse_answer || options.c1 || tall) return;
  screen_ = std::make_unique<Screen>(problem);
  short_rows_ = has_short_rows(problem);
  if (problem.uniform()) return;
  for (const Index variable : problem.all_variables()) {
    const Term term = problem.term(variable);
    if (term.l1 == 0 && term.lower < 0 && term.upper > 0 && !problem.is_intercept(variable)) {
      unpenalised_.push_back(variable);
    }
  }
}

std::vector<Index> WorkingSet::start(const Weights& weights) {
  if (!screen_) return problem_.all_variables();
  screen_->set_members(weights.variables);
  screen_->scan();
  return next(weights.variables, weights.values, Vector(weights.values.size()));
}

std::vector<Index> WorkingSet::next(Indices members, ConstSpan x, ConstSpan gradient) {
  std::vector<Index> chosen;
  std::vector<Candidate> candidates;
  double violators = 0;
  const auto consider = [&](Index variable, double g) {
    const double violation = problem_.term(variable).violation(g);
    violators += real(violation > 0);
    if (problem_.norm(variable) > 0)
      candidates.push_back({violation / problem_.norm(variable), variable});
  };
  for (std::size_t j = 0; j < members.size(); ++j) {
    if (x[j] != 0 || problem_.is_intercept(members[j])) {
      chosen.push_back(members[j]);
    } else {
      consider(members[j], gradient[j]);
    }
  }
  for (const auto [variable, g] : screen_->suspects()) consider(variable, g);

  // Where rows are short, columns hardly compete: most violators belong to the solution.
  const double support = real(chosen.size());
  double room = std::max(least_room, room_per_nonzero * support);
  static const double slack = tune("SLACK", 0.2);
  room = short_rows_ ? std::max(room, 2 * violators)
                     : std::min(room, 2 * violators + slack * support + 30);
  if (support + room >= all_from * problem_.variable_count() &&
      support + real(candidates.size()) >= all_from * problem_.variable_count()) {
    screen_.reset();
    return problem_.all_variables();
  }
  const auto taken = static_cast<Count>(std::min(room, real(candidates.size())));
  std::ranges::nth_element(candidates, candidates.begin() + taken, std::greater(),
                           &Candidate::score);
  for (Count k = 0; k < taken; ++k) chosen.push_back(candidates[k].variable);
  chosen.insert(chosen.end(), unpenalised_.begin(), unpenalised_.end());
  std::ranges::sort(chosen);
  chosen.erase(std::unique(chosen.begin(), chosen.end()), chosen.end());
  screen_->set_members(chosen);
  return chosen;
}

double WorkingSet::pressure() const {
  if (!screen_) return 0;
  double sum = 0;
  for (const auto [variable, g] : screen_->suspects()) {
    sum += square(std::max(problem_.term(variable).violation(g), 0.0) / problem_.norm(variable));
  }
  return std::sqrt(sum);
}

}  // namespace grnm
