#pragma once

#include <cmath>
#include <numeric>

#include "linear/face_solver.hpp"

namespace grnm {

/// Solves with a semidefinite matrix plus about the least diagonal shift that gives it a factor.
template <class Cholesky>
class ShiftedSolver {
 public:
  ShiftedSolver(const Hessian& matrix, std::unique_ptr<Cholesky> solver)
      : matrix_(matrix), solver_(std::move(solver)), all_(matrix.size()), shift_(matrix.size()) {
    std::iota(all_.begin(), all_.end(), 0);
  }

  /// To be called when the matrix has new values.
  void changed() {
    share_ = std::max(least_share, share_ / 10);
    set_shift();
    factored_ = false;
  }

  /// Gives NaN if the matrix is far from semidefinite.
  void solve(ConstSpan rhs, Span x) {
    if (factored_) return solver_->solve_with_last_factor(rhs, x);
    while (!solver_->solve({all_, shift_, rhs}, x)) {
      if (share_ > most_share) return void(std::ranges::fill(x, NAN));
      share_ *= 30;
      set_shift();
    }
    factored_ = true;
  }

 private:
  static constexpr double least_share = 2 * epsilon;
  static constexpr double most_share = 1e-4;

  void set_shift() {
    for (Index j = 0; j < matrix_.size(); ++j) shift_[j] = share_ * matrix_.diagonal()[j];
  }

  const Hessian& matrix_;
  std::unique_ptr<Cholesky> solver_;
  std::vector<Index> all_;
  Vector shift_;
  bool factored_ = false;
  double share_ = 0;  ///< Of each diagonal entry.
};

}  // namespace grnm
