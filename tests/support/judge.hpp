#pragma once

#include <string>

#include "support/sample.hpp"

namespace grnm::testing {

struct Review {
  std::string untruth{};
  /// Whether the reference came as low as the fit. Where it does not, it could miss a false claim.
  bool matched = true;
};

/// What is untrue in a fit, or nothing: its objective must be that of its model, no point may lie
/// below its gap, and its status must hold. A fit that stopped short may be true.
Review review(const Sample& sample, const FitOptions& options, const Fit& fit);

inline std::string untruth(const Sample& sample, const FitOptions& options, const Fit& fit) {
  return review(sample, options, fit).untruth;
}

/// The same, and the fit must also have converged.
std::string fault(const Sample& sample, const FitOptions& options, const Fit& fit);

/// Whether a solve has given an answer, and has not stopped short of one.
bool is_settled(const Summary& summary);

}  // namespace grnm::testing
