#pragma once

#include "support/reference.hpp"

namespace grnm::testing {

/// Minus Cox's log partial likelihood over the sum of the weights, term by term as it is defined.
struct PartialLikelihood {
  /// `curvature` is filled only if asked for.
  PartialLikelihood(const Sample& sample, Ties ties, const Reals& z, bool with_curvature = false);

  Real value = 0;
  Real infimum = 0;  ///< Over all scores.
  Reals slope;
  Reals curvature;  ///< Rows by rows.

 private:
  void add_term(Real weight, Reals shares);
};

}  // namespace grnm::testing
