#include "proximal/ridge_system.hpp"

#include <fmt/format.h>

#include <grnm/error.hpp>
#include <numeric>

#include "linear/dense_cholesky.hpp"
#include "matrix/gram.hpp"

namespace grnm {
namespace {

// Each change of sigma costs a dense factorisation, which at this order takes several seconds.
constexpr Index largest_order = 8000;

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
  if (!design_.block().dense() && has_short_rows(design.problem())) {
    sparse_ = make_sparse(design_, {.solver = LinearSolver::automatic}, monitor);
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
