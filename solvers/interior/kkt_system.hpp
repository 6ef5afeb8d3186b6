#pragma once

#include "interior/kkt_factor.hpp"

namespace grnm {

/// A solution of the system below, and its images.
struct Direction : PrimalDual {
  Vector bw{};        ///< B w
  Vector gradient{};  ///< H w + B'y
};

/// The Newton system [H, B'; B, -diag(barrier)] of the central path, where H is all of a model's
/// Hessian. A regularised copy of it is factored, and generalized conjugate residuals remove the
/// difference. Where they cannot, a sturdier factor takes over.
class KktSystem {
 public:
  KktSystem(const Pieces& pieces, LinearSolver wanted, Monitor& monitor)
      : pieces_(pieces), wanted_(wanted), monitor_(monitor) {}

  void set_model(const QuadraticModel& model);

  /// Says that the first iterate is near a solution already.
  void start_late() { late_ = true; }

  /// All but the `diagonal` is to be filled before factor(), for the rows with kinks.
  KktValues& values() { return values_; }
  void factor();

  /// Solves until the entries of the residual, each times its price, sum to `enough` in size.
  /// If they stop falling first, the second returns false, and the first tries a sturdier factor.
  void solve(const PrimalDual& rhs, double enough, Direction& x);
  bool solve_as_is(const PrimalDual& rhs, double enough, Direction& x);

  /// One solve with the factor. It leaves `x.gradient` as it was.
  void solve_roughly(const PrimalDual& rhs, Direction& x);

  /// Whether that sufficed in the last solve().
  [[nodiscard]] bool factor_suffices() const { return factor_suffices_; }

  /// Whether some solve() has fallen short.
  [[nodiscard]] bool has_failed() const { return tried_ratio_ > 0; }

  /// Changes to a sturdier factor, if there is one within `ratio` times the cost of this one.
  bool strengthen(double ratio);

  /// H w
  [[nodiscard]] Vector curvature_times(ConstSpan w) const;

  [[nodiscard]] LinearSolver kind() const {
    return factor_ ? factor_->kind() : LinearSolver::automatic;
  }
  [[nodiscard]] double solves_per_factor() const {
    return factor_->factor_cost() / factor_->solve_cost();
  }

 private:
  [[nodiscard]] KktStructure structure() const { return {pieces_, hessian_, wanted_, monitor_}; }
  void choose_factor();
  void image_of(Direction& x, PrimalDual& image) const;
  void refine(double enough, Direction& x);

  const Pieces& pieces_;
  LinearSolver wanted_;
  Monitor& monitor_;
  const QuadraticModel* model_ = nullptr;
  Hessian* hessian_ = nullptr;  ///< That the factor was made for.
  KktValues values_;
  std::unique_ptr<KktFactor> factor_;
  PrimalDual residual_;  ///< Times the prices.
  bool late_ = false;
  bool factor_suffices_ = false;
  double tried_ratio_ = 0;  ///< The largest that strengthen() was given; infinite after a change.
  double reduction_ = 0;    ///< For conjugate gradients. It falls where refinement is slow.
  Products products_;       ///< That they need in one iteration,
  double spent_ = 0;        ///< and their cost up to the last.
};

}  // namespace grnm
