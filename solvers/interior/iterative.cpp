// Conjugate gradients for the Newton system, in the space of the rows or of the variables.

#include "interior/iterative.hpp"

#include "core/cost.hpp"
#include "core/memory.hpp"
#include "matrix/gather.hpp"
#include "matrix/gram.hpp"

namespace grnm {
namespace {

constexpr int most_products = 1000;

// No entry of the rows' preconditioner is below this share of the mean, or a row that lies in the
// heavy columns alone would cost Woodbury's identity its digits.
constexpr double least_diagonal = 1e-4;

// A factor of this many columns costs next to nothing; one of more than the most costs too much.
constexpr Index free_block = 200;
constexpr Index largest_block = 2000;

// A variable is tied to others if its rows weigh this many times its own terms, those included.
constexpr double tied_ratio = 2;

// So many that solving with their factor costs about half a product.
Index affordable_block(double entries) {
  return std::min(static_cast<Index>(std::sqrt(entries) / 1.5), largest_block);
}

// The `count` columns of the greatest weight, increasing.
std::vector<Index> heaviest(ConstSpan weights, Index count) {
  std::vector<Index> columns(weights.size());
  std::iota(columns.begin(), columns.end(), 0);
  std::ranges::nth_element(columns, columns.begin() + count - 1, {},
                           [&](Index j) { return -weights[j]; });
  columns.resize(count);
  std::ranges::sort(columns);
  return columns;
}

Matrix columns_of(const Matrix& x, Indices columns) {
  return gather(x, columns, {}, x.dense() ? Storage::dense_columns : Storage::sparse_rows);
}

// Returns the number of products.
template <class Multiply, class Precondition>
int conjugate_gradients(const Multiply& multiply_by, const Precondition& precondition,
                        ConstSpan rhs, Span x, double reduction, int most, Monitor& monitor) {
  Vector residual(rhs.begin(), rhs.end());
  Vector direction(x.size());
  Vector image(x.size());
  std::ranges::fill(x, 0.0);
  precondition(residual, direction);
  double size = simd::dot(residual, direction);
  const double enough = square(reduction) * size;
  int products = 0;
  while (products < most && size > enough && !monitor.expired()) {
    ++products;
    multiply_by(direction, image);
    const double length = size / simd::dot(direction, image);
    if (!(length > 0 && length < infinity)) break;
    simd::add_scaled(length, direction, x);
    simd::add_scaled(-length, image, residual);
    precondition(residual, image);
    const double before = std::exchange(size, simd::dot(residual, image));
    for (std::size_t i = 0; i < x.size(); ++i)
      direction[i] = image[i] + size / before * direction[i];
  }
  return products;
}

/// The normal matrix by its products. The preconditioner is its diagonal, and a dense block for the
/// variables that the rows tie most strongly to others. Near a solution those are its support, and
/// no smaller block helps. So once an iteration's products have cost as much as a block of all the
/// tied variables, that is bought.
class IterativeNormal final : public NormalMatrix {
 public:
  IterativeNormal(const KktStructure& structure, double products)
      : structure_(structure),
        parts_{structure.pieces.own(), structure.pieces.data()},
        size_(structure.pieces.variables()),
        work_(parts_[0].work() + parts_[1].work()),
        products_(products),
        least_block_(std::min(size_, std::max(affordable_block(work_), free_block))) {}

  void assemble(ConstSpan diagonal, ConstSpan weights) override {
    diagonal_.assign(diagonal.begin(), diagonal.end());
    weights_.assign(weights.begin(), weights.end());
    whole_diagonal_ = diagonal_;
    Hessian* hessian = structure_.hessian;
    if (hessian != nullptr) simd::add_scaled(1, hessian->diagonal(), whole_diagonal_);
    ties_.resize(size_);
    for_each_part([&](const Matrix& x, ConstSpan own) {
      weighted_squares(x, own, ties_);
      simd::add_scaled(1, ties_, whole_diagonal_);
    });
    Vector alone = diagonal_;  // What ties a variable to no other.
    for (Count k = 0; k < structure_.pieces.term_rows(); ++k)
      alone[parts_[0].indices[k]] += weights[k];
    for (Index j = 0; j < size_; ++j) ties_[j] = whole_diagonal_[j] / alone[j];
    tied_ =
        static_cast<Index>(std::ranges::count_if(ties_, [](double t) { return t > tied_ratio; }));
    rent_ = 0;
    factor_block();
  }

  void solve(ConstSpan rhs, Span x, double reduction) override {
    if (!bought_ && price() < infinity) {
      const double affordable = std::max(price() - rent_, 0.0) / product_cost();
      const int most = static_cast<int>(std::min(affordable, real(most_products)));
      const int products = iterate(rhs, x, reduction, most);
      rent_ += products * product_cost();
      if (products < most || most == most_products) return;
      bought_ = true;
      factor_block();
    }
    iterate(rhs, x, reduction, most_products);
  }

  [[nodiscard]] LinearSolver kind() const override { return LinearSolver::cg; }
  [[nodiscard]] double factor_cost() const override { return products_ * product_cost(); }
  [[nodiscard]] double solve_cost() const override { return factor_cost() / 2; }
  [[nodiscard]] double spent() const override { return spent_; }

 private:
  [[nodiscard]] double price() const {
    const bool helps = tied_ > least_block_ && fits_in_memory(24 * square(tied_));
    return helps ? cost::dense_factor(tied_) : infinity;
  }

  void factor_block() {
    Hessian* hessian = structure_.hessian;
    const Index count = bought_ && price() < infinity ? tied_ : least_block_;
    if (count != std::ssize(block_))
      factor_.emplace(count, LinearSolver::dense, structure_.monitor);
    block_ = heaviest(ties_, count);
    const Span values = factor_->values();
    std::ranges::fill(values, 0.0);
    for (Count k = 0; k < count; ++k) {
      if (hessian != nullptr && is_stored(*hessian)) {
        hessian->column(block_[k], block_, &values[k * count]);
      } else if (hessian != nullptr) {
        values[k * count + k] = hessian->diagonal()[block_[k]];
      }
      values[k * count + k] += diagonal_[block_[k]];
    }
    for_each_part([&](const Matrix& x, ConstSpan own) {
      gram_columns(columns_of(x, block_), own, 0, values, 1);
    });
    factor_->changed();
  }

  int iterate(ConstSpan rhs, Span x, double reduction, int most) {
    std::vector<Index> all(size_);
    std::iota(all.begin(), all.end(), 0);
    Vector part(size_);
    Vector scores;
    const auto multiply_by = [&](ConstSpan v, Span out) {
      std::ranges::fill(out, 0.0);
      if (structure_.hessian != nullptr) structure_.hessian->multiply(v, all, out);
      for (Index j = 0; j < size_; ++j) out[j] += diagonal_[j] * v[j];
      for_each_part([&](const Matrix& rows, ConstSpan own) {
        scores.resize(rows.rows);
        multiply(rows, v, scores);
        simd::weigh(1, own.data(), scores.data(), rows.rows);
        multiply_transposed(rows, scores, part);
        simd::add_scaled(1, part, out);
      });
    };
    Vector inside(block_.size());
    Vector solved(block_.size());
    const auto precondition = [&](ConstSpan r, Span out) {
      for (Index j = 0; j < size_; ++j) out[j] = r[j] / whole_diagonal_[j];
      for (std::size_t k = 0; k < block_.size(); ++k) inside[k] = r[block_[k]];
      factor_->solve(inside, solved);
      for (std::size_t k = 0; k < block_.size(); ++k) out[block_[k]] = solved[k];
    };
    const int products =
        conjugate_gradients(multiply_by, precondition, rhs, x, reduction, most, structure_.monitor);
    spent_ += products * product_cost();
    return products;
  }

  [[nodiscard]] double product_cost() const {
    return cost::sparse_product(2 * work_, size_ + parts_[1].rows) +
           cost::dense_solve(std::max(real(block_.size()), real(least_block_)));
  }

  template <class Visit>
  void for_each_part(const Visit& visit) const {
    if (parts_[0].rows > 0) visit(parts_[0], ConstSpan(weights_).first(parts_[0].rows));
    if (parts_[1].rows > 0) visit(parts_[1], ConstSpan(weights_).subspan(parts_[0].rows));
  }

  KktStructure structure_;
  std::array<Matrix, 2> parts_;
  Index size_;
  double work_;
  double products_;
  double spent_ = 0;
  double rent_ = 0;  ///< The cost of the products since the last assembly.
  Index least_block_;
  Index tied_ = 0;
  bool bought_ = false;
  std::vector<Index> block_;
  std::optional<DenseSystem> factor_;
  Vector ties_, diagonal_, weights_, whole_diagonal_;
};

}  // namespace

std::unique_ptr<NormalMatrix> iterative_normal_matrix(const KktStructure& structure,
                                                      double products) {
  return std::make_unique<IterativeNormal>(structure, products);
}

SchurIteration::SchurIteration(const Matrix& u, Monitor& monitor)
    : u_(u),
      monitor_(monitor),
      row_inverse_(u.rows),
      heavy_count_(
          std::clamp(std::min(affordable_block(real(u.entries())), u.rows / 2), 1, u.columns)),
      capacitance_(heavy_count_, LinearSolver::dense, monitor) {}

void SchurIteration::assemble(ConstSpan diagonal, Vector barrier) {
  barrier_ = std::move(barrier);
  inverse_.resize(diagonal.size());
  for (std::size_t j = 0; j < diagonal.size(); ++j) inverse_[j] = 1 / diagonal[j];
  multiply_squares(u_, inverse_, row_inverse_);
  for (Index i = 0; i < u_.rows; ++i) row_inverse_[i] = 1 / (row_inverse_[i] + barrier_[i]);
  Vector light(u_.columns);
  weighted_squares(u_, row_inverse_, light);
  simd::weigh(1, inverse_.data(), light.data(), u_.columns);
  const std::vector<Index> columns = heaviest(light, heavy_count_);
  heavy_ = columns_of(u_, columns);

  light = inverse_;
  for (const Index j : columns) light[j] = 0;
  multiply_squares(u_, light, row_inverse_);
  const double floor = least_diagonal * simd::sum(row_inverse_.data(), u_.rows) / u_.rows;
  for (Index i = 0; i < u_.rows; ++i) row_inverse_[i] = 1 / (row_inverse_[i] + barrier_[i] + floor);
  gram_columns(heavy_, row_inverse_, 0, capacitance_.values());
  for (Count k = 0; k < heavy_count_; ++k) {
    capacitance_.values()[k * heavy_count_ + k] += diagonal[columns[k]];
  }
  capacitance_.changed();
}

void SchurIteration::solve(ConstSpan rhs, Span y, double reduction) {
  Vector step(u_.columns);
  const auto multiply_by = [&](ConstSpan v, Span out) {
    multiply_transposed(u_, v, step);
    simd::weigh(1, inverse_.data(), step.data(), u_.columns);
    multiply(u_, step, out);
    for (Index i = 0; i < u_.rows; ++i) out[i] += barrier_[i] * v[i];
  };
  Vector inside(heavy_count_);
  Vector solved(heavy_count_);
  const auto precondition = [&](ConstSpan r, Span out) {
    for (Index i = 0; i < u_.rows; ++i) out[i] = row_inverse_[i] * r[i];
    multiply_transposed(heavy_, out, inside);
    capacitance_.solve(inside, solved);
    multiply(heavy_, solved, out);
    for (Index i = 0; i < u_.rows; ++i) out[i] = row_inverse_[i] * (r[i] - out[i]);
  };
  const int products =
      conjugate_gradients(multiply_by, precondition, rhs, y, reduction, most_products, monitor_);
  spent_ += products * (u_.work() + heavy_.work() + u_.columns);
}

}  // namespace grnm
