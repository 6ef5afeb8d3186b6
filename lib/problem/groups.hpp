#pragma once

#include <grnm/fit.hpp>

#include "core/types.hpp"

namespace grnm {

/// The groups of columns, numbered from 0 in the order of the caller's numbers. Each spans all
/// outputs. If the caller gave none, each column is a group, and nothing is stored.
class Groups {
 public:
  /// Bad options throw. `options` must outlive it.
  Groups(const Data& data, const FitOptions& options, int outputs);

  [[nodiscard]] Index count() const { return count_; }
  [[nodiscard]] Index of(Index column) const { return of_.empty() ? column : of_[column]; }

  /// What multiplies group_l1.
  [[nodiscard]] double factor(Index group) const;

  template <class Visit>
  void for_each_column(Index group, const Visit& visit) const {
    if (of_.empty()) return visit(group);
    for (Index k = starts_[group]; k < starts_[group + 1]; ++k) visit(columns_[k]);
  }

 private:
  void number(const Data& data, std::span<const std::int64_t> given);

  ConstSpan factors_;
  int outputs_;
  Index count_;
  std::vector<Index> of_, starts_, columns_;
  std::vector<Index> sizes_;  ///< With the features that have no column.
};

/// An infinite group factor holds its group at zero. If there is one, this sets the penalty factors
/// of those columns to infinity instead, which the solvers know.
void exclude_infinite_groups(const Data& data, FitOptions& options);

}  // namespace grnm
