#include "inference/scores.hpp"

#include <grnm/error.hpp>
#include <numeric>

#include "inference/information.hpp"
#include "matrix/block_products.hpp"

namespace grnm {

std::vector<Clustering> clusterings(ConstSpan clusters, const Data& data) {
  const auto number = [&](ConstSpan labels) {
    Ranks ranks = rank_rows(labels, "cluster", data);
    if (ranks.count() < 2) throw Error("clustered errors need two or more clusters");
    return Clustering{std::move(ranks)};
  };
  const Count rows = data.x.rows;
  if (clusters.empty()) return {Clustering{}};
  if (std::ssize(clusters) != 2 * rows) return {number(clusters)};
  std::vector<Clustering> terms;
  Vector labels(rows);
  for (const int way : {0, 1}) {
    for (Count i = 0; i < rows; ++i) labels[i] = clusters[2 * i + way];
    terms.push_back(number(labels));
  }
  std::vector<std::int64_t> pairs(rows);
  for (Count i = 0; i < rows; ++i) pairs[i] = terms[0].ranks.of[i] * rows + terms[1].ranks.of[i];
  terms.push_back({rank_labels<std::int64_t>(pairs, "cluster", data.weights), -1});
  return terms;
}

ClusterScores::ClusterScores(const Estimate& estimate, const Clustering& clustering)
    : x_(estimate.design()),
      slopes_(estimate.slopes()),
      directions_(estimate.coordinates().directions()),
      cluster_of_row_(clustering.ranks.of),
      count_(clustering.ranks.count()) {
  if (estimate.couples_rows()) use_score_residuals(estimate);
  std::ranges::replace(cluster_of_row_, -1, 0);  // A row of weight 0 has no score.
  if (count_ > 0) return;
  cluster_of_row_.resize(count_ = x_.rows);
  std::iota(cluster_of_row_.begin(), cluster_of_row_.end(), 0);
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
