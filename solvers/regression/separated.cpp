#include "regression/separated.hpp"

#include "matrix/deleted_rows.hpp"
#include "regression/regression.hpp"

namespace grnm {
namespace {

/// The ways in which a weight or a score can go on for ever at no cost.
struct Freedom {
  bool up = false;
  bool down = false;
};

std::vector<Freedom> freedom_of_weights(const Regression& regression) {
  const Problem& problem = regression.problem();
  const FitOptions& options = problem.options();
  Strengths strengths = strengths_of(options);
  strengths.l1 = options.l1_rel.value_or(options.l1);  // Only its sign matters.
  const Regularization penalty = regression.regularization_at(strengths);
  std::vector<Freedom> freedom(problem.x().columns);
  for (Index j = 0; j < problem.x().columns; ++j) {
    const Term term = penalty.term(j);
    const bool grouped = penalty.grouped() && penalty.group_strength(problem.groups().of(j)) > 0;
    if (term.penalised() || grouped) continue;
    freedom[j] = {term.upper == infinity, term.lower == -infinity};
  }
  const auto hold = [&](const SparseRows& rows) {
    for (const Index j : rows.indices) freedom[j] = {};
  };
  if (has_rows(options.constraints)) hold(options.constraints.matrix);
  if (options.difference_l1 != 0 || options.difference_l2 != 0) hold(options.differences);
  return freedom;
}

// The usual case, such as a level with only zero counts. It takes two passes, and no fit.
std::vector<Index> separated_by_one_column(const Regression& regression) {
  const Problem& problem = regression.problem();
  if (!problem.traits().has_recession_directions) return {};
  const Rows& rows = problem.rows();
  const Vector cost_up = rows.recession_rates(Vector(rows.count(), 1.0));
  const Vector cost_down = rows.recession_rates(Vector(rows.count(), -1.0));
  std::vector<Freedom> weights = freedom_of_weights(regression);
  problem.x().for_each_entry([&](Index i, Index j, double value) {
    if (value == 0) return;
    weights[j].up &= (value > 0 ? cost_up : cost_down)[i] == 0;
    weights[j].down &= (value > 0 ? cost_down : cost_up)[i] == 0;
  });
  std::vector<char> separated(rows.count());
  problem.x().for_each_entry([&](Index i, Index j, double value) {
    if (value != 0 && (weights[j].up || weights[j].down)) separated[i] = 1;
  });
  std::vector<Index> found;
  for (Index i = 0; i < rows.count(); ++i) {
    if (separated[i] != 0 && cost_up[i] + cost_down[i] > 0) found.push_back(i);
  }
  return found;
}

// Whether some row has a weight, and for a classifier, some row of each class.
bool leaves_a_problem(const Problem& problem, ConstSpan weights) {
  const ConstSpan y = problem.data().y;
  const auto first = std::ranges::find_if(weights, [](double weight) { return weight > 0; });
  if (problem.blank_model().labels.empty()) return first != weights.end();
  for (auto row = first; row != weights.end(); ++row) {
    if (*row > 0 && y[row - weights.begin()] != y[first - weights.begin()]) return true;
  }
  return false;
}

/// The fits that it takes to find the rows. They share the caller's limits, and one summary.
class Rounds {
 public:
  explicit Rounds(const FitOptions& options) : given_(options), options_(options) {}

  /// With what is left of the limits.
  const FitOptions& options() {
    if (given_.max_time > 0) options_.max_time = std::max(given_.max_time - clock_.seconds(), 0.0);
    if (given_.max_iter) options_.max_iter = *given_.max_iter - work_.iterations;
    return options_;
  }

  Fit solve(Regression& regression) {
    Fit fit = regression.solve();
    fit.summary.iterations += work_.iterations;
    fit.summary.factorizations += work_.factorizations;
    fit.summary.passes += work_.passes;
    fit.summary.seconds.total = clock_.seconds();
    work_ = fit.summary;
    return fit;
  }

 private:
  const FitOptions& given_;
  FitOptions options_;
  Clock clock_;
  Summary work_;
};

}  // namespace

// Each fit starts afresh: the diverging weights of one would stay in the null space of the next.
Fit fit_without_separated(const Data& data, const FitOptions& options) {
  const CleanData all(data, options.communicator);
  Rounds rounds(options);
  Vector weights(all.weights.begin(), all.weights.end());
  std::vector<std::int64_t> dropped;
  for (bool solvable = true; solvable;) {
    Data kept = all;
    kept.weights = weights;
    const CleanData clean(kept, options.communicator);
    Regression regression(clean, rounds.options());
    regression.prepare(strengths_of(options));
    const bool may_go_on = regression.seconds_left() > 0 && !regression.interrupted();
    std::vector<Index> rows;
    if (may_go_on) rows = separated_by_one_column(regression);
    if (rows.empty()) {
      Fit fit = rounds.solve(regression);
      if (fit.summary.status != Status::no_minimum) {
        std::ranges::sort(dropped);
        fit.model.dropped_rows = std::move(dropped);
        return fit;
      }
      rows.assign(regression.separated_rows().begin(), regression.separated_rows().end());
    }
    weights.resize(all.x.rows, 1);
    for (const Index i : rows) weights[i] = 0;
    dropped.insert(dropped.end(), rows.begin(), rows.end());
    solvable = !rows.empty() && leaves_a_problem(regression.problem(), weights);
  }
  Regression regression(all, rounds.options());
  Fit fit = rounds.solve(regression);
  if (fit.summary.status == Status::no_minimum) {
    fit.summary.message += ". No row was dropped, since that would leave nothing to fit";
  }
  return fit;
}

}  // namespace grnm
