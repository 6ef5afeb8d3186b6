#pragma once

#include <cstdint>
#include <functional>
#include <grnm/abi.hpp>
#include <span>

namespace grnm::inline GRNM_ABI {

/// A loss of the caller's own: a convex, non-negative function of a row's score z and its label y.
/// Its functions get blocks of rows, without their weights, from several threads at once.
/// `autodiff::loss` makes one from a formula.
struct OwnLoss {
  /// Fills each row's loss, and its first and second derivative in z.
  std::function<void(std::span<const double> z, std::span<const double> y, std::span<double> value,
                     std::span<double> slope, std::span<double> curvature)>
      evaluate{};

  /// Fills each row's convex conjugate, the supremum of theta z - loss(z, y) over z, which is
  /// +infinity outside its domain. Without it a fit stops on the optimality conditions, with no
  /// gap.
  std::function<void(std::span<const double> theta, std::span<const double> y,
                     std::span<double> value)>
      conjugate{};

  /// The most rows in a block. More pay where a call is dear, as a call of Python is.
  std::int64_t block_rows = 256;
};

}  // namespace grnm::inline GRNM_ABI
