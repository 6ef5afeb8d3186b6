#include "core/cost.hpp"
#include "interior/normal_matrix.hpp"
#include "linear/sparse_ldl.hpp"

namespace grnm {
namespace {

// The share of each diagonal entry's scale that is added to it: at first, and at least. It rises
// by `raise` while a pivot has the wrong sign, and falls when refinement is slow.
constexpr double first_regularisation = 1e-10;
constexpr double least_regularisation = 1e-15;
constexpr double most_regularisation = 1e-3;
constexpr double raise = 100;

/// A quasi-definite matrix has an LDL' factor in any symmetric order (Vanderbei 1995), so the order
/// goes by fill alone. Rows of one entry are eliminated first.
class QuasiDefiniteFactor final : public KktFactor {
 public:
  explicit QuasiDefiniteFactor(const KktStructure& structure)
      : structure_(structure), pieces_(structure.pieces), size_(pieces_.variables()) {
    for (Index row = 0; row < pieces_.rows(); ++row) {
      (pieces_.length(row) > 1 ? kept_ : short_).push_back(row);
    }
    rows_ = pieces_.select(kept_);
    short_rows_ = pieces_.select(short_);
    std::vector<SparseMatrix::Entry> entries;
    for_each_entry([&](Index i, Index j, double /*value*/) { entries.push_back({i, j}); });
    slots_.resize(entries.size());
    matrix_.emplace(size_ + static_cast<Index>(kept_.size()), entries, slots_);
    ldl_ = std::make_unique<SparseLdl>(*matrix_);
  }

  void factor(const KktValues& values) override {
    weights_.assign(values.barrier.size(), 0.0);
    Vector sums(matrix_->slot_count());
    auto slot = slots_.begin();
    for_each_entry([&](Index /*i*/, Index /*j*/, double value) { sums[*slot++] = value; });
    simd::add_scaled(1, values.diagonal, sums);
    if (structure_.hessian != nullptr) simd::add_scaled(1, structure_.hessian->diagonal(), sums);
    for (std::size_t i = 0; i < short_.size(); ++i) {
      const double weight = weights_[short_[i]] = 1 / values.barrier[short_[i]];
      short_rows_.for_each(Count(i), [&](Index j, double b) { sums[j] += weight * b * b; });
    }
    Vector scale = values.metric;
    for (std::size_t i = 0; i < kept_.size(); ++i) {
      sums[size_ + i] = -values.barrier[kept_[i]];
      scale.push_back(kept_[i] < pieces_.kink_count() ? -values.row_sizes[kept_[i]] : 0);
    }
    matrix_->assign(sums);
    if (std::exchange(sharpen_, false)) regularisation_ = std::max(regularisation_ / 10, least_);
    for (Vector shift(scale.size());;) {
      for (std::size_t j = 0; j < shift.size(); ++j) shift[j] = regularisation_ * scale[j];
      ++structure_.monitor.summary().factorizations;
      if (ldl_->factor(shift) || regularisation_ > most_regularisation) break;
      least_ = std::min(10 * regularisation_, first_regularisation);
      regularisation_ *= raise;
    }
  }

  void solve(const PrimalDual& rhs, PrimalDual& x, Vector& bw, double /*reduction*/) override {
    const Count kinks = pieces_.kink_count();
    all_ = rhs.w;
    for (std::size_t i = 0; i < short_.size() && short_[i] < kinks; ++i) {
      short_rows_.add_line(Count(i), weights_[short_[i]] * rhs.y[short_[i]], all_.data());
    }
    for (const Index row : kept_) all_.push_back(row < kinks ? rhs.y[row] : 0);
    ldl_->solve(all_);
    std::copy_n(all_.begin(), size_, x.w.begin());
    pieces_.multiply(x.w, bw);
    for (Count k = 0; k < kinks; ++k) x.y[k] = weights_[k] * (bw[k] - rhs.y[k]);
    for (std::size_t i = 0; i < kept_.size() && kept_[i] < kinks; ++i)
      x.y[kept_[i]] = all_[size_ + i];
  }

  void sharpen() override { sharpen_ = true; }
  [[nodiscard]] LinearSolver kind() const override { return LinearSolver::cholmod; }
  [[nodiscard]] double factor_cost() const override { return ldl_->factor_cost(); }
  [[nodiscard]] double solve_cost() const override {
    return ldl_->solve_cost() + 2 * rows_.work() + row_cost * real(pieces_.rows());
  }

 private:
  // Visits the entries below the diagonal.
  template <class Visit>
  void for_each_entry(const Visit& visit) const {
    const Hessian* hessian = structure_.hessian;
    for (Index j = 0; hessian != nullptr && j < size_; ++j) {
      const auto below = [&](Index i, double value) {
        if (i > j) visit(i, j, value);
      };
      if (hessian->sparse() != nullptr) hessian->sparse()->off_diagonal().for_each(j, below);
      for (Index i = j; hessian->dense() != nullptr && i < size_; ++i) {
        below(i, hessian->dense()->begin_of(j)[i]);
      }
    }
    InputMatrix(rows_).for_each_entry([&](Index i, Index j, double b) { visit(size_ + i, j, b); });
  }

  KktStructure structure_;
  const Pieces& pieces_;
  Index size_;
  std::vector<Index> kept_, short_;
  Matrix rows_, short_rows_;
  std::vector<Index> slots_;
  std::optional<SparseMatrix> matrix_;
  std::unique_ptr<SparseLdl> ldl_;
  Vector weights_, all_;
  double regularisation_ = first_regularisation;
  double least_ = least_regularisation;  ///< Raised by each failure.
  bool sharpen_ = false;
};

}  // namespace

std::unique_ptr<KktFactor> quasi_definite_factor(const KktStructure& structure) {
  return std::make_unique<QuasiDefiniteFactor>(structure);
}

}  // namespace grnm
