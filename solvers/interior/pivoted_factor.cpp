#include "core/cost.hpp"
#include "core/stop.hpp"
#include "interior/normal_matrix.hpp"
#include "matrix/blas.hpp"

// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
void dgetrf_(const int*, const int*, double*, const int*, int*, int*);
void dgetrs_(const char*, const int*, const int*, const double*, const int*, const int*, double*,
             const int*, int*, std::size_t);
}
// NOLINTEND(readability-identifier-naming)

namespace grnm {
namespace {

// The rows of the data stay in the matrix up to this many for each variable, and this many more.
constexpr Count rows_per_variable = 2;
constexpr Count spare_rows = 150;

// LAPACK has no stop points, so a factor that would take longer than this is not offered.
constexpr double longest_call = 4e8;

/// Gaussian elimination with partial pivoting on the whole matrix, which needs no regularisation.
/// Each equation is scaled by its price, so that the pivots go to those that matter most.
class PivotedFactor final : public KktFactor {
 public:
  explicit PivotedFactor(const KktStructure& structure)
      : structure_(structure), pieces_(structure.pieces), size_(pieces_.variables()) {
    const bool data = pieces_.data().rows <= rows_per_variable * size_ + spare_rows;
    for (Index row = 0; row < (data ? pieces_.kink_count() : pieces_.own_rows()); ++row) {
      if (pieces_.length(row) > 1) kept_.push_back(row);
    }
    order_ = size_ + static_cast<Index>(kept_.size());
  }

  void factor(const KktValues& values) override {
    if (lu_.empty()) rows_ = pieces_.select(kept_);
    weights_.resize(values.barrier.size());
    for (std::size_t k = 0; k < weights_.size(); ++k) weights_[k] = 1 / values.barrier[k];
    for (const Index row : kept_) weights_[row] = 0;
    Vector normal(Count{size_} * size_);
    fill_normal_matrix(structure_, pieces_.own(), values.diagonal, weights_, normal);
    lu_.assign(Count{order_} * order_, 0.0);
    const auto entry = [&](Count i, Count j) -> double& { return lu_[j * order_ + i]; };
    for (Count j = 0; j < size_; ++j) std::copy_n(&normal[j * size_], size_, &entry(0, j));
    InputMatrix(rows_).for_each_entry(
        [&](Index i, Index j, double b) { entry(size_ + i, j) = entry(j, size_ + i) = b; });
    scales_ = values.prices.w;
    for (Index i = 0; i < std::ssize(kept_); ++i) {
      entry(size_ + i, size_ + i) = -values.barrier[kept_[i]];
      scales_.push_back(values.prices.y[kept_[i]]);
    }
    for (Count j = 0; j < order_; ++j) simd::weigh(1, scales_.data(), &entry(0, j), order_);
    pivots_.resize(order_);
    ++structure_.monitor.summary().factorizations;
    stop_point(factor_cost());
    int info = 0;  // A zero pivot gives a solution that is not finite, which ends the path.
    const blas::Serial serial;
    dgetrf_(&order_, &order_, lu_.data(), &order_, pivots_.data(), &info);
  }

  void solve(const PrimalDual& rhs, PrimalDual& x, Vector& bw, double /*reduction*/) override {
    for (std::size_t k = 0; k < rhs.y.size(); ++k) x.y[k] = weights_[k] * rhs.y[k];
    Vector all(size_);
    pieces_.multiply_transposed(x.y, all);
    simd::add_scaled(1, rhs.w, all);
    for (const Index row : kept_) all.push_back(rhs.y[row]);
    simd::weigh(1, scales_.data(), all.data(), order_);
    {
      const int one = 1;
      int info = 0;
      const blas::Serial serial;
      dgetrs_("N", &order_, &one, lu_.data(), &order_, pivots_.data(), all.data(), &order_, &info,
              1);
    }
    std::copy_n(all.begin(), size_, x.w.begin());
    pieces_.multiply(x.w, bw);
    for (std::size_t k = 0; k < rhs.y.size(); ++k) x.y[k] = weights_[k] * (bw[k] - rhs.y[k]);
    for (std::size_t i = 0; i < kept_.size(); ++i) x.y[kept_[i]] = all[size_ + i];
  }

  [[nodiscard]] LinearSolver kind() const override { return LinearSolver::dense; }
  [[nodiscard]] double factor_cost() const override {
    const double lu = 2 * cost::dense_factor(order_);
    return lu < longest_call ? lu + dense_normal_cost(pieces_) : infinity;
  }
  [[nodiscard]] double solve_cost() const override {
    return 2 * (cost::dense_solve(order_) + pieces_.own().work() + pieces_.data().work());
  }

 private:
  KktStructure structure_;
  const Pieces& pieces_;
  Index size_;
  Index order_;
  std::vector<Index> kept_;  ///< The rows that are not eliminated first.
  Matrix rows_;
  Vector weights_, scales_, lu_;
  std::vector<int> pivots_;
};

}  // namespace

std::unique_ptr<KktFactor> pivoted_factor(const KktStructure& structure) {
  return std::make_unique<PivotedFactor>(structure);
}

}  // namespace grnm
