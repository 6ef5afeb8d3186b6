#include "constrained/saddle_factor.hpp"

#include <grnm/error.hpp>

#include "linear/dense_cholesky.hpp"
#include "linear/dense_matrix.hpp"
#include "linear/sparse_matrix.hpp"

namespace grnm {
namespace {

// Shares of the metric that are added to the diagonal, for variables that nothing else holds.
// Beside a border, the inverse of that share enters the Schur complement and costs it digits.
constexpr double normal_floor = 1e-13;
constexpr double bordered_floor = 1e-10;

// Products for one iteration by conjugate gradients, until some have been seen. Without a ridge
// the Schur complement is so ill-conditioned that they are a last resort.
constexpr double products_with_ridge = 200;
constexpr double products_without_ridge = 2e4;

// The limits on a row's length that are tried grow by this.
constexpr Count length_ratio = 4;

// Nanoseconds an iteration for each pair of entries in a sparse normal matrix, with its share
// of the analysis.
constexpr double least_pair_cost = 30;

}  // namespace

void SaddleFactor::consider_split(const QuadraticModel& model, Count longest, Plan& best) const {
  const double size = pieces_.variables();
  double pairs = 0;
  double rows = 0;
  double entries = 0;
  for (Count k = 0; k < pieces_.rows(); ++k) {
    const Count length = row_length(pieces_, k);
    if (length <= longest) pairs += real(length * (length - 1) / 2);
    if (length > longest) entries += std::min(real(length), size);
    rows += real(length > longest);
  }
  const bool direct = (wanted_ != LinearSolver::cg || rows == 0) && has_room_for(24 * rows * rows);
  const bool iterative = rows > 0 && wanted_ != LinearSolver::dense;
  const double product = std::min(entries, 0.25 * rows * size) + size;
  // Where S is not diagonal, its diagonal says little of its inverse and preconditions poorly.
  const double products = pairs > 0 ? std::max(products_, products_without_ridge) : products_;
  const double by_products = iterative ? products * product : infinity;
  // The entries crowd in few columns, so that their pairs are more than an even spread would give.
  const double gram = std::min(0.02 * rows * rows * size, 3 * entries * entries / size);
  const double by_factor = direct ? cost::dense_factor(rows) + gram : infinity;
  if (least_pair_cost * pairs + std::min(by_products, by_factor + rows * pairs) >= best.cost ||
      pairs > real(SparseMatrix::max_entries) / 2 || !has_room_for(60 * pairs)) {
    return;
  }
  auto normal = sparse_normal_matrix(pieces_, model.hessian, longest, monitor_);
  const double solve = normal->is_diagonal() ? 0 : normal->solve_cost();
  const double factor_total = by_factor + rows * solve;
  const double products_total = by_products + products * solve;
  const double cost = normal->factor_cost() + std::min(factor_total, products_total);
  if (!(cost < best.cost)) return;
  LinearSolver kind = normal->is_diagonal() ? LinearSolver::dense : LinearSolver::cholmod;
  if (products_total < factor_total) kind = LinearSolver::cg;
  const double solve_cost = kind == LinearSolver::cg ? cost : 2 * solve + 0.3 * rows * rows;
  best = {kind, longest, cost, solve_cost, std::move(normal)};
}

SaddleFactor::Plan SaddleFactor::choose_plan(const QuadraticModel& model) const {
  const bool dense_hessian = dynamic_cast<const DenseMatrix*>(model.hessian) != nullptr;
  const bool dense_wanted = wanted_ == LinearSolver::dense || dense_hessian;
  Plan best;
  const double dense_cost = dense_normal_cost(pieces_);
  if (dense_wanted || wanted_ == LinearSolver::automatic) {
    best = {.kind = LinearSolver::dense, .cost = dense_cost};
  }
  if (!dense_hessian) {
    // The longest row in each band of lengths, longest first: most problems need no border.
    std::array<Count, 17> bands{1};
    for (Count k = 0; k < pieces_.rows(); ++k) {
      const Count length = row_length(pieces_, k);
      if (length > pieces_.variables()) continue;
      std::size_t band = 0;
      for (Count limit = 1; limit < length; limit *= length_ratio) ++band;
      bands.at(band) = std::max(bands.at(band), length);
    }
    const bool only_units = wanted_ == LinearSolver::cg || wanted_ == LinearSolver::dense;
    for (const Count longest : bands) {
      if (longest == 1 || (longest > 1 && !only_units)) consider_split(model, longest, best);
    }
  }
  if (best.cost == infinity) {
    throw Error(
        "the factor that this problem needs does not fit in memory: try linear_solver auto");
  }
  if (!best.normal) {
    best.normal = dense_normal_matrix(pieces_, model.hessian, monitor_);
    best.solve_cost = best.normal->solve_cost();
  }
  best.solve_cost += 2 * (pieces_.own().work() + pieces_.data().work()) + 15 * real(pieces_.rows());
  return best;
}

void SaddleFactor::adopt(Plan plan) {
  border_.reset();
  plan_ = std::move(plan);
  spent_ = 0;
  for (Count k = 0; k < pieces_.rows() && !border_; ++k) {
    if (row_length(pieces_, k) <= plan_.longest) continue;
    border_.emplace(pieces_, plan_.longest, *plan_.normal, kind() == LinearSolver::cg, monitor_);
  }
}

void SaddleFactor::factor(const QuadraticModel& model, Vector compliance) {
  const Index size = pieces_.variables();
  const auto has_ridge = [&](Index j) {
    return model.diagonal[j] - model.damping * model.metric[j] > 1e-7 * model.metric[j];
  };
  if (!plan_.normal) {
    lacks_hessian_ = model.hessian != nullptr &&
                     dynamic_cast<const DenseMatrix*>(model.hessian) == nullptr &&
                     dynamic_cast<const SparseMatrix*>(model.hessian) == nullptr;
    Index ridges = 0;
    for (Index j = 0; j < size; ++j) ridges += static_cast<Index>(has_ridge(j));
    products_ = ridges > 0.9 * size ? products_with_ridge : products_without_ridge;
    if (wanted_ == LinearSolver::cg && products_ > products_with_ridge)
      wanted_ = LinearSolver::automatic;
    adopt(choose_plan(model));
  } else if (kind() == LinearSolver::cg && wanted_ == LinearSolver::automatic) {
    // Products that prove dearer than they were taken to be may lose to a factor.
    const double cost = border_->spent() - std::exchange(spent_, border_->spent());
    if (cost > plan_.cost) {
      products_ *= 1.5 * cost / plan_.cost;
      adopt(choose_plan(model));
    }
  }

  weights_.resize(compliance.size());
  for (std::size_t k = 0; k < weights_.size(); ++k) weights_[k] = 1 / compliance[k];
  for (const Index row : border_ ? border_->rows() : Indices()) weights_[row] = 0;
  Vector diagonal = model.diagonal;
  simd::add_scaled(border_ ? bordered_floor : normal_floor, model.metric, diagonal);
  plan_.normal->assemble(diagonal, weights_);
  if (border_) border_->assemble(compliance);
}

void SaddleFactor::solve(const Pair& rhs, Pair& x, Vector& bw, double tolerance) {
  const Count rows = pieces_.rows();
  x.w.resize(rhs.w.size());
  x.y.resize(rows);
  bw.resize(rows);
  force_.resize(rhs.w.size());
  for (Count k = 0; k < rows; ++k) x.y[k] = weights_[k] * rhs.y[k];
  pieces_.multiply_transposed(x.y, force_);
  simd::add_scaled(1, rhs.w, force_);
  plan_.normal->solve(force_, x.w);

  const Indices long_rows = border_ ? border_->rows() : Indices();
  Vector y(long_rows.size());
  if (border_) {
    Vector excess(y.size());
    multiply(border_->matrix(), x.w, excess);
    for (std::size_t i = 0; i < y.size(); ++i) excess[i] -= rhs.y[long_rows[i]];
    border_->solve(excess, y, tolerance);
    multiply_transposed(border_->matrix(), y, x.w);
    simd::add_scaled(-1, x.w, force_);
    plan_.normal->solve(force_, x.w);
  }
  pieces_.multiply(x.w, bw);
  for (Count k = 0; k < rows; ++k) x.y[k] = weights_[k] * (bw[k] - rhs.y[k]);
  for (std::size_t i = 0; i < y.size(); ++i) x.y[long_rows[i]] = y[i];
}

}  // namespace grnm
