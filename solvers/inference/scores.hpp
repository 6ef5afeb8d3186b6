#pragma once

#include "inference/estimate.hpp"
#include "problem/labels.hpp"

namespace grnm {

/// One way to divide the rows, and the sign of its term in the covariance.
struct Clustering {
  Ranks ranks;  ///< Empty if each row is a cluster.
  double sign = 1;
};

/// The terms that InferenceOptions::clusters call for: one, or three for two ways.
std::vector<Clustering> clusterings(ConstSpan clusters, const Data& data);

/// The matrix U whose row g is the gradient of the summed loss of cluster g, so that U'U is the
/// middle of the sandwich. Blocks have `width` columns, and are stored by rows.
class ClusterScores {
 public:
  /// `estimate` must outlive it.
  ClusterScores(const Estimate& estimate, const Clustering& clustering);

  [[nodiscard]] Index count() const { return count_; }

  /// U times a block over the variables.
  [[nodiscard]] Vector multiply(ConstSpan block, Index width) const;

  /// U' times a block over the clusters.
  [[nodiscard]] Vector multiply_transposed(ConstSpan block, Index width) const;

 private:
  void use_score_residuals(const Estimate& estimate);

  /// The score of a row is its row of `x_`, times each of its slopes.
  Matrix x_;
  ConstSpan slopes_;
  Vector ones_;
  Index directions_;
  std::vector<Index> cluster_of_row_;
  Index count_;
};

}  // namespace grnm
