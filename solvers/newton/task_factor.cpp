#include "newton/task_factor.hpp"

#include "linear/cholesky_block.hpp"

namespace grnm {
namespace {

// Its four matrices then take 290 MB.
constexpr Index most_task_columns = 3000;

// The capacitance matrix is a difference from the identity. This much on its diagonal keeps it
// positive definite despite rounding.
constexpr double capacitance_shift = 1e-12;

// Conjugate gradients are left only the rounding to remove.
constexpr double task_factor_speed = 10;

/// With the weights as a matrix V, a row for each column of X, the system is A V - diag(t) B, where
/// A is one block plus the diagonal, row k of B is group k's b, and t_k = <B_k, V_k>. For
/// M = inverse(A), Woodbury's identity leaves a system in t: its matrix is I - M * BB', entry by
/// entry.
class TaskFactor final : public Preconditioner {
 public:
  TaskFactor(GroupHessian& hessian, bool stored, Monitor& monitor)
      : hessian_(hessian),
        monitor_(monitor),
        stored_(stored),
        tasks_(hessian.smooth().equal_blocks()),
        width_(hessian.size() / tasks_) {}

  [[nodiscard]] Offer offer(const FaceSystem& system) const override {
    const double size = real(system.face.size()) / tasks_;
    if (size > most_task_columns) return {};
    const double columns = stored_ ? 0 : size * hessian_.product_cost() / tasks_;
    return {columns + 2 * (cost::dense_factor(size) + cost::dense_gram(size, size)) +
                cost::dense_gram(tasks_, size),
            4 * cost::dense_gram(tasks_, size) + cost::dense_solve(size), task_factor_speed};
  }

  Build build(const FaceSystem& system) override {
    face_.assign(system.face.begin(), std::ranges::lower_bound(system.face, width_));
    if (face_.size() * tasks_ != system.face.size()) return Build::declined;
    bool positive = false;
    ++monitor_.summary().factorizations;
    monitor_.stop_together(offer(system).price,
                           [&] { positive = invert_block(system.shift) && factor_capacitance(); });
    return positive ? Build::ready : Build::declined;
  }

  bool follow(const FaceSystem& system) override {
    return system.face.size() == face_.size() * tasks_;
  }

  void apply(ConstSpan r, Span z) override {
    const Count s = size();
    Vector rhs = gather(r);
    Vector solution(rhs.size());
    add_inverse(rhs, solution);
    Vector t(s);
    for (Count at = 0; at < std::ssize(b_); at += s) {
      for (Count k = 0; k < s; ++k) t[k] += b_[at + k] * solution[at + k];
    }
    capacitance_.solve(t.data());
    for (Count at = 0; at < std::ssize(b_); at += s) {
      for (Count k = 0; k < s; ++k) rhs[at + k] = t[k] * b_[at + k];
    }
    add_inverse(rhs, solution);
    for (Count c = 0; c < tasks_; ++c) {
      for (Count k = 0; k < s; ++k) z[c * width_ + face_[k]] = solution[c * s + k];
    }
  }

 private:
  [[nodiscard]] Index size() const { return static_cast<Index>(face_.size()); }

  [[nodiscard]] Vector gather(ConstSpan v) const {
    Vector matrix;
    matrix.reserve(face_.size() * tasks_);
    for (Count c = 0; c < tasks_; ++c) {
      for (const Index j : face_) matrix.push_back(v[c * width_ + j]);
    }
    return matrix;
  }

  void add_inverse(ConstSpan matrix, Span sum) const {
    const Index s = size();
    blas::gemm('T', s, tasks_, s, 1, {inverse_.data(), s}, {matrix.data(), s}, {sum.data(), s});
  }

  bool invert_block(ConstSpan shift) {
    const Index s = size();
    Buffer<double> factor(Count{s} * s);
    Vector root(factor.size());  // The inverse of the factor, transposed.
    for (Count k = 0; k < s; ++k) {
      const Index j = face_[k];
      hessian_.smooth().column(j, face_, &factor[k * s]);
      factor[k * s + k] += hessian_.ridge()[j] + shift[j];
      root[k * s + k] = 1;
    }
    if (!blas::cholesky(s, {factor.data(), s})) return false;
    blas::solve_right(s, s, {factor.data(), s}, {root.data(), s});
    inverse_.assign(factor.size(), 0.0);
    blas::subtract_square(s, s, s, {root.data(), s}, {inverse_.data(), s});
    for (Count k = 0; k < s; ++k) {
      for (Count i = k; i < s; ++i) inverse_[i * s + k] = inverse_[k * s + i] *= -1;
    }
    return true;
  }

  bool factor_capacitance() {
    const Index s = size();
    b_ = gather(hessian_.b());
    const Span entries = capacitance_.reset(s);
    std::ranges::fill(entries, 0.0);
    blas::subtract_square(s, s, tasks_, {b_.data(), s}, {entries.data(), s});
    simd::weigh(1, inverse_.data(), entries.data(), std::ssize(entries));
    return capacitance_.factor([](Index /*k*/) { return 1 + capacitance_shift; });
  }

  GroupHessian& hessian_;
  Monitor& monitor_;
  bool stored_;
  Index tasks_;
  Index width_;              ///< Of a block.
  std::vector<Index> face_;  ///< In the first block.
  Vector inverse_, b_;
  CholeskyBlock capacitance_;
};

}  // namespace

std::unique_ptr<Preconditioner> make_task_factor(GroupHessian& hessian, bool stored,
                                                 Monitor& monitor) {
  const Index tasks = hessian.smooth().equal_blocks();
  const auto is_one_column = [&](const GroupLasso::Group& group) {
    return std::ssize(group.places) == tasks;
  };
  if (tasks == 1 || !std::ranges::all_of(hessian.groups(), is_one_column)) return nullptr;
  return std::make_unique<TaskFactor>(hessian, stored, monitor);
}

}  // namespace grnm
