#pragma once

#include "inference/estimate.hpp"

namespace grnm {

/// The matrix U whose row g is the gradient of the summed loss of cluster g, so that U'U is the
/// middle of the sandwich. Blocks have `width` columns, and are stored by rows.
class ClusterScores {
 public:
  /// Without `clusters` each row is one. `estimate` must outlive it.
  ClusterScores(const Estimate& estimate, ConstSpan clusters);

  [[nodiscard]] Index count() const { return count_; }

  /// U times a block over the variables.
  [[nodiscard]] Vector multiply(ConstSpan block, Index width) const;

  /// U' times a block over the clusters.
  [[nodiscard]] Vector multiply_transposed(ConstSpan block, Index width) const;

 private:
  void use_score_residuals(const Estimate& estimate);
  void number_clusters(ConstSpan clusters, const Data& data);

  /// The score of a row is its row of `x_`, times each of its slopes.
  Matrix x_;
  ConstSpan slopes_;
  Vector ones_;
  Index directions_;
  std::vector<Index> cluster_of_row_;
  Index count_;
};

}  // namespace grnm
