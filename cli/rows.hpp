#pragma once

#include <algorithm>
#include <cstdint>
#include <grnm/table.hpp>
#include <span>
#include <vector>

#include "session.hpp"

namespace grnm::cli {

/// The rows that the command line names, with their side files. Under MPI, this rank's share.
class Rows {
 public:
  /// Rows for a `model` get the numbers that it has for their classes and strata.
  explicit Rows(Session& session, const Model* model = nullptr);
  Rows(const Rows&) = delete;
  Rows& operator=(const Rows&) = delete;

  [[nodiscard]] const TableData& data() const { return data_; }
  [[nodiscard]] bool is_table() const { return table_.has_value(); }
  /// Over all ranks.
  [[nodiscard]] std::int64_t count() const { return count_; }
  [[nodiscard]] double read_seconds() const { return read_seconds_; }

  /// 0 if the data has that feature, else 1.
  [[nodiscard]] std::int64_t first_feature() const;
  /// The feature number of the last column; 0 if there is none.
  [[nodiscard]] std::int64_t last_feature() const;

  /// Gives an empty column to each of these features that the reader, finding the numbers too
  /// scattered, has left out. The matrix must be CSR.
  void add_features(std::vector<std::int64_t> features);

  /// The labels of these rows. A side file has one for each row of all ranks.
  [[nodiscard]] Labels labels(const Side& side) const;

  /// Those of the table. Without one, each feature is a column, named as "x1" is.
  [[nodiscard]] std::vector<TableColumn> columns() const;

 private:
  [[nodiscard]] std::vector<double> own_share(std::vector<double> numbers, const Path& file) const;
  void read_side_files(const Model* model);
  void read_targets(const Model* model);
  void locate_share();

  const Session& session_;
  std::optional<TableOptions> table_;
  TableData data_;
  std::int64_t first_ = 0;
  std::int64_t count_ = 0;
  std::vector<double> weights_;
  std::vector<double> offsets_;
  std::vector<double> exposure_;
  std::vector<double> events_;
  std::vector<double> start_;
  std::vector<double> targets_;
  std::vector<double> strata_;
  std::vector<std::int64_t> features_;
  std::vector<std::int32_t> indices_;
  double read_seconds_ = 0;
};

/// Each value's place among the distinct ones, in increasing order.
template <class T>
std::vector<std::int64_t> ranks_of(std::span<const T> values) {
  std::vector<T> distinct(values.begin(), values.end());
  std::ranges::sort(distinct);
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  std::vector<std::int64_t> ranks;
  ranks.reserve(values.size());
  for (const T& value : values)
    ranks.push_back(std::ranges::lower_bound(distinct, value) - distinct.begin());
  return ranks;
}

}  // namespace grnm::cli
