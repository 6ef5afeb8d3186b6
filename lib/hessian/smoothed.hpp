#pragma once

#include "hessian/assembly.hpp"
#include "linear/sparse_gram.hpp"
#include "penalty/smoothing.hpp"

namespace grnm {

/// difference_l2 D'D. The Smoothing must outlive it, and may change its strength.
class SmoothingHessian {
 public:
  explicit SmoothingHessian(const Smoothing& smoothing)
      : smoothing_(smoothing), gram_(smoothing.matrix(), alone_) {}

  /// At the current strength.
  SparseMatrix& matrix();

 private:
  const Smoothing& smoothing_;
  Reducer alone_;  ///< Every process has all of D.
  SparseGram gram_;
  double strength_ = 0;
};

/// The sum of that and the Hessian of the `rows`, in the form of the latter. Both must outlive it.
std::unique_ptr<Assembly> make_smoothed(Assembly& rows, SmoothingHessian& penalty, const Plan& plan,
                                        Reducer& reducer, Monitor& monitor);

}  // namespace grnm
