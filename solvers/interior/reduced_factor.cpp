// The factor that eliminates the rows of B, and the choice among all factors.

#include "core/cost.hpp"
#include "core/memory.hpp"
#include "interior/border.hpp"

namespace grnm {
namespace {

// The least barrier in the factor, in units of the row's size. A row then outweighs the metric by
// at most the inverse, and leaves it the remaining digits. A row of one entry touches only the
// diagonal, and costs no digits.
constexpr double least_barrier = 1e-12;
constexpr double equality_barrier = 1e-8;

// Shares of the metric that are added to the diagonal, for variables that nothing else holds.
// Beside a border, the inverse of that share enters the Schur complement and costs it digits.
constexpr double normal_floor = 1e-13;
constexpr double bordered_floor = 1e-10;

// The limits on a row's length that are tried grow by this.
constexpr Count length_ratio = 4;

// A factor serves about this many iterations, which share its analysis, and each has these solves.
constexpr double path_iterations = 20;
constexpr double solves_per_iteration = 4;

// With equalities a normal matrix needs about this many times the solves, for refinement.
constexpr double equality_refinement = 2;

/// A normal matrix of the short rows, and a Border of the others.
class ReducedFactor final : public KktFactor {
 public:
  ReducedFactor(const KktStructure& structure, std::unique_ptr<NormalMatrix> normal, Count longest,
                bool iterative, double factor_cost, double solve_cost)
      : structure_(structure),
        pieces_(structure.pieces),
        normal_(std::move(normal)),
        longest_(longest),
        iterative_(iterative),
        factor_cost_(factor_cost),
        solve_cost_(solve_cost + 2 * (pieces_.own().work() + pieces_.data().work())) {}

  void factor(const KktValues& values) override {
    if (weights_.empty()) make_border();
    weights_.resize(values.barrier.size());
    for (Count k = 0; k < std::ssize(weights_); ++k) weights_[k] = 1 / barrier(values, k);
    Vector barriers;
    for (const Index row : long_rows()) barriers.push_back(1 / std::exchange(weights_[row], 0.0));
    Vector diagonal = values.diagonal;
    simd::add_scaled(border_ ? bordered_floor : normal_floor, values.metric, diagonal);
    normal_->assemble(diagonal, weights_);
    if (border_) border_->assemble(std::move(barriers));
  }

  void solve(const PrimalDual& rhs, PrimalDual& x, Vector& bw, double reduction) override {
    const Count kinks = pieces_.kink_count();
    gradient_.resize(rhs.w.size());
    for (Count k = 0; k < kinks; ++k) x.y[k] = weights_[k] * rhs.y[k];
    pieces_.multiply_transposed(x.y, gradient_);
    simd::add_scaled(1, rhs.w, gradient_);
    normal_->solve(gradient_, x.w, reduction);

    const Indices rows = long_rows();
    Vector y(rows.size());
    if (border_) {
      Vector excess(y.size());
      multiply(border_->matrix(), x.w, excess);
      for (std::size_t i = 0; i < y.size() && rows[i] < kinks; ++i) excess[i] -= rhs.y[rows[i]];
      border_->solve(excess, y, reduction);
      multiply_transposed(border_->matrix(), y, x.w);
      simd::add_scaled(-1, x.w, gradient_);
      normal_->solve(gradient_, x.w, reduction);
    }
    pieces_.multiply(x.w, bw);
    for (Count k = 0; k < kinks; ++k) x.y[k] = weights_[k] * (bw[k] - rhs.y[k]);
    for (std::size_t i = 0; i < y.size() && rows[i] < kinks; ++i) x.y[rows[i]] = y[i];
  }

  [[nodiscard]] LinearSolver kind() const override {
    return iterative_ ? LinearSolver::cg : normal_->kind();
  }
  [[nodiscard]] double factor_cost() const override { return factor_cost_; }
  [[nodiscard]] double solve_cost() const override {
    return solve_cost_ + row_cost * real(pieces_.rows());
  }
  [[nodiscard]] double spent() const override {
    return border_ ? border_->spent() : normal_->spent();
  }

 private:
  [[nodiscard]] Indices long_rows() const { return border_ ? border_->rows() : Indices(); }

  [[nodiscard]] double barrier(const KktValues& values, Count row) const {
    if (row >= pieces_.kink_count() || pieces_.length(row) <= 1) return values.barrier[row];
    const double share = pieces_.kinks()[row].is_equality() ? equality_barrier : least_barrier;
    return values.barrier[row] + share * values.row_sizes[row];
  }

  void make_border() {
    std::vector<Index> rows;
    for (Index row = 0; row < pieces_.rows(); ++row) {
      if (pieces_.length(row) > longest_) rows.push_back(row);
    }
    if (!rows.empty()) border_.emplace(structure_, std::move(rows), *normal_, iterative_);
  }

  KktStructure structure_;
  const Pieces& pieces_;
  std::unique_ptr<NormalMatrix> normal_;
  Count longest_;
  bool iterative_;
  double factor_cost_, solve_cost_;
  std::optional<Border> border_;
  Vector weights_, gradient_;
};

std::unique_ptr<KktFactor> without_border(const KktStructure& structure,
                                          std::unique_ptr<NormalMatrix> normal) {
  const double factor = normal->factor_cost();
  const double solve = normal->solve_cost();
  return std::make_unique<ReducedFactor>(structure, std::move(normal),
                                         std::numeric_limits<Count>::max(), false, factor, solve);
}

double iteration_cost(const KktFactor& factor) {
  const bool iterative = factor.kind() == LinearSolver::cg;
  return factor.factor_cost() + (iterative ? 1 : solves_per_iteration) * factor.solve_cost();
}

// With the rows beyond `longest` in a border. Null if that cannot cost less than `most_cost`.
std::unique_ptr<KktFactor> split_factor(const KktStructure& structure, Count longest,
                                        double products, double most_cost) {
  const Pieces& pieces = structure.pieces;
  const double size = pieces.variables();
  double pairs = 0;
  double rows = 0;
  double entries = 0;
  for (Count k = 0; k < pieces.rows(); ++k) {
    const Count length = pieces.length(k);
    if (length <= longest) pairs += real(length * (length - 1) / 2);
    if (length > longest) entries += std::min(real(length), size);
    rows += real(length > longest);
  }
  const LinearSolver wanted = structure.wanted;
  const bool diagonal = pairs == 0 && structure.hessian == nullptr;
  const bool iterative =
      rows > 0 && diagonal && (wanted == LinearSolver::automatic || wanted == LinearSolver::cg);
  const double by_products =
      iterative ? products * (std::min(entries, 0.25 * rows * size) + 2 * size) : infinity;
  // The entries crowd in few columns, so that their pairs are more than an even spread would give.
  const double gram = std::min(cost::dense_gram(size, rows), 3 * entries * entries / size);
  const bool direct = wanted != LinearSolver::cg && fits_in_memory(24 * rows * rows);
  const double by_factor = direct ? cost::dense_factor(rows) + gram : infinity;
  if (cost::per_pattern_pair * pairs + std::min(by_products, by_factor + rows * pairs) >=
          most_cost ||
      pairs > real(SparseMatrix::max_entries) / 2 ||
      !fits_in_memory(cost::bytes_per_pair * pairs)) {
    return nullptr;
  }
  auto normal = sparse_normal_matrix(structure, longest);
  const double solve = normal->solve_cost();
  const double factor =
      normal->factor_cost() + 3 * pairs + by_factor + (diagonal ? 0 : rows * solve);
  if (by_products < factor) {
    return std::make_unique<ReducedFactor>(structure, std::move(normal), longest, true, by_products,
                                           0);
  }
  return std::make_unique<ReducedFactor>(structure, std::move(normal), longest, false, factor,
                                         (rows > 0 ? 2 : 1) * solve + cost::dense_solve(rows));
}

// The longest row in each band of lengths, longest first: most problems need no border.
std::vector<Count> length_limits(const Pieces& pieces) {
  std::vector<Count> bands(17);
  bands[0] = 1;
  for (Count k = 0; k < pieces.rows(); ++k) {
    const Count length = pieces.length(k);
    if (length > pieces.variables()) continue;
    std::size_t band = 0;
    for (Count limit = 1; limit < length; limit *= length_ratio) ++band;
    bands.at(band) = std::max(bands.at(band), length);
  }
  std::erase(bands, 0);
  return bands;
}

// Of the analysis of the whole matrix.
double whole_analysis_cost(const KktStructure& structure) {
  const Pieces& pieces = structure.pieces;
  double entries = real(pieces.own().entries() + pieces.data().entries() + pieces.rows());
  if (const Hessian* hessian = structure.hessian; hessian != nullptr) {
    if (hessian->sparse() != nullptr) entries += real(hessian->sparse()->slot_count());
    if (hessian->dense() != nullptr) entries += square(hessian->size()) / 2;
  }
  return fits_in_memory(cost::bytes_per_pair * entries) ? cost::analysis(2 * entries) : infinity;
}

}  // namespace

std::unique_ptr<KktFactor> cheapest_factor(const KktStructure& structure, Products products) {
  const auto& [pieces, hessian, wanted, monitor] = structure;
  const bool dense_hessian = hessian != nullptr && hessian->dense() != nullptr;
  const bool sparse_hessian = hessian != nullptr && hessian->sparse() != nullptr;
  bool equalities = false;
  for (Count k = pieces.term_rows(); k < pieces.own_rows(); ++k) {
    equalities = equalities || pieces.kinks()[k].is_equality();
  }
  const double handicap = equalities ? equality_refinement : 1;
  const double size = pieces.variables();
  const double sparse_factor = is_sparse_factor(wanted) ? cost::analysis(size * size) : 0;
  const double by_dense = dense_normal_cost(pieces) + sparse_factor;
  double least = wanted == LinearSolver::cg ? infinity : handicap * by_dense;
  std::unique_ptr<KktFactor> best;
  const auto consider = [&](std::unique_ptr<KktFactor> factor, double weight) {
    if (!factor || !(weight * iteration_cost(*factor) < least)) return;
    least = weight * iteration_cost(*factor);
    best = std::move(factor);
  };
  // Many coupling rows make a matrix whose condition grows with its size.
  const bool few_ties = real(pieces.own_rows() - pieces.term_rows()) < size / 10;
  if (wanted == LinearSolver::automatic && few_ties && pieces.data().rows >= pieces.variables()) {
    consider(without_border(structure, iterative_normal_matrix(structure, products.by_variables)),
             2);
  }
  const bool may_be_whole = wanted == LinearSolver::automatic || wanted == LinearSolver::cholmod;
  if (may_be_whole && equalities && whole_analysis_cost(structure) < path_iterations * least / 4) {
    consider(quasi_definite_factor(structure), 1);
  }
  const bool only_units = wanted == LinearSolver::cg || wanted == LinearSolver::dense;
  if (!dense_hessian && !(only_units && sparse_hessian)) {
    for (const Count longest : only_units ? std::vector<Count>{1} : length_limits(pieces)) {
      consider(split_factor(structure, longest, products.by_rows, least / handicap), handicap);
    }
  }
  if (best) return best;
  return without_border(structure, least < infinity ? dense_normal_matrix(structure)
                                                    : iterative_normal_matrix(structure, 1));
}

std::unique_ptr<KktFactor> sturdy_factor(const KktStructure& structure, double most_cost) {
  const LinearSolver wanted = structure.wanted;
  const auto within = [&](std::unique_ptr<KktFactor> factor) {
    return iteration_cost(*factor) <= most_cost ? std::move(factor) : nullptr;
  };
  if (wanted == LinearSolver::automatic || wanted == LinearSolver::dense) {
    if (auto factor = within(pivoted_factor(structure))) return factor;
  }
  const bool sparse = wanted == LinearSolver::automatic || wanted == LinearSolver::cholmod;
  if (!sparse || whole_analysis_cost(structure) > path_iterations * most_cost) return nullptr;
  return within(quasi_definite_factor(structure));
}

}  // namespace grnm
