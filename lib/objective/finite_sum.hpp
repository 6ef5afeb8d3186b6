#pragma once

#include "objective/function.hpp"
#include "objective/row_model.hpp"
#include "objective/subspace.hpp"

namespace grnm {

/// The smooth part of a regression objective, mean loss plus ridge, as a function of some of the
/// variables while the others stay at zero.
class FiniteSum final : public Function {
 public:
  /// Starts at `start`, whose nonzero variables must be among the increasing `variables`.
  FiniteSum(const Problem& problem, std::vector<Index> variables, const Weights& start,
            Monitor& monitor, Point& point);

  /// Changes to other variables, which include all that are not zero, at the same point.
  void change_variables(std::vector<Index> variables, Point& point);

  /// Takes up a new l1 and l2 of the problem.
  void change_penalty(Point& point);

  [[nodiscard]] Subspace& subspace() { return *subspace_; }
  [[nodiscard]] const Design& design() const { return subspace_->design(); }
  [[nodiscard]] Indices variables() const { return design().variables(); }
  [[nodiscard]] const Penalty& penalty() const { return penalty_; }
  [[nodiscard]] ConstSpan ridge() const { return ridge_; }
  [[nodiscard]] const RowState& state() const { return state_; }
  [[nodiscard]] double loss() const { return loss_; }

  double move_to(ConstSpan x) override;
  void aim(ConstSpan x, ConstSpan end) override;
  LinePoint move_along(double t) override;
  void gradient(Span out) override;
  Curvature curvature(bool exact) override;
  [[nodiscard]] bool quadratic() const override { return problem_.traits().quadratic; }
  [[nodiscard]] bool cheap_lines() const override { return problem_.has_gap(); }
  [[nodiscard]] bool piecewise() const override {
    return problem_.traits().curvature < infinity && problem_.traits().jerk == infinity;
  }

 private:
  void place(const Weights& weights, Point& point);
  void set_terms();
  void set_values(Point& point) const;
  void complete(Point& point);
  [[nodiscard]] double ridge_value() const;

  const Problem& problem_;
  Monitor& monitor_;
  std::unique_ptr<Subspace> subspace_;
  Penalty penalty_;
  Vector ridge_, metric_;
  Vector x_;
  RowState state_;
  RowModel row_model_;
  double loss_ = 0;
  ConstSpan line_start_, line_end_;
  Buffer<double> z_start_, z_end_;
  double drift_ = 1;  ///< The rounding error of the scores, in units of that of fresh ones.
  double start_drift_ = 1;
};

}  // namespace grnm
