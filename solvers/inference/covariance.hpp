#pragma once

#include "inference/identified_factor.hpp"
#include "inference/scores.hpp"

namespace grnm {

/// Of the `weights` that are asked for: reported ones, with as many for each output.
struct Covariance {
  Vector variances{};
  Vector matrix{};                             ///< Empty unless it was asked for.
  Vector dispersions{};                        ///< As in Inference.
  std::optional<double> degrees_of_freedom{};  ///< Likewise.
  /// If needs_rank(): the rank. With a penalty it is the trace of the hat matrix, which is less.
  double parameters = 0;
};

inline bool needs_rank(const Estimate& estimate, const InferenceOptions& options) {
  const bool has_dispersion = estimate.traits().dispersion == Dispersion::estimated;
  return options.kind == ErrorKind::model ? has_dispersion || options.likelihood
                                          : options.correction || options.likelihood;
}

/// Whether a solve for each weight is the cheaper way: selected inversion costs about two
/// factorisations.
inline bool are_few(Indices weights, const InferenceOptions& options) {
  return !options.columns.empty() && weights.size() <= 64;
}

/// The inverse of the information, times the dispersion. It uses up the factor.
Covariance model_covariance(const Estimate& estimate, IdentifiedFactor& factor, Indices weights,
                            const InferenceOptions& options);

/// The inverse of the information, on both sides of the scores' Gram matrix. It uses up the factor.
Covariance sandwich_covariance(const Estimate& estimate, IdentifiedFactor& factor, Indices weights,
                               const InferenceOptions& options);

}  // namespace grnm
