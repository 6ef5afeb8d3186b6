#include <fmt/format.h>

#include <cmath>
#include <grnm/error.hpp>

#include "core/memory.hpp"
#include "linear/make_solver.hpp"
#include "minimize/source.hpp"

namespace grnm {
namespace {

// What the caller's function costs is unknown, so a step is taken to cost 10 ms and more for a
// large Hessian. Small problems then get a factor, which also finds any negative curvature.
double step_cost(const Hessian& hessian) { return 1e7 + 30 * hessian.product_cost(); }

// Mirrored entries may differ by this share, as those of a Hessian by finite differences do.
constexpr double asymmetry = 1e-3;

bool has_room(double bytes) { return fits_in_memory(bytes); }

void require_finite(Count row, Count column, double value) {
  if (std::isfinite(value)) return;
  throw Halt{Status::numerical_error,
             fmt::format("entry ({}, {}) of the Hessian is {}: the function must be twice "
                         "differentiable wherever it is finite",
                         row, column, value)};
}

class DenseSource final : public HessianSource {
 public:
  DenseSource(Index size, DenseHessian hessian, LinearSolver wanted)
      : matrix_(size), hessian_(std::move(hessian)), wanted_(wanted) {}

  DenseMatrix& at(ConstSpan x, double noise) override {
    std::ranges::fill(matrix_.values(), 0.0);
    hessian_.values(x, matrix_.values());
    matrix_.changed();
    double largest = 0;
    for (Index j = 0; j < matrix_.size(); ++j) {
      const double* column = matrix_.begin_of(j);
      for (Index i = 0; i < matrix_.size(); ++i) require_finite(j, i, column[i]);
      largest = std::max(largest, std::abs(column[j]));
    }
    require_symmetric(noise + 1e-9 * largest);
    return matrix_;
  }

  FaceSolver& solver(Monitor& monitor) override {
    if (!solver_) solver_ = make_solver(matrix_, wanted_, step_cost(matrix_), has_room, monitor);
    return *solver_;
  }

 private:
  void require_symmetric(double noise) const {
    const ConstSpan diagonal = matrix_.diagonal();
    for (Index i = 0; i < matrix_.size(); ++i) {
      for (Index j = 0; j < i; ++j) {
        const double below = matrix_.begin_of(i)[j];
        const double above = matrix_.begin_of(j)[i];
        if (below == above) continue;
        const double scale = std::sqrt(std::abs(diagonal[i])) * std::sqrt(std::abs(diagonal[j]));
        if (std::abs(below - above) <= asymmetry * (scale + std::abs(below)) + noise) continue;
        throw Error(fmt::format(
            "the Hessian is not symmetric: entry ({0}, {1}) is {2} and entry ({1}, {0}) is {3}; "
            "fill both halves",
            i, j, below, above));
      }
    }
  }

  DenseMatrix matrix_;
  DenseHessian hessian_;
  LinearSolver wanted_;
  std::unique_ptr<FaceSolver> solver_;
};

class SparseSource final : public HessianSource {
 public:
  SparseSource(Index size, std::span<const SparseMatrix::Entry> pattern, FillSlots fill,
               LinearSolver wanted)
      : slots_(pattern.size()),
        matrix_(size, pattern, slots_),
        fill_(std::move(fill)),
        wanted_(wanted) {}

  Hessian& at(ConstSpan x, double noise) override {
    sums_.assign(matrix_.slot_count(), 0.0);
    fill_(x, noise, slots_, sums_);
    matrix_.assign(sums_);
    if (std::ranges::all_of(sums_, [](double sum) { return std::isfinite(sum); })) return matrix_;
    for (Index j = 0; j < matrix_.size(); ++j) {
      require_finite(j, j, matrix_.diagonal()[j]);
      matrix_.off_diagonal().for_each(j, [=](Index i, double v) { require_finite(i, j, v); });
    }
    return matrix_;
  }

  FaceSolver& solver(Monitor& monitor) override {
    if (!solver_) solver_ = make_solver(matrix_, wanted_, step_cost(matrix_), has_room, monitor);
    return *solver_;
  }

 private:
  std::vector<Index> slots_;
  SparseMatrix matrix_;
  FillSlots fill_;
  LinearSolver wanted_;
  Vector sums_;
  std::unique_ptr<FaceSolver> solver_;
};

}  // namespace

std::unique_ptr<HessianSource> sparse_source(Index size,
                                             std::span<const SparseMatrix::Entry> pattern,
                                             FillSlots fill, LinearSolver wanted) {
  return std::make_unique<SparseSource>(size, pattern, std::move(fill), wanted);
}

std::unique_ptr<HessianSource> dense_source(Index size, DenseHessian hessian, LinearSolver wanted) {
  if (!fits_in_memory(8 * square(size))) {
    throw Error(fmt::format(
        "a dense Hessian of {} variables needs {:.1f} GB, more than is free: give a sparse one, "
        "or products and the linear solver cg",
        size, 8e-9 * square(size)));
  }
  auto dense = std::make_unique<DenseSource>(size, std::move(hessian), wanted);
  if (!is_sparse_factor(wanted)) return dense;

  std::vector<SparseMatrix::Entry> pattern;
  for (Index j = 0; j < size; ++j) {
    for (Index i = j; i < size; ++i) pattern.push_back({i, j});
  }
  const auto fill = [size, full = std::shared_ptr(std::move(dense))](ConstSpan x, double noise,
                                                                     Indices slots, Span sums) {
    const DenseMatrix& matrix = full->at(x, noise);
    auto slot = slots.begin();
    for (Index j = 0; j < size; ++j) {
      for (Index i = j; i < size; ++i) sums[*slot++] = matrix.begin_of(j)[i];
    }
  };
  return sparse_source(size, pattern, fill, wanted);
}

}  // namespace grnm
