#include "linear/sparse_ldl.hpp"

#include "core/cost.hpp"
#include "core/memory.hpp"
#include "core/stop.hpp"
#include "linear/sparse_analysis.hpp"

namespace grnm {

SparseLdl::SparseLdl(const SparseMatrix& matrix)
    : matrix_(matrix), cholmod_(std::make_shared<Cholmod>()) {
  cholmod_common& common = cholmod_->common;
  common.supernodal = CHOLMOD_SIMPLICIAL;
  common.method[0].ordering = CHOLMOD_AMD;
  const auto pattern = std::make_shared<Triangle>(matrix.off_diagonal());
  call_stoppably(cost::analysis(2 * real(pattern->rows.size())), [cholmod = cholmod_, pattern] {
    cholmod_sparse a = pattern->view();
    cholmod->factor = cholmod_analyze(&a, &cholmod->common);
  });
  if (cholmod_->factor == nullptr || common.lnz > real(SparseAnalysis::countable) ||
      !fits_in_memory(12 * common.lnz)) {
    return;
  }
  factor_cost_ = cost::simplicial_factor(common.fl, common.lnz);
  solve_cost_ = cost::sparse_product(3 * common.lnz, 4 * real(matrix.size()));
}

bool SparseLdl::factor(ConstSpan shift) {
  cholmod_factor& l = *cholmod_->factor;
  const Indices order(static_cast<const Index*>(l.Perm), l.n);
  if (!triangle_) {
    triangle_ = std::make_shared<Triangle>(matrix_.off_diagonal(), order, false, &sources_);
    values_.resize(triangle_->rows.size());
  }
  const Index size = matrix_.size();
  for (Index c = 0; c < size; ++c) {
    const int last = triangle_->offsets[c + 1] - 1;
    for (int k = triangle_->offsets[c]; k < last; ++k) {
      values_[k] = matrix_.off_diagonal().values[sources_[k]];
    }
    values_[last] = matrix_.diagonal()[order[c]] + shift[order[c]];
  }
  cholmod_sparse a = triangle_->view(values_.data());
  std::array<double, 2> no_shift{};
  // The last rows hold nearly all the work, so a long factor goes by a few rows at a time.
  const Index run = factor_cost_ < cost::long_work ? size : 16;
  for (Index first = 0; first < size; first += run) {
    const Index end = std::min(first + run, size);
    cholmod_rowfac(&a, nullptr, no_shift.data(), first, end, &l, &cholmod_->common);
    if (cholmod_->common.status < CHOLMOD_OK) throw std::bad_alloc();
    stop_point(cholmod_->common.rowfacfl);
  }
  const auto* starts = static_cast<const int*>(l.p);
  const auto* values = static_cast<const double*>(l.x);
  for (Index c = 0; c < size; ++c) {
    if (!(values[starts[c]] / values_[triangle_->offsets[c + 1] - 1] > 0)) return false;
  }
  return true;
}

// CHOLMOD's own solve allocates and transposes for every call, which costs more than a thin factor.
void SparseLdl::solve(Span x) {
  const cholmod_factor& l = *cholmod_->factor;
  const Indices order(static_cast<const Index*>(l.Perm), l.n);
  const auto* starts = static_cast<const int*>(l.p);
  const auto* counts = static_cast<const int*>(l.nz);
  const auto* rows = static_cast<const int*>(l.i);
  const auto* values = static_cast<const double*>(l.x);
  work_.resize(x.size());
  const auto size = static_cast<Index>(x.size());
  for (Index c = 0; c < size; ++c) work_[c] = x[order[c]];
  for (Index c = 0; c < size; ++c) {
    const double own = work_[c];
    for (int k = starts[c] + 1; k < starts[c] + counts[c]; ++k) work_[rows[k]] -= values[k] * own;
  }
  for (Index c = size; c-- > 0;) {
    double own = work_[c] / values[starts[c]];
    for (int k = starts[c] + 1; k < starts[c] + counts[c]; ++k) own -= values[k] * work_[rows[k]];
    x[order[c]] = work_[c] = own;
  }
}

}  // namespace grnm
