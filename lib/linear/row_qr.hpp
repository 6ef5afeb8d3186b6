#pragma once

#include "core/buffer.hpp"
#include "linear/face_solver.hpp"
#include "matrix/matrix.hpp"

namespace grnm {

/// Solves with H = X' diag(weights) X through a QR factor of the weighted rows, which keeps the
/// digits that forming H loses. A column that the others explain to rounding is held at zero.
/// A shift below `ignored_shift` times the diagonal is left out, if the system is then solvable.
class RowQr final : public FaceSolver {
 public:
  /// X has dense columns or sparse rows. It and the weights are read at each factorisation.
  RowQr(const Hessian& hessian, const Matrix& x, const Buffer<double>& weights, Reducer& reducer,
        Monitor& monitor);
  ~RowQr() override;

  /// The shift that keeps a Cholesky factor of a singular H positive; QR needs none.
  static constexpr double ignored_shift = 2e-11;

  bool solve(const FaceSystem& system, Span x) override;
  [[nodiscard]] double cost(const FaceSystem& system) const override;
  [[nodiscard]] LinearSolver kind() const override { return LinearSolver::qr; }

 private:
  struct Factor;

  void factor(const FaceSystem& system, double least_shift);

  const Hessian& hessian_;
  const Matrix& x_;
  const Buffer<double>& weights_;
  Reducer& reducer_;
  FactorStamp stamp_;
  std::vector<Index> face_;
  std::unique_ptr<Factor> factor_;
};

}  // namespace grnm
