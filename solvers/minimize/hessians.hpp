#pragma once

#include "linear/sparse_matrix.hpp"
#include "minimize/source.hpp"

namespace grnm {

/// Adds entry k of the pattern, at x, to sums[slots[k]]. The sums start at zero.
using FillSlots = std::function<void(ConstSpan x, double noise, Indices slots, Span sums)>;

std::unique_ptr<HessianSource> sparse_source(Index size,
                                             std::span<const SparseMatrix::Entry> pattern,
                                             FillSlots fill, LinearSolver wanted);
std::unique_ptr<HessianSource> dense_source(Index size, DenseHessian hessian, LinearSolver wanted);
std::unique_ptr<HessianSource> product_source(Index size, HessianProduct hessian);

}  // namespace grnm
