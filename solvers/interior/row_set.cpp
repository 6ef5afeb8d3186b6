#include "interior/row_set.hpp"

#include <numeric>

#include "core/cost.hpp"
#include "interior/kkt_factor.hpp"
#include "matrix/gather.hpp"
#include "matrix/products.hpp"

namespace grnm {
namespace {

// The share of stored entries from which BLAS forms a Gram matrix faster than the pairs do.
constexpr double dense_design = 0.3;

// A dense matrix with no more than this share of nonzeros, such as an identity, is made sparse.
constexpr double mostly_zeros = 0.05;

// A solve has this many iterations, and this many more for each tenfold fall of the gap.
constexpr double least_iterations = 2.5;
constexpr double iterations_per_decade = 1.5;

// To choose a set and to look for the rows that have crossed take this many passes over all.
constexpr double passes_per_set = 4;

// An iteration by conjugate gradients has about this many products with the rows.
constexpr double iteration_products = 600;

// A set has this many rows beyond those in doubt, and more while they raise the cost by this
// little.
constexpr double least_spare_rows = 30;
constexpr double spare_cost = 1.3;

// From this share of the rows on, all are kept.
constexpr double all_rows_from = 0.6;

double cost_of_rows(const Matrix& x, double rows, double decades) {
  const double size = x.columns;
  const double share = rows / std::max(x.rows, 1);
  const double entries = share * real(x.entries());
  const auto direct = [&](double order, double lines) {
    return cost::dense_factor(order) + 4 * cost::dense_solve(order) +
           std::min(cost::dense_gram(lines, order), square(entries) / lines);
  };
  const double factor = std::min({direct(size, rows), direct(rows, size),
                                  iteration_products * cost::sparse_product(share * x.work(), 0)});
  const double iterations = least_iterations + iterations_per_decade * decades;
  return iterations * (factor + 8 * share * x.work() + 8 * row_cost * (rows + size)) +
         passes_per_set * (x.work() + 5.0 * x.rows);
}

Count rows_to_keep(const Matrix& x, Count doubtful) {
  constexpr double decades = 4;
  double rows = real(doubtful) + least_spare_rows;
  const double most = spare_cost * cost_of_rows(x, rows, decades);
  while (rows < x.rows && cost_of_rows(x, 1.1 * rows, decades) <= most) rows *= 1.1;
  return rows < all_rows_from * x.rows ? static_cast<Count>(rows) : x.rows;
}

Matrix rows_at(const Matrix& x, Indices chosen) {
  const Storage storage = x.dense() ? Storage::dense_columns : Storage::sparse_columns;
  return transpose(gather(transpose(x), chosen, {}, storage));
}

}  // namespace

Matrix as_data(const Matrix& x) {
  const double cells = real(x.rows) * x.columns;
  if (!x.dense()) {
    const bool dense = real(x.entries()) > dense_design * cells;
    return stored_as(x, dense ? Storage::dense_columns : Storage::sparse_rows);
  }
  double nonzeros = 0;
  for (Count line = 0; line < x.lines() && nonzeros <= mostly_zeros * cells; ++line) {
    nonzeros += x.sum(line, [](Index /*at*/, double value) { return real(value != 0); });
  }
  if (nonzeros > mostly_zeros * cells) return stored_as(x, Storage::dense_columns);
  SparseRows lines{.columns = x.line_length(), .offsets = {0}};
  for (Count line = 0; line < x.lines(); ++line) {
    x.for_each(line, [&](Index at, double value) {
      if (value == 0) return;
      lines.indices.push_back(at);
      lines.values.push_back(value);
    });
    lines.offsets.push_back(std::ssize(lines.indices));
  }
  const Matrix sparse = matrix_of(std::move(lines));
  return x.by_rows ? sparse : reorient_sparse(transpose(sparse));
}

double interior_cost(const Matrix& x, Count doubtful, double decades) {
  return cost_of_rows(x, real(rows_to_keep(x, doubtful)), decades);
}

RowSet::RowSet(Matrix x, std::vector<Kink> kinks, ConstSpan w, ConstSpan theta, Count doubtful)
    : x_(std::move(x)), kinks_(std::move(kinks)), theta_(theta.begin(), theta.end()) {
  const Count count = theta.empty() ? x_.rows : rows_to_keep(x_, doubtful);
  if (count < x_.rows) {
    clearances_.resize(x_.rows);
    multiply(x_, w, clearances_);
    for (Index i = 0; i < x_.rows; ++i) {
      const Kink& kink = kinks_[i];
      clearances_[i] =
          kink.width() > 0 ? clearance(kink, theta[i], clearances_[i] - kink.at) : infinity;
    }
  }
  keep(count);
}

void RowSet::keep(Count count) {
  kept_.clear();
  if (real(count) >= all_rows_from * x_.rows) {
    clearances_.clear();
    kept_.resize(x_.rows);
    return std::iota(kept_.begin(), kept_.end(), 0);
  }
  Vector outside = clearances_;
  std::ranges::nth_element(outside, outside.begin() + count);
  const double furthest = outside[count];
  constant_ = 0;
  for (Index i = 0; i < x_.rows; ++i) {
    if (clearances_[i] <= furthest) kept_.push_back(i);
    outside[i] = clearances_[i] <= furthest ? 0 : theta_[i];
    constant_ -= outside[i] * kinks_[i].at;
  }
  gradient_.resize(x_.columns);
  multiply_transposed(x_, outside, gradient_);
}

void RowSet::widen() { keep(4 * size()); }

// Many crossed rows show only that the solution went too far, and not which rows matter.
bool RowSet::admit_crossed(ConstSpan w) {
  if (!partial()) return false;
  Vector scores(x_.rows);
  multiply(x_, w, scores);
  std::vector<Index> crossed;
  for (Index i = 0; i < x_.rows; ++i) {
    const double excess = scores[i] - kinks_[i].at;
    const bool crosses = excess != 0 && kinks_[i].slope(excess) != theta_[i];
    if (crosses && !std::ranges::binary_search(kept_, i)) crossed.push_back(i);
  }
  if (crossed.empty()) return false;
  if (std::ssize(crossed) > size()) {
    widen();
    return true;
  }
  for (const Index i : crossed) clearances_[i] = 0;
  keep(size() + size() / 2 + std::ssize(crossed));
  return true;
}

void RowSet::add_to(Pieces& pieces) const {
  if (!partial()) return pieces.add_data(as_data(x_), kinks_);
  std::vector<Kink> kinks;
  for (const Index i : kept_) kinks.push_back(kinks_[i]);
  pieces.add_data(as_data(rows_at(x_, kept_)), kinks);
}

void RowSet::add_to(QuadraticModel& model) const {
  if (!partial()) return;
  model.value += simd::dot(gradient_, model.centre) + constant_;
  simd::add_scaled(1, gradient_, model.gradient);
}

void RowSet::append_multipliers(Vector& y) const {
  if (theta_.empty()) return;
  for (const Index i : kept_) y.push_back(theta_[i]);
}

void RowSet::all_multipliers(ConstSpan y, Buffer<double>& theta) const {
  theta.assign(theta_.begin(), theta_.end());
  theta.resize(x_.rows);
  for (std::size_t k = 0; k < kept_.size(); ++k) theta[kept_[k]] = y[k];
}

}  // namespace grnm
