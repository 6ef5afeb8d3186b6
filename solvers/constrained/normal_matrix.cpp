#include "constrained/normal_matrix.hpp"

#include <optional>

#include "core/platform.hpp"
#include "linear/dense_cholesky.hpp"
#include "linear/dense_matrix.hpp"
#include "linear/shifted_solver.hpp"
#include "linear/sparse_cholesky.hpp"
#include "matrix/gather.hpp"
#include "matrix/gram.hpp"

namespace grnm {
namespace {

// What X' diag(weights) X costs. A pair in a sparse row is about 15 times dearer than in BLAS.
double weighted_gram_cost(const Matrix& x, bool dense) {
  if (dense) return real(x.rows) * x.columns * (0.02 * x.columns + 0.5);
  double pairs = 0;
  for (Count i = 0; i < x.rows; ++i) pairs += square(real(x.start(i + 1) - x.start(i))) / 2;
  return 0.6 * pairs;
}

bool is_cheaper_dense(const Matrix& x) {
  return x.dense() || weighted_gram_cost(x, true) < weighted_gram_cost(x, false);
}

class DenseNormal final : public NormalMatrix {
 public:
  DenseNormal(const Pieces& pieces, const Hessian* hessian, Monitor& monitor)
      : pieces_(pieces),
        hessian_(hessian),
        own_(pieces.own()),
        matrix_(pieces.variables()),
        solver_(matrix_, std::make_unique<DenseCholesky>(matrix_, monitor)) {
    if (!is_cheaper_dense(own_)) return;
    std::vector<Index> all(own_.columns);
    std::iota(all.begin(), all.end(), 0);
    own_ = gather(own_, all, {}, Storage::dense_columns);
  }

  void assemble(ConstSpan diagonal, ConstSpan weights) override {
    const Count size = matrix_.size();
    const Span values = matrix_.values();
    if (const auto* dense = dynamic_cast<const DenseMatrix*>(hessian_)) {
      std::copy_n(dense->begin_of(0), values.size(), values.begin());
    } else {
      std::ranges::fill(values, 0.0);
      const auto* sparse = dynamic_cast<const SparseMatrix*>(hessian_);
      for (Index j = 0; hessian_ != nullptr && j < size; ++j) {
        values[j * size + j] = hessian_->diagonal()[j];
        if (sparse != nullptr) sparse->off_diagonal().add_line(j, 1, &values[j * size]);
      }
    }
    for (Count j = 0; j < size; ++j) values[j * size + j] += diagonal[j];
    if (own_.rows > 0) gram_columns(own_, weights.first(own_.rows), 0, values, 1);
    if (pieces_.data().rows > 0) {
      gram_columns(pieces_.data(), weights.subspan(own_.rows), 0, values, 1);
    }
    matrix_.changed();
    solver_.changed();
  }

  void solve(ConstSpan rhs, Span x) override { solver_.solve(rhs, x); }
  [[nodiscard]] ConstSpan diagonal() const override { return matrix_.diagonal(); }
  [[nodiscard]] double factor_cost() const override { return dense_normal_cost(pieces_); }
  [[nodiscard]] double solve_cost() const override { return 0.3 * square(matrix_.size()); }

 private:
  const Pieces& pieces_;
  const Hessian* hessian_;
  Matrix own_;
  DenseMatrix matrix_;
  ShiftedSolver<DenseCholesky> solver_;
};

class SparseNormal final : public NormalMatrix {
 public:
  SparseNormal(const Pieces& pieces, const Hessian* hessian, Count longest, Monitor& monitor)
      : pieces_(pieces),
        hessian_(hessian),
        sparse_(dynamic_cast<const SparseMatrix*>(hessian)),
        longest_(longest),
        sums_(pieces.variables()) {
    std::vector<SparseMatrix::Entry> pattern;
    for_each_pair([](Count /*row*/, Index /*j*/, double /*product*/) {},
                  [&](Count /*row*/, Index i, Index j, double /*product*/) {
                    pattern.push_back({i, j});
                  });
    if (pattern.empty()) return;
    slots_.resize(pattern.size());
    matrix_.emplace(pieces.variables(), pattern, slots_);
    sums_.resize(matrix_->slot_count());
    auto cholesky = std::make_unique<SparseCholesky>(*matrix_, monitor);
    factor_cost_ = has_room_for(cholesky->factor_bytes()) ? cholesky->factor_cost() : infinity;
    solve_cost_ = 0.2 * cholesky->factor_bytes();
    solver_.emplace(*matrix_, std::move(cholesky));
  }

  void assemble(ConstSpan diagonal, ConstSpan weights) override {
    std::fill(std::ranges::copy(diagonal, sums_.begin()).out, sums_.end(), 0.0);
    if (hessian_ != nullptr) simd::add_scaled(1, hessian_->diagonal(), sums_);
    const Index* slot = slots_.data();
    for_each_pair([&](Count row, Index j, double product) { sums_[j] += weights[row] * product; },
                  [&](Count row, Index /*i*/, Index /*j*/, double product) {
                    sums_[*slot++] += (row < 0 ? 1 : weights[row]) * product;
                  });
    if (is_diagonal()) return;
    matrix_->assign(sums_);
    solver_->changed();
  }

  void solve(ConstSpan rhs, Span x) override {
    if (solver_) return solver_->solve(rhs, x);
    for (std::size_t j = 0; j < x.size(); ++j) x[j] = rhs[j] / sums_[j];
  }

  [[nodiscard]] ConstSpan diagonal() const override {
    return ConstSpan(sums_).first(pieces_.variables());
  }
  [[nodiscard]] bool is_diagonal() const override { return !matrix_; }
  [[nodiscard]] double factor_cost() const override {
    return factor_cost_ + 3 * real(slots_.size());
  }
  [[nodiscard]] double solve_cost() const override { return solve_cost_ + pieces_.variables(); }

 private:
  // Visits the products of two entries of each short row, and as row -1 the Hessian's entries.
  template <class OnDiagonal, class OffDiagonal>
  void for_each_pair(const OnDiagonal& on_diagonal, const OffDiagonal& off_diagonal) const {
    for (Index j = 0; sparse_ != nullptr && j < sparse_->size(); ++j) {
      sparse_->off_diagonal().for_each(j, [&](Index i, double value) {
        if (i < j) off_diagonal(-1, i, j, value);
      });
    }
    Count row = 0;
    for (const Matrix& x : {pieces_.own(), pieces_.data()}) {
      const auto value = [&](Count k) { return x.values != nullptr ? x.values[k] : 1; };
      for (Count i = 0; i < x.rows && !x.dense(); ++i, ++row) {
        if (x.offsets[i + 1] - x.offsets[i] > longest_) continue;
        for (Count a = x.offsets[i]; a < x.offsets[i + 1]; ++a) {
          on_diagonal(row, x.indices[a], square(value(a)));
          for (Count b = x.offsets[i]; b < a; ++b) {
            off_diagonal(row, x.indices[a], x.indices[b], value(a) * value(b));
          }
        }
      }
    }
  }

  const Pieces& pieces_;
  const Hessian* hessian_;
  const SparseMatrix* sparse_;
  Count longest_;
  std::vector<Index> slots_;
  Vector sums_;
  std::optional<SparseMatrix> matrix_;  ///< None if S is diagonal.
  std::optional<ShiftedSolver<SparseCholesky>> solver_;
  double factor_cost_ = 0;
  double solve_cost_ = 0;
};

}  // namespace

bool has_room_for(double bytes) {
  constexpr double trifle = 1e7;  // Asking for the memory would cost more than a small fit.
  return bytes < trifle || bytes < 0.7 * available_memory();
}

Count row_length(const Pieces& pieces, Count row) {
  const bool own = row < pieces.own_rows();
  if (!own && pieces.data().dense()) return std::numeric_limits<Index>::max();
  const Count* offsets =
      own ? pieces.own().offsets + row : pieces.data().offsets + (row - pieces.own_rows());
  return offsets[1] - offsets[0];
}

double dense_normal_cost(const Pieces& pieces) {
  const double size = pieces.variables();
  if (!has_room_for(24 * size * size)) return infinity;
  const Matrix own = pieces.own();
  return cost::dense_factor(size) + weighted_gram_cost(own, is_cheaper_dense(own)) +
         weighted_gram_cost(pieces.data(), pieces.data().dense());
}

std::unique_ptr<NormalMatrix> dense_normal_matrix(const Pieces& pieces, const Hessian* hessian,
                                                  Monitor& monitor) {
  return std::make_unique<DenseNormal>(pieces, hessian, monitor);
}

std::unique_ptr<NormalMatrix> sparse_normal_matrix(const Pieces& pieces, const Hessian* hessian,
                                                   Count longest, Monitor& monitor) {
  return std::make_unique<SparseNormal>(pieces, hessian, longest, monitor);
}

}  // namespace grnm
