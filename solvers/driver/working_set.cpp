#include "driver/working_set.hpp"

#include "driver/group_choice.hpp"
#include "hessian/plan.hpp"

namespace grnm {
namespace {

// Up to this many variables, a set would save less than its changes cost.
constexpr Index few_variables = 64;

// In a tall problem, up to this many variables have a cheap Gram matrix.
constexpr Index tall_variables = 400;

// A set has room for a zero for every two rows, within these limits, or for as many as its support
// has variables. More than that would make its faces singular.
constexpr double least_capacity = 20;
constexpr double usual_capacity = 100;

// With few violators, it takes only this many more zeros, and this share of the support.
constexpr double least_spare = 30;
constexpr double spare_share = 0.2;

// From this share of all variables on, watching the rest costs more than taking them in.
constexpr double all_from = 0.5;
constexpr double all_groups_from = 0.8;  // Their supports are larger.

// If many dense columns violate their penalties, yet those taken in mostly stay at zero, they are
// highly correlated. We then price only a sample of them, which is as good and more varied than the
// best of all. The sample keeps this many violators for each place in the set.
constexpr double least_violators = 2;
constexpr double longest_stride = 8;
constexpr double idle_share = 0.5;

// An interior point method pays for each coupling row whatever its set. With more of them than this
// for each variable a set saves little, and grows along a chain by one variable at a time.
constexpr double most_coupling_rows = 0.25;

// A set that only grows may drop its zeros in this many revisions, and takes in all variables after
// this many.
constexpr int free_revisions = 8;
constexpr int most_revisions = 30;

struct Ranked {
  double score;
  Index variable;
};

double entries_of(const Problem& problem) {
  const ConstSpan counts = problem.columns().counts();
  return simd::sum(counts.data(), std::ssize(counts));
}

// As with a few factors of many levels: there are many rows for each column, and they are short.
bool columns_hardly_meet(const Problem& problem) {
  constexpr double rows_per_variable = 10;
  constexpr double entries_per_row = 16;
  const double rows = real(problem.total_rows());
  return rows >= rows_per_variable * problem.variable_count() &&
         entries_of(problem) <= entries_per_row * rows;
}

// The Gram matrix of all variables frees a fit of the squared loss from the rows. It costs about as
// much as one fit that reads all columns, for this many entries in a row.
constexpr double sparse_entries_per_fit = 8;
constexpr double dense_entries_per_fit = 32;

// Beyond the price of this many fits, the Hessian would be left to products.
constexpr double dearest_gram = 16;

// In such fits; infinite where that matrix would not serve.
double whole_gram_price(const Problem& problem) {
  const LinearSolver solver = problem.options().linear_solver;
  const bool dense = solver == LinearSolver::automatic || solver == LinearSolver::dense;
  if (!problem.traits().quadratic || !dense) return infinity;
  const double entries = entries_of(problem);
  const double rows = real(problem.total_rows());
  const double size = problem.variable_count();
  const double price =
      std::min(entries / rows / sparse_entries_per_fit, size / dense_entries_per_fit);
  // Its own products must cost well below those with the data.
  return 2 * size * size <= entries && price <= dearest_gram ? price : infinity;
}

}  // namespace

WorkingSet::WorkingSet(const Regularization& regularization, const Tuning& tuning, bool wanted,
                       Count fits)
    : regularization_(regularization), problem_(regularization.problem()), fits_left_(fits) {
  if (!wanted || !tuning.working_set || regularization.smoothed()) return;
  const Problem& problem = problem_;
  const bool sparse_answer = regularization.l1() + regularization.group_l1() > 0 ||
                             (problem.bounded() && regularization.l2() == 0);
  const Index count = problem.variable_count();
  if (!sparse_answer || problem.options().c1 || count <= few_variables) return;
  only_grows_ = regularization.needs_interior();
  if (regularization.coupled() && real(problem.coupling().rows()) > most_coupling_rows * count)
    return;
  if (tuning.gram_steps && !only_grows_) gram_price_ = whole_gram_price(problem);
  screen_ = std::make_unique<Screen>(regularization, tuning);
  const bool tall = real(problem.total_rows()) >= tall_rows * count && count <= tall_variables;
  takes_all_violators_ = tall || has_short_rows(problem) || columns_hardly_meet(problem);
  if (regularization.grouped()) return;
  may_sample_ = tuning.partial_pricing && !only_grows_ && has_dense_columns(problem);
  if (regularization.uniform()) return;
  for (const Index variable : problem.all_variables()) {
    const Term term = regularization.term(variable);
    if (term.l1 == 0 && term.lower < 0 && term.upper > 0 && !problem.is_intercept(variable)) {
      unpenalised_.push_back(variable);
    }
  }
}

std::vector<Index> WorkingSet::start(const Coefficients& weights) {
  if (!screen_) return regularization_.all_variables();
  screen_->set_members(weights.variables);
  screen_->scan(regularization_);
  return next(weights.variables, weights.values, Vector(weights.values.size()));
}

void WorkingSet::change_penalty(const Regularization& regularization) {
  regularization_ = regularization;
  --fits_left_;
  revisions_ = 0;
  if (screen_) screen_->scan(regularization);
}

const Coefficients& WorkingSet::price(ConstSpan theta, ConstSpan multipliers) {
  static const Coefficients none;
  if (!screen_) return none;
  screen_->set_multipliers(multipliers);
  screen_->move_to(theta);
  return screen_->candidates();
}

bool WorkingSet::price_sample(ConstSpan x, ConstSpan theta) {
  const auto stride =
      static_cast<int>(std::min(violators_per_place_ / least_violators, longest_stride));
  if (!screen_ || !may_sample_ || stride <= 1) return false;
  const double zeros = real(std::ranges::count(x, 0.0));
  if (zeros < idle_share * newcomers_) return false;
  screen_->price_sample(theta, stride);
  violators_per_place_ = 0;
  if (violation_outside() > 0) stride_ = stride;
  return stride_ > 1;
}

// How many zeros the next set may have.
double WorkingSet::capacity(double support, double violators) const {
  const double enough = 2 * violators + spare_share * support + least_spare;
  if (dear_) return std::min(enough, support + usual_capacity);
  if (takes_all_violators_) return enough;
  // At the root of the number of dense columns, a Gram matrix costs a small part of a pass.
  const double by_pass = problem_.x().dense() ? std::sqrt(real(problem_.variable_count())) : 0;
  const double rows = real(problem_.total_rows());
  const double by_rows = std::clamp(rows / 2, least_capacity, usual_capacity);
  return std::min(enough, std::max({by_rows, by_pass, std::min(support, rows)}));
}

// Whether the fits to come would cost more on this set. Each reads the set's columns twice, and the
// others once unless screening can skip them.
bool WorkingSet::whole_gram_pays(Indices chosen) const {
  if (fits_left_ <= 1 || gram_price_ == infinity) return false;
  double entries = 0;
  for (const Index j : chosen)
    entries += problem_.is_intercept(j) ? 0 : problem_.columns().counts()[j];
  const double share = entries / entries_of(problem_);
  const bool reads_all = problem_.x().by_rows || problem_.reducer().distributed();
  return real(fits_left_) * (2 * share + (reads_all ? 1 : share)) / 3 >= gram_price_;
}

std::vector<Index> WorkingSet::next_groups(Indices members, ConstSpan x, ConstSpan gradient) {
  std::vector<Index> chosen = choose_groups(regularization_, members, x, gradient,
                                            screen_->candidates(), takes_all_violators_);
  if (real(chosen.size()) >= all_groups_from * problem_.variable_count() ||
      whole_gram_pays(chosen)) {
    screen_.reset();
    return regularization_.all_variables();
  }
  screen_->set_members(chosen);
  return chosen;
}

std::vector<Index> WorkingSet::next(Indices members, ConstSpan x, ConstSpan gradient, bool dear) {
  dear_ = dear;
  if (regularization_.grouped()) return next_groups(members, x, gradient);
  std::vector<Index> chosen;
  std::vector<Ranked> candidates;
  double violators = 0;
  const auto consider = [&](Index variable, double g) {
    const double violation = regularization_.term(variable).excess_at_zero(g);
    const double norm = problem_.norm(variable);
    violators += real(violation > 0);
    if (norm > 0) candidates.push_back({violation / norm, variable});
  };
  const bool keeps_all =
      only_grows_ && revisions_++ > (regularization_.coupled() ? 0 : free_revisions);
  for (std::size_t j = 0; j < members.size(); ++j) {
    if (x[j] != 0 || keeps_all || problem_.is_intercept(members[j])) {
      chosen.push_back(members[j]);
    } else {
      consider(members[j], gradient[j]);
    }
  }
  const auto& [outside, gradients] = screen_->candidates();
  for (std::size_t k = 0; k < outside.size(); ++k) consider(outside[k], gradients[k]);

  const double support = real(chosen.size());
  violators_per_place_ = std::exchange(stride_, 1) * violators / capacity(support, violators);
  const auto taken =
      static_cast<Count>(std::min(capacity(support, violators), real(candidates.size())));
  newcomers_ = real(taken);
  std::ranges::nth_element(candidates, candidates.begin() + taken, std::greater(), &Ranked::score);
  for (Count k = 0; k < taken; ++k) chosen.push_back(candidates[k].variable);
  if (real(chosen.size()) >= all_from * problem_.variable_count() || whole_gram_pays(chosen) ||
      revisions_ > most_revisions) {
    screen_.reset();
    return problem_.all_variables();
  }
  chosen.insert(chosen.end(), unpenalised_.begin(), unpenalised_.end());
  std::ranges::sort(chosen);
  chosen.erase(std::unique(chosen.begin(), chosen.end()), chosen.end());
  screen_->set_members(chosen);
  return chosen;
}

double WorkingSet::distance_outside() const {
  double distance = 1;
  if (!screen_) return distance;
  const auto& [outside, gradients] = screen_->candidates();
  if (regularization_.grouped())
    return 1 / regularization_.on(outside)->dual_scales(gradients).balanced;
  for (std::size_t k = 0; k < outside.size(); ++k) {
    const Term term = regularization_.term(outside[k]);
    if (term.l1 > 0) distance = std::max(distance, 1 + term.excess_at_zero(gradients[k]) / term.l1);
  }
  return distance;
}

double WorkingSet::violation_outside() const {
  if (!screen_) return 0;
  double sum = 0;
  const auto& [outside, gradients] = screen_->candidates();
  Vector violations(outside.size());
  regularization_.on(outside)->kkt_violation(Vector(outside.size()), gradients, violations);
  for (std::size_t k = 0; k < outside.size(); ++k) {
    sum += square(violations[k] / problem_.norm(outside[k]));
  }
  return std::sqrt(sum);
}

}  // namespace grnm
