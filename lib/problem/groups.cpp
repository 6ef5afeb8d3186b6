#include "problem/groups.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <grnm/error.hpp>
#include <numeric>

#include "penalty/options.hpp"
#include "problem/labels.hpp"

namespace grnm {

Groups::Groups(const Data& data, const FitOptions& options, int outputs)
    : factors_(options.group_factors),
      outputs_(outputs),
      count_(static_cast<Index>(data.x.columns)) {
  if (!options.groups.empty()) number(data, options.groups);
  require_factors("group_factors", factors_, count_, infinity);
}

void Groups::number(const Data& data, std::span<const std::int64_t> given) {
  const Index columns = count_;
  const Count first = !data.features.empty() && data.features.front() == 0 ? 0 : 1;
  const bool by_column = std::ssize(given) == columns;
  if (!by_column &&
      (data.features.empty() || std::ssize(given) - 1 != data.features.back() - first)) {
    throw OptionError(fmt::format("groups has {} values, but X has {} columns: give one for each",
                                  given.size(), columns));
  }
  const Ranks ranks = rank_labels(given, "group");
  count_ = ranks.count();
  sizes_ = ranks.sizes;

  starts_.resize(count_ + 1);
  for (Index j = 0; j < columns; ++j) {
    of_.push_back(ranks.of[by_column ? j : data.features[j] - first]);
    ++starts_[of_.back() + 1];
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  std::vector<Index> next = starts_;
  columns_.resize(columns);
  for (Index j = 0; j < columns; ++j) columns_[next[of_[j]]++] = j;
}

double Groups::factor(Index group) const {
  if (!factors_.empty()) return option_at(factors_, group, 1);
  return std::sqrt(real(outputs_) * (sizes_.empty() ? 1 : sizes_[group]));
}

void exclude_infinite_groups(const Data& data, FitOptions& options) {
  if (std::ranges::count(options.group_factors, infinity) == 0) return;
  const Groups groups(data, options, 1);
  require_factors("penalty_factors", options.penalty_factors, data.x.columns, infinity);
  Vector factors(data.x.columns);
  for (Index j = 0; j < data.x.columns; ++j) {
    const bool held = groups.factor(groups.of(j)) == infinity;
    factors[j] = held ? infinity : option_at(options.penalty_factors, j, 1);
  }
  options.penalty_factors = std::move(factors);
  std::ranges::replace(options.group_factors, infinity, 1.0);
}

}  // namespace grnm
