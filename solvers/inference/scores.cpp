#include "inference/scores.hpp"

#include <grnm/error.hpp>
#include <numeric>

#include "inference/information.hpp"
#include "matrix/block_products.hpp"
#include "problem/labels.hpp"

namespace grnm {

ClusterScores::ClusterScores(const Estimate& estimate, ConstSpan clusters)
    : x_(estimate.design()),
      slopes_(estimate.slopes()),
      directions_(estimate.coordinates().directions()),
      cluster_of_row_(x_.rows),
      count_(x_.rows) {
  if (estimate.couples_rows()) use_score_residuals(estimate);
  if (!clusters.empty()) {
    number_clusters(clusters, estimate.data());
  } else {
    std::iota(cluster_of_row_.begin(), cluster_of_row_.end(), 0);
  }
}

void ClusterScores::use_score_residuals(const Estimate& estimate) {
  const Matrix x = estimate.design_by_columns();
  const Count size = Count{x.rows} * x.columns;
  require_memory(8 * real(size), "the score residuals");
  const auto residuals = std::make_shared<Buffer<double>>(size);
  parallel_ranges(x.columns, 10 * real(size), [&](Range range) {
    Vector column(x.rows);
    for (Count j = range.begin; j < range.end; ++j) {
      std::ranges::fill(column, 0.0);
      x.add_line(j, 1, column.data());
      estimate.score_residuals(column, Span(*residuals).subspan(j * x.rows, x.rows));
    }
  });
  x_ = {.rows = x.rows, .columns = x.columns, .values = residuals->data(), .storage = residuals};
  ones_.assign(x.rows, 1);
  slopes_ = ones_;
}

void ClusterScores::number_clusters(ConstSpan clusters, const Data& data) {
  Ranks ranks = rank_rows(clusters, "cluster", data);
  count_ = ranks.count();
  if (count_ < 2) throw Error("clustered errors need two or more clusters");
  cluster_of_row_ = std::move(ranks.of);
  std::ranges::replace(cluster_of_row_, -1, 0);  // A row of weight 0 has no score.
}

Vector ClusterScores::multiply(ConstSpan block, Index width) const {
  Buffer<double> changes(slopes_.size() * width);
  multiply_block(x_, directions_ * width, block, changes);
  Vector result(Count{count_} * width);
  for (Count i = 0; i < x_.rows; ++i) {
    double* const sums = &result[Count{cluster_of_row_[i]} * width];
    for (Count at = i * directions_; at < (i + 1) * directions_; ++at) {
      simd::add_scaled(slopes_[at], &changes[at * width], sums, width);
    }
  }
  return result;
}

Vector ClusterScores::multiply_transposed(ConstSpan block, Index width) const {
  Buffer<double> spread(slopes_.size() * width);
  for (Count i = 0; i < x_.rows; ++i) {
    const double* const own = &block[Count{cluster_of_row_[i]} * width];
    for (Count at = i * directions_; at < (i + 1) * directions_; ++at) {
      for (Index k = 0; k < width; ++k) spread[at * width + k] = slopes_[at] * own[k];
    }
  }
  Vector result(Count{x_.columns} * directions_ * width);
  multiply_transposed_block(x_, directions_ * width, spread, result);
  return result;
}

}  // namespace grnm
