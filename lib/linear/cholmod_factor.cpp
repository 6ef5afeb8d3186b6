#include "linear/cholmod_factor.hpp"

#include <omp.h>

#include <atomic>

namespace grnm {
namespace {

void require_success(const Cholmod& cholmod) {
  if (cholmod.common.status < CHOLMOD_OK) throw std::bad_alloc();  // Valid input has no other.
}

// OpenBLAS lets NaN through.
bool has_finite_pivots(const cholmod_factor& l) {
  const auto* const values = static_cast<const double*>(l.x);
  const auto at = [](const void* array, std::size_t k) {
    return static_cast<const int*>(array)[k];
  };
  if (l.is_super == 0) {
    return std::ranges::all_of(Indices(static_cast<const int*>(l.p), l.n),
                               [&](Index first) { return values[first] < infinity; });
  }
  for (std::size_t s = 0; s < l.nsuper; ++s) {  // A NaN reaches the last pivot of its supernode.
    const Count last = at(l.super, s + 1) - at(l.super, s) - 1;
    const Count height = at(l.pi, s + 1) - at(l.pi, s);
    if (!(values[at(l.px, s) + last * height + last] < infinity)) return false;
  }
  return true;
}

// SuiteSparse 5 starts four threads in each supernode, whatever was asked for, and loses by it.
// A limit on a team of one stops that, and changes no setting that other threads see.
void without_parallel_regions(const std::function<void()>& call) {
  if (omp_get_level() > 0) return call();
#pragma omp teams num_teams(1) thread_limit(1)
  call();
}

}  // namespace

struct CholmodFactor::Input {
  Input(const Matrix& graph, Indices order, bool lower) : triangle(graph, order, lower, &sources) {}

  Buffer<Index> sources;  // The place in the matrix of each entry off the diagonal.
  Triangle triangle;
  Buffer<double> values = Buffer<double>(triangle.rows.size());
  std::array<double, 2> added_to_diagonal{};
};

CholmodFactor::CholmodFactor(const SparseAnalysis& analysis, const SparseMatrix& matrix)
    : matrix_(matrix),
      cholmod_(analysis.cholmod()),
      input_(std::make_shared<Input>(matrix.off_diagonal(), analysis.order(),
                                     cholmod_->factor->is_super != 0)),
      order_(analysis.order()),
      work_(analysis.factor_cost()) {
  cholmod_->factor->is_ll = 1;  // LDL' would accept negative pivots.
}

bool CholmodFactor::factor(ConstSpan shift, std::span<const char> free) {
  const Matrix& entries = matrix_.off_diagonal();
  Input& input = *input_;
  parallel_ranges(matrix_.size(), 2 * real(input.values.size()), [&](Range columns) {
    for (Count c = columns.begin; c < columns.end; ++c) {
      const Index j = order_[c];
      const int last = input.triangle.offsets[c + 1] - 1;
      for (int k = input.triangle.offsets[c]; k < last; ++k) {
        const bool kept = (free[j] & free[entries.indices[input.sources[k]]]) != 0;
        input.values[k] = kept ? entries.values[input.sources[k]] : 0;
      }
      input.values[last] = free[j] != 0 ? matrix_.diagonal()[j] + shift[j] : 1;
    }
  });
  try {
    call_stoppably(work_, [cholmod = cholmod_, own = input_] {
      cholmod_sparse a = own->triangle.view(own->values.data());
      double* const beta = own->added_to_diagonal.data();
      if (cholmod->factor->is_super == 0) {
        cholmod_rowfac(&a, nullptr, beta, 0, a.nrow, cholmod->factor, &cholmod->common);
        return;
      }
      const blas::Serial serial;
      without_parallel_regions(
          [&] { cholmod_super_numeric(&a, nullptr, beta, cholmod->factor, &cholmod->common); });
    });
  } catch (const Stopped&) {
    // CHOLMOD reads this for each pivot, so the abandoned call soon meets a negative one and ends.
    std::atomic_ref(input.added_to_diagonal[0]) = -infinity;
    throw;
  }
  require_success(*cholmod_);  // A negative pivot is only a warning.
  return cholmod_->factor->minor == cholmod_->factor->n && has_finite_pivots(*cholmod_->factor);
}

void CholmodFactor::solve(Span x) {
  cholmod_dense b{};
  b.nrow = b.nzmax = b.d = x.size();
  b.ncol = 1;
  b.x = x.data();
  b.xtype = CHOLMOD_REAL;
  b.dtype = CHOLMOD_DOUBLE;
  std::optional<blas::Serial> serial;
  if (cholmod_->factor->is_super != 0) serial.emplace();
  auto& [solution, workspace, more_workspace] = cholmod_->vectors;
  cholmod_solve2(CHOLMOD_A, cholmod_->factor, &b, nullptr, &solution, nullptr, &workspace,
                 &more_workspace, &cholmod_->common);
  require_success(*cholmod_);
  std::copy_n(static_cast<const double*>(solution->x), x.size(), x.begin());
}

}  // namespace grnm
