#pragma once

#include "hessian/assembly.hpp"
#include "linear/dense_matrix.hpp"
#include "linear/woodbury.hpp"

namespace grnm {

/// Solves (X'SX + sigma D) d = r, for the rows' weights S and a positive diagonal D, with a factor
/// that is kept until sigma changes. A wide X goes through the Woodbury identity.
class RidgeSystem {
 public:
  /// Takes the first output's columns. Throws an OptionError if the factor would be too large.
  RidgeSystem(const Design& design, ConstSpan diagonal, Monitor& monitor);

  /// False if rounding has left the matrix singular.
  bool solve(double sigma, ConstSpan r, Span d);

  [[nodiscard]] LinearSolver kind() const {
    return solver_ != nullptr ? solver_->kind() : LinearSolver::dense;
  }

 private:
  void form_dense();

  Design design_;
  Monitor& monitor_;
  Vector diagonal_;
  std::optional<Woodbury> woodbury_;
  std::optional<Woodbury::Factor> rows_factor_;
  std::unique_ptr<Assembly> sparse_;
  std::unique_ptr<DenseMatrix> dense_;
  std::unique_ptr<FaceSolver> dense_solver_;
  FaceSolver* solver_ = nullptr;
  std::vector<Index> all_;
};

}  // namespace grnm
