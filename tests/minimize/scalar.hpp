#pragma once

#include <grnm/error.hpp>

#include "support/convex_functions.hpp"

namespace grnm::testing {

using Scalar = std::function<Derivatives(double)>;

/// sum_j parts[j](x_j), with a dense Hessian.
inline Objective separable(const std::vector<Scalar>& parts) {
  return Convex{"", parts.size(), 0,
                [parts](In x, Out g, Out h) {
                  double value = 0;
                  for (std::size_t j = 0; j < x.size(); ++j) {
                    const Derivatives part = parts[j](x[j]);
                    value += part.value;
                    g[j] = part.first;
                    if (!h.empty()) h[j * x.size() + j] = part.second;
                  }
                  return value;
                }}
      .dense();
}

inline Derivatives parabola(double x) { return {(x - 1) * (x - 1), 2 * (x - 1), 2}; }

}  // namespace grnm::testing
