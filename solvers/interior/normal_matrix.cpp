#include "interior/normal_matrix.hpp"

#include "core/cost.hpp"
#include "core/memory.hpp"
#include "linear/sparse_gram.hpp"
#include "matrix/gather.hpp"
#include "matrix/gram.hpp"

namespace grnm {
namespace {

double weighted_gram_cost(const Matrix& x, bool dense) {
  if (x.rows == 0) return 0;
  return dense ? cost::dense_gram(x.rows, x.columns)
               : cost::sparse_product(real(SparseGram::pairs(x) + x.entries()), 0);
}

bool is_cheaper_dense(const Matrix& x) {
  return x.dense() || weighted_gram_cost(x, true) < weighted_gram_cost(x, false);
}

class DenseNormal final : public NormalMatrix {
 public:
  explicit DenseNormal(const KktStructure& structure)
      : structure_(structure),
        own_(structure.pieces.own()),
        system_(own_.columns, structure.wanted, structure.monitor),
        factor_cost_(dense_normal_cost(structure.pieces)) {
    if (is_cheaper_dense(own_)) own_ = stored_as(own_, Storage::dense_columns);
  }

  void assemble(ConstSpan diagonal, ConstSpan weights) override {
    fill_normal_matrix(structure_, own_, diagonal, weights, system_.values());
    system_.changed();
  }
  void solve(ConstSpan rhs, Span x, double /*reduction*/) override { system_.solve(rhs, x); }
  [[nodiscard]] LinearSolver kind() const override { return system_.kind(); }
  [[nodiscard]] double factor_cost() const override { return factor_cost_; }
  [[nodiscard]] double solve_cost() const override { return cost::dense_solve(own_.columns); }

 private:
  KktStructure structure_;
  Matrix own_;
  DenseSystem system_;
  double factor_cost_;
};

class SparseNormal final : public NormalMatrix {
 public:
  SparseNormal(const KktStructure& structure, Count longest) : hessian_(structure.hessian) {
    const Pieces& pieces = structure.pieces;
    for (Index row = 0; row < pieces.rows(); ++row) {
      if (pieces.length(row) <= longest) rows_.push_back(row);
    }
    std::vector<SparseMatrix::Entry> entries;
    for_each_hessian_entry([&](Index i, Index j, double /*value*/) { entries.push_back({i, j}); });
    gram_.emplace(pieces.select(rows_), alone_, entries);
    const SparseMatrix& matrix = gram_->matrix();
    solve_cost_ = matrix.size();
    if (matrix.slot_count() == matrix.size() && !is_sparse_factor(structure.wanted)) return;
    const LinearSolver wanted =
        is_sparse_factor(structure.wanted) ? structure.wanted : LinearSolver::automatic;
    auto cholesky = std::make_unique<SparseCholesky>(matrix, structure.monitor, wanted);
    factor_cost_ = fits_in_memory(cholesky->factor_bytes()) ? cholesky->factor_cost() : infinity;
    solve_cost_ = cholesky->solve_cost();
    kind_ = cholesky->kind();
    solver_.emplace(matrix, std::move(cholesky));
  }

  void assemble(ConstSpan diagonal, ConstSpan weights) override {
    weights_.resize(rows_.size());
    for (std::size_t i = 0; i < rows_.size(); ++i) weights_[i] = weights[rows_[i]];
    const Span sums = gram_->sum(weights_);
    simd::add_scaled(1, diagonal, sums);
    if (hessian_ != nullptr) simd::add_scaled(1, hessian_->diagonal(), sums);
    auto slot = gram_->extra_slots().begin();
    for_each_hessian_entry([&](Index /*i*/, Index /*j*/, double value) { sums[*slot++] += value; });
    gram_->matrix().assign(sums);
    if (solver_) solver_->changed();
    if (!solver_) diagonal_ = gram_->matrix().diagonal();
  }

  void solve(ConstSpan rhs, Span x, double /*reduction*/) override {
    if (solver_) return solver_->solve(rhs, x);
    for (std::size_t j = 0; j < x.size(); ++j) x[j] = rhs[j] / diagonal_[j];
  }

  [[nodiscard]] ConstSpan diagonal() const override { return diagonal_; }
  [[nodiscard]] LinearSolver kind() const override { return kind_; }
  [[nodiscard]] double factor_cost() const override { return factor_cost_; }
  [[nodiscard]] double solve_cost() const override { return solve_cost_; }

 private:
  template <class Visit>
  void for_each_hessian_entry(const Visit& visit) const {
    const SparseMatrix* sparse = hessian_ != nullptr ? hessian_->sparse() : nullptr;
    for (Index j = 0; sparse != nullptr && j < sparse->size(); ++j) {
      sparse->off_diagonal().for_each(j, [&](Index i, double value) {
        if (i < j) visit(i, j, value);
      });
    }
  }

  const Hessian* hessian_;
  std::vector<Index> rows_;
  Reducer alone_;
  std::optional<SparseGram> gram_;
  std::optional<ShiftedSolver<SparseCholesky>> solver_;  ///< None if S is diagonal.
  Vector weights_;
  ConstSpan diagonal_;
  LinearSolver kind_ = LinearSolver::dense;
  double factor_cost_ = 0;
  double solve_cost_ = 0;
};

}  // namespace

DenseSystem::DenseSystem(Index size, LinearSolver wanted, Monitor& monitor) : matrix_(size) {
  if (!is_sparse_factor(wanted)) {
    dense_.emplace(matrix_, std::make_unique<DenseCholesky>(matrix_, monitor));
    return;
  }
  std::vector<SparseMatrix::Entry> entries;
  for (Index j = 0; j < size; ++j) {
    for (Index i = j; i < size; ++i) entries.push_back({i, j});
  }
  slots_.resize(entries.size());
  copy_.emplace(size, entries, slots_);
  sparse_.emplace(*copy_, std::make_unique<SparseCholesky>(*copy_, monitor, wanted));
  kind_ = wanted;
}

void DenseSystem::changed() {
  matrix_.changed();
  if (dense_) return dense_->changed();
  Vector sums(slots_.size());
  auto slot = slots_.begin();
  for (Index j = 0; j < matrix_.size(); ++j) {
    for (Index i = j; i < matrix_.size(); ++i) sums[*slot++] = matrix_.begin_of(j)[i];
  }
  copy_->assign(sums);
  sparse_->changed();
}

void fill_normal_matrix(const KktStructure& structure, const Matrix& own, ConstSpan diagonal,
                        ConstSpan weights, Span out) {
  const Count size = own.columns;
  const Hessian* hessian = structure.hessian;
  std::ranges::fill(out, 0.0);
  for (Index j = 0; j < size; ++j) {
    const Span column = out.subspan(j * size, size);
    if (hessian != nullptr && is_stored(*hessian)) {
      hessian->add_column(j, 1, column);
    } else if (hessian != nullptr) {
      column[j] = hessian->diagonal()[j];
    }
    column[j] += diagonal[j];
  }
  if (own.rows > 0) gram_columns(own, weights.first(own.rows), 0, out, 1);
  const Matrix& data = structure.pieces.data();
  if (data.rows > 0) gram_columns(data, weights.subspan(own.rows), 0, out, 1);
}

double dense_normal_cost(const Pieces& pieces) {
  const double size = pieces.variables();
  if (!fits_in_memory(24 * size * size)) return infinity;
  return cost::dense_factor(size) +
         weighted_gram_cost(pieces.own(), is_cheaper_dense(pieces.own())) +
         weighted_gram_cost(pieces.data(), pieces.data().dense());
}

std::unique_ptr<NormalMatrix> dense_normal_matrix(const KktStructure& structure) {
  return std::make_unique<DenseNormal>(structure);
}

std::unique_ptr<NormalMatrix> sparse_normal_matrix(const KktStructure& structure, Count longest) {
  return std::make_unique<SparseNormal>(structure, longest);
}

}  // namespace grnm
