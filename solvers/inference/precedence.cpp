#include "inference/precedence.hpp"

#include <numeric>

#include "penalty/options.hpp"

namespace grnm {
namespace {

// Two indicators that share no row may be chance, or two arms of a trial.
constexpr Index least_levels = 3;

/// For each column, the longest run of indicator columns that ends there and that share no row.
class IndicatorRuns {
 public:
  explicit IndicatorRuns(const Estimate& estimate);

  /// The run's first column, or j + 1 if column j is no indicator.
  [[nodiscard]] Index start(Index j) const { return starts_[j]; }
  /// Whether the run has a level for every row.
  [[nodiscard]] bool complete(Index j) const { return ones_[j + 1] - ones_[starts_[j]] == rows_; }
  [[nodiscard]] bool constant(Index j) const { return constant_[j] != 0; }

 private:
  Count rows_;
  std::vector<Index> starts_;
  std::vector<Count> ones_;  ///< In the columns before each.
  std::vector<char> constant_;
};

IndicatorRuns::IndicatorRuns(const Estimate& estimate)
    : rows_(estimate.observations()),
      starts_(estimate.x().columns),
      ones_(starts_.size() + 1),
      constant_(starts_.size(), 1) {
  const ConstSpan weights = estimate.data().weights;
  Vector first_value(starts_.size());
  std::vector<char> indicator(starts_.size(), 1);
  std::vector<Index> last_in_row(estimate.rows(), -1);
  estimate.x().for_each_entry([&](Index i, Index j, double value) {
    if (value == 0 || option_at(weights, i, 1) == 0) return;
    if (ones_[j + 1]++ == 0) first_value[j] = value;
    if (value != first_value[j]) constant_[j] = 0;
    if (value != 1) indicator[j] = 0;
    starts_[j] = std::max(starts_[j], std::exchange(last_in_row[i], j) + 1);
  });
  for (Index j = 0; j < std::ssize(starts_); ++j) {
    if (ones_[j + 1] < rows_) constant_[j] = 0;
    if (indicator[j] == 0) starts_[j] = j + 1;
    if (j > 0) starts_[j] = std::max(starts_[j], starts_[j - 1]);
    ones_[j + 1] += ones_[j];
  }
}

}  // namespace

std::vector<Index> precedence(const Estimate& estimate) {
  const Coordinates& at = estimate.coordinates();
  const Index columns = estimate.x().columns;
  const IndicatorRuns runs(estimate);
  // Higher goes first: constants; levels, by the size of their factor; the last level of each
  // factor, so that it is the baseline whatever that size; and then all other columns.
  std::vector<Index> priority(columns + 1, 0);
  for (Index last = columns - 1; last >= 0;) {
    Index first = last;
    const auto belongs = [&](Index j) { return runs.complete(last) || !runs.complete(j); };
    while (first > runs.start(last) && belongs(first - 1)) --first;
    if (const Index levels = last - first + 1; levels >= least_levels) {
      std::fill(&priority[first], &priority[last], levels);
      priority[last] = 1;
    }
    last = first - 1;
  }
  for (Index j = 0; j <= columns; ++j) {
    if (j == columns || runs.constant(j)) priority[j] = columns + 1;
  }
  std::vector<Index> order(at.variables());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](Index variable) {
    return priority[at.column(variable / at.directions())];
  });
  return order;
}

}  // namespace grnm
