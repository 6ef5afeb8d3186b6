#pragma once

#include "objective/function.hpp"
#include "penalty/group_lasso.hpp"

namespace grnm {

/// A Hessian plus the second derivatives of the norms of the groups that are not zero. Each of
/// those is a diagonal less a term of rank one, diag(ridge) - b b', and is flat along the group's
/// own weights.
class GroupHessian final : public Hessian {
 public:
  /// At the weights u. `damping` is the share of the diagonal that is kept along them. With all of
  /// it, the quadratic model lies above the norms.
  GroupHessian(Hessian& smooth, const GroupLasso& penalty, ConstSpan u, double damping);

  [[nodiscard]] Hessian& smooth() const { return smooth_; }
  [[nodiscard]] std::span<const GroupLasso::Group> groups() const { return groups_; }
  [[nodiscard]] ConstSpan ridge() const { return ridge_; }
  [[nodiscard]] ConstSpan b() const { return b_; }

  void multiply(ConstSpan v, Indices wanted, Span out) override;
  [[nodiscard]] double product_cost() const override {
    return smooth_.product_cost() + 2.0 * size();
  }
  void column(Index j, Indices rows, double* out) override;

  /// The image of v is that of the smooth part, then v, then b'v for each group.
  [[nodiscard]] bool has_columns() const override { return smooth_.has_columns(); }
  [[nodiscard]] Count image_size() const override {
    return smooth_image_ + size() + std::ssize(groups_) + 1;
  }
  void add_column(Index j, double factor, Span image) const override;
  [[nodiscard]] double entry(Index j, ConstSpan image) const override;

 private:
  Hessian& smooth_;
  Count smooth_image_;
  std::vector<GroupLasso::Group> groups_;
  std::vector<Index> group_of_;  ///< Counted from 1; 0 for a variable that is in none of them.
  Vector ridge_, b_;
};

/// Conjugate gradients for that Hessian. They may buy its diagonal blocks, the factor that
/// `curvature` has for all but the terms of rank one, or a dense factor of the whole. `same_faces`
/// says that a group's variables are free or held together, as they are without l1 and bounds.
std::unique_ptr<FaceSolver> make_group_solver(GroupHessian& hessian, const Curvature& curvature,
                                              bool same_faces, Monitor& monitor);

}  // namespace grnm
