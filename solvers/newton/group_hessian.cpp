#include "newton/group_hessian.hpp"

#include "linear/cholesky_block.hpp"
#include "linear/make_solver.hpp"
#include "newton/task_factor.hpp"

namespace grnm {
namespace {

// A larger group has only its diagonal in the preconditioner. For one-hot columns that is all.
constexpr Count largest_block = 128;

// The dense factor is not offered for more variables than this: it would take 200 MB.
constexpr Index largest_dense_factor = 5000;

// A group's curvature along its own weights is a difference, which is rounding below this share.
constexpr double least_radial_share = 1e-12;

// The logarithm of the residual is expected to fall by this in an iteration with either kind.
constexpr double block_speed = 1.5;
constexpr double factor_speed = 2;

/// The inverse of each group's diagonal block: by a factor if it is small and stored, and else from
/// the smooth part's diagonal by the formula of Sherman and Morrison. Given a `factor`, that stands
/// in for the diagonal, and couples the groups.
class GroupBlocks final : public Preconditioner {
 public:
  GroupBlocks(GroupHessian& hessian, bool stored, FaceSolver* factor)
      : hessian_(hessian), stored_(stored), factor_(factor) {}

  [[nodiscard]] Offer offer(const FaceSystem& system) const override;
  Build build(const FaceSystem& system) override;
  void apply(ConstSpan r, Span z) override;

 private:
  struct Block {
    std::vector<Index> places{};
    double weight = 0;  ///< Of the term of rank one in the inverse; 0 if it has a factor.
    CholeskyBlock cholesky{};
  };

  [[nodiscard]] bool is_factored(Count size) const { return stored_ && size <= largest_block; }
  [[nodiscard]] Vector with_ridge(ConstSpan shift) const;
  bool factor_block(Block& block, ConstSpan shift);

  GroupHessian& hessian_;
  bool stored_;
  FaceSolver* factor_;
  std::vector<Index> face_;
  Vector shift_, inverse_, work_;
  std::vector<Block> blocks_;
};

Vector GroupBlocks::with_ridge(ConstSpan shift) const {
  Vector sum(shift.begin(), shift.end());
  simd::add_scaled(1, hessian_.ridge(), sum);
  return sum;
}

Preconditioner::Offer GroupBlocks::offer(const FaceSystem& system) const {
  if (factor_ != nullptr && is_sparse_factor(factor_->kind())) return {0, 0, factor_speed};
  if (factor_ != nullptr) {
    const double price = factor_->cost({system.face, with_ridge(system.shift), {}});
    return {price, hessian_.product_cost(), factor_speed};
  }
  return {0, 0, block_speed};  // The plain diagonal would miss the groups' flat directions.
}

bool GroupBlocks::factor_block(Block& block, ConstSpan shift) {
  const auto size = static_cast<Index>(block.places.size());
  const Span values = block.cholesky.reset(size);
  for (Count k = 0; k < size; ++k)
    hessian_.column(block.places[k], block.places, &values[k * size]);
  return block.cholesky.factor([&](Index k) { return shift[block.places[k]]; });
}

Preconditioner::Build GroupBlocks::build(const FaceSystem& system) {
  face_.assign(system.face.begin(), system.face.end());
  shift_ = with_ridge(system.shift);
  const ConstSpan diagonal = hessian_.smooth().diagonal();
  inverse_.resize(hessian_.size());
  work_.assign(hessian_.size(), 0.0);
  for (Index j = 0; j < hessian_.size(); ++j) {
    inverse_[j] = 1 / (std::max(diagonal[j], 0.0) + shift_[j]);
  }
  if (factor_ != nullptr && !factor_->solve({face_, shift_, inverse_}, work_)) {
    return Build::declined;
  }
  std::vector<char> free(hessian_.size());
  for (const Index j : face_) free[j] = 1;
  blocks_.clear();
  std::optional<blas::Serial> serial;
  if (stored_) serial.emplace();
  for (const auto& group : hessian_.groups()) {
    Block& block = blocks_.emplace_back();
    double left = 1;
    for (const Index j : group.places) {
      if (free[j] == 0) continue;
      block.places.push_back(j);
      left -= square(hessian_.b()[j]) * inverse_[j];
    }
    // One column's weights for separate outputs do not meet, so the diagonal is their exact block.
    const bool meet = std::ssize(group.places) > hessian_.smooth().equal_blocks();
    if (meet && is_factored(std::ssize(block.places)) && factor_block(block, system.shift))
      continue;
    block.weight = 1 / std::max(left, least_radial_share);
  }
  return Build::ready;
}

void GroupBlocks::apply(ConstSpan r, Span z) {
  for (Index j = 0; j < hessian_.size(); ++j) z[j] = inverse_[j] * r[j];
  if (factor_ != nullptr && factor_->solve({face_, shift_, r}, work_)) {
    for (const Index j : face_) z[j] = work_[j];
  }
  const ConstSpan b = hessian_.b();
  for (const auto& [places, weight, cholesky] : blocks_) {
    if (weight == 0) {
      for (std::size_t k = 0; k < places.size(); ++k) work_[k] = r[places[k]];
      cholesky.solve(work_.data());
      for (std::size_t k = 0; k < places.size(); ++k) z[places[k]] = work_[k];
      continue;
    }
    double along = 0;
    for (const Index j : places) along += b[j] * inverse_[j] * r[j];
    for (const Index j : places) z[j] += weight * along * b[j] * inverse_[j];
  }
}

}  // namespace

GroupHessian::GroupHessian(Hessian& smooth, const GroupLasso& penalty, ConstSpan u, double damping)
    : Hessian(smooth.size()),
      smooth_(smooth),
      smooth_image_(smooth.image_size()),
      group_of_(size()),
      ridge_(size()),
      b_(size()) {
  for (const auto& group : penalty.groups()) {
    const double r = penalty.radius(group, u);
    if (r == 0) continue;
    groups_.push_back(group);
    const double root = std::sqrt(group.strength) / std::sqrt(r);
    for (const Index j : group.places) {
      const double s = penalty.scale(j);
      group_of_[j] = static_cast<Index>(groups_.size());
      ridge_[j] = square(root * s);
      b_[j] = std::sqrt(1 - damping) * root * s * (s * u[j] / r);
    }
  }
  const Span entries = revise();
  for (Index j = 0; j < size(); ++j) entries[j] = smooth.diagonal()[j] + ridge_[j] - square(b_[j]);
}

void GroupHessian::multiply(ConstSpan v, Indices wanted, Span out) {
  smooth_.multiply(v, wanted, out);
  for (const auto& group : groups_) {
    double along = 0;
    for (const Index j : group.places) along += b_[j] * v[j];
    for (const Index j : group.places) out[j] += ridge_[j] * v[j] - along * b_[j];
  }
}

void GroupHessian::column(Index j, Indices rows, double* out) {
  smooth_.column(j, rows, out);
  if (group_of_[j] == 0) return;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const Index i = rows[k];
    if (group_of_[i] == group_of_[j]) out[k] += (i == j ? ridge_[j] : 0) - b_[i] * b_[j];
  }
}

void GroupHessian::add_column(Index j, double factor, Span image) const {
  smooth_.add_column(j, factor, image.first(smooth_image_));
  image[smooth_image_ + j] += factor;
  image[smooth_image_ + size() + group_of_[j]] += factor * b_[j];
}

double GroupHessian::entry(Index j, ConstSpan image) const {
  return smooth_.entry(j, image.first(smooth_image_)) + ridge_[j] * image[smooth_image_ + j] -
         b_[j] * image[smooth_image_ + size() + group_of_[j]];
}

std::unique_ptr<FaceSolver> make_group_solver(GroupHessian& hessian, const Curvature& curvature,
                                              bool same_faces, Monitor& monitor) {
  const LinearSolver kind = curvature.solver.kind();
  Preconditioners offers;
  // With groups, a sparse factor is there only if the caller named it. It is then offered alone,
  // and for nothing.
  if (!is_sparse_factor(kind)) {
    offers.push_back(std::make_unique<GroupBlocks>(hessian, curvature.stored, nullptr));
  }
  auto by_tasks = same_faces && kind == LinearSolver::dense
                      ? make_task_factor(hessian, curvature.stored, monitor)
                      : nullptr;
  if (by_tasks) {
    offers.push_back(std::move(by_tasks));
    return make_solver(hessian, std::move(offers), monitor);
  }
  if (kind != LinearSolver::cg) {
    offers.push_back(std::make_unique<GroupBlocks>(hessian, false, &curvature.solver));
  }
  if (curvature.stored && kind == LinearSolver::dense && hessian.size() <= largest_dense_factor) {
    offers.push_back(make_dense_factor(hessian, monitor));
  }
  return make_solver(hessian, std::move(offers), monitor);
}

}  // namespace grnm
