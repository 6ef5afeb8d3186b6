#include "proximal/ridge_system.hpp"

#include <fmt/format.h>

#include <grnm/error.hpp>
#include <numeric>

#include "linear/dense_cholesky.hpp"
#include "linear/sparse_gram.hpp"
#include "matrix/gram.hpp"

namespace grnm {
namespace {

// Each change of sigma costs a dense factorisation, which at this order takes several seconds.
constexpr Index largest_order = 8000;

// X'X counts as sparse if it has at most this share of a dense factor's entries.
constexpr double sparse_share = 0.05;

// The entries of X'X from each row's first to the diagonal. Its factor has no others.
double envelope(const Matrix& x) {
  std::vector<Index> width(x.columns);
  for (Index i = 0; i < x.rows; ++i) {
    Index first = x.columns;
    x.for_each(i, [&](Index j, double /*value*/) { first = std::min(first, j); });
    x.for_each(i, [&](Index j, double /*value*/) { width[j] = std::max(width[j], j - first); });
  }
  return std::accumulate(width.begin(), width.end(), 0.0);
}

// Nothing if the dense factor is the one to use. A band cannot fill in, so it is always factored.
std::optional<LinearSolver> sparse_solver(const Design& design) {
  const Matrix& x = design.block();
  if (x.dense()) return std::nullopt;
  if (has_short_rows(design.problem())) return LinearSolver::automatic;
  const double few = sparse_share * square(std::min(x.rows, x.columns));
  if (envelope(x) <= few) return LinearSolver::cholmod;
  if (real(SparseGram::pairs(x)) <= few) return LinearSolver::automatic;
  return std::nullopt;
}

Design first_output(const Design& design) {
  const Indices variables = design.variables().first(design.block().columns);
  return {design.problem(),
          {variables.begin(), variables.end()},
          design.block().dense() ? Storage::dense_columns : Storage::sparse_rows};
}

}  // namespace

RidgeSystem::RidgeSystem(const Design& design, ConstSpan diagonal, Monitor& monitor)
    : design_(first_output(design)),
      monitor_(monitor),
      diagonal_(diagonal.begin(), diagonal.begin() + design_.size()),
      all_(design_.size()) {
  std::iota(all_.begin(), all_.end(), 0);
  if (const auto solver = sparse_solver(design_)) {
    sparse_ = make_sparse(design_, {.solver = *solver}, monitor);
  }
  if (sparse_) {
    sparse_->update(design.problem().rows().weights(), true);
    solver_ = &sparse_->solver();
  } else {
    form_dense();
  }
}

void RidgeSystem::form_dense() {
  const Matrix& x = design_.block();
  const Index order = std::min(x.rows, x.columns);
  if (order > largest_order || !fits_in_memory(24 * square(order), design_.problem().reducer())) {
    throw OptionError(fmt::format(
        "admm needs a dense factor of order {}, past its limit of {} or the free memory: use "
        "another solver",
        order, largest_order));
  }
  if (x.rows < x.columns) {
    woodbury_.emplace(x, diagonal_);
    return;
  }
  dense_ = std::make_unique<DenseMatrix>(order);
  gram_columns(x, design_.problem().rows().weights(), 0, dense_->values());
  dense_->changed();
  dense_solver_ = std::make_unique<DenseCholesky>(*dense_, monitor_);
  solver_ = dense_solver_.get();
}

bool RidgeSystem::solve(double sigma, ConstSpan r, Span d) {
  if (!woodbury_) {
    Vector shift = diagonal_;
    for (double& value : shift) value *= sigma;
    return solver_->solve({all_, shift, r, 1e-10}, d);
  }
  if (!rows_factor_ || rows_factor_->t != sigma) {
    ++monitor_.summary().factorizations;
    if (!woodbury_->factor(design_.problem().rows().weights(), sigma, 0, rows_factor_.emplace())) {
      rows_factor_.reset();
      return false;
    }
  }
  woodbury_->solve(*rows_factor_, r, d);
  return true;
}

}  // namespace grnm
