#include "matrix/gram.hpp"

#include <numeric>
#include "hessian/assembly.hpp"
#include "hessian/risk_set_means.hpp"
#include "linear/dense_cholesky.hpp"
#include "linear/dense_matrix.hpp"
#include "linear/row_qr.hpp"
#include "linear/sparse_cholesky.hpp"
#include "matrix/accumulate.hpp"

namespace grnm {
namespace {

// A row keeps its old curvature while the new one is within this share of it. The Hessian is then
// within the same share of the true one in every direction, and far nearer in most.
constexpr double lazy_share = 0.2;

// Below this pivot a Cholesky factor leaves too few digits for a fit that has no penalty.
constexpr double least_trusted_pivot = 1e-7;

// Refinement with a factor of this relative shift reduces any scores of X to `rounding_share`,
// unless X has a singular value that is small and yet above that share.
constexpr double trial_shift = 1e-11;
constexpr int trial_refinements = 4;
constexpr double rounding_share = 2e-14;

// Writes each row's change of curvature, or 0 if that is within `lazy` of the new one.
// Returns the number of rows that moved, the number that curve, and the total curvature.
std::array<double, 3> find_changes(ConstSpan curvature, ConstSpan old, double lazy, Span change) {
  std::array<double, 3> sums{};
  const int parts = parts_for(2 * real(change.size()));
  accumulate(parts, sums, [&](int part, double* mine) {
    const Range rows = share(std::ssize(change), part, parts);
    Count moved = 0;
    Count curved = 0;
    for (Count i = rows.begin; i < rows.end; ++i) {
      const double difference = curvature[i] - old[i];
      const bool moves = std::abs(difference) > lazy * curvature[i];
      change[i] = real(moves) * difference;
      moved += static_cast<Count>(moves);
      curved += static_cast<Count>(curvature[i] > 0);
    }
    mine[0] = real(moved);
    mine[1] = real(curved);
    mine[2] = simd::sum(curvature.data() + rows.begin, rows.size());
  });
  return sums;
}

std::vector<Index> used_columns(const DenseMatrix& matrix) {
  std::vector<Index> used;
  for (Index j = 0; j < matrix.size(); ++j) {
    if (matrix.diagonal()[j] > 0) used.push_back(j);
  }
  return used;
}

bool loses_digits(DenseMatrix& matrix, Monitor& monitor) {
  DenseCholesky trial(matrix, monitor);
  return !trial.prepare({used_columns(matrix), Vector(matrix.size()), {}}) ||
         trial.least_pivot() < least_trusted_pivot;
}

/// A dense Hessian that follows the curvature by adding only the rows whose curvature has moved.
class Gram final : public Assembly {
 public:
  Gram(const Design& design, const Plan& plan, Monitor& monitor)
      : design_(design),
        monitor_(monitor),
        shape_(plan.shape),
        wanted_(plan.solver),
        may_need_qr_(plan.may_need_qr),
        matrix_(design.size()) {}

  void inherit(Gram& previous, Indices kept);
  void update(ConstSpan curvature, bool exact) override;
  Hessian& hessian() override { return matrix_; }
  FaceSolver& solver() override { return *solver_; }

 private:
  void sum_rows(ConstSpan weights, Index first, Span out, double keep = 0) const {
    monitor_.stop_together(shape_.gram_cost(),
                           [&] { gram_columns(design_.block(), weights, first, out, keep); });
    if (const RiskSets* sets = design_.problem().rows().risk_sets()) {
      subtract_risk_set_means(design_.block(), *sets, weights, first, out);
    }
    design_.problem().reducer().sum(out);
  }
  /// Risk sets couple the rows, so no row can be updated alone.
  [[nodiscard]] bool coupled() const { return design_.problem().rows().risk_sets() != nullptr; }
  bool follow(ConstSpan curvature, bool exact);
  void complete();
  void refresh_solver();
  bool needs_qr();
  bool depends_only_exactly(DenseMatrix& plain);

  const Design& design_;
  Monitor& monitor_;
  Shape shape_;
  LinearSolver wanted_;
  bool may_need_qr_;
  DenseMatrix matrix_;
  Index known_ = 0;        ///< The leading block of this size is assembled.
  bool built_ = false;     ///< `in_use_` is set.
  Buffer<double> in_use_;  ///< The curvature of each row in the matrix.
  double peak_ = 0;        ///< The largest total of `in_use_` since the matrix was last rebuilt.
  std::unique_ptr<SparseMatrix> copy_;  ///< For a sparse factor that is forced on a full matrix.
  std::unique_ptr<FaceSolver> solver_;
};

void Gram::inherit(Gram& previous, Indices kept) {
  if (!previous.built_ || previous.known_ < previous.matrix_.size()) return;
  known_ = static_cast<Index>(kept.size());
  for (Count j = 0; j < known_; ++j) {
    previous.matrix_.column(kept[j], kept, &matrix_.values()[j * matrix_.size()]);
  }
  in_use_ = std::move(previous.in_use_);
  peak_ = previous.peak_;
  built_ = true;
}

// Fills in the columns that were not inherited.
void Gram::complete() {
  const Count k = matrix_.size();
  const Span values = matrix_.values();
  sum_rows(in_use_, known_, values.subspan(known_ * k));
  for (Count j = 0; j < known_; ++j) {
    for (Count i = known_; i < k; ++i) values[j * k + i] = values[i * k + j];
  }
  known_ = matrix_.size();
}

// Returns whether the matrix changed.
bool Gram::follow(ConstSpan curvature, bool exact) {
  const bool whole = known_ == matrix_.size();
  Buffer<double> change(design_.block().rows);
  std::array<double, 3> sums{};
  // Cox's diagonal may stay put while the terms that cancel it move.
  const bool lazy = !exact && !coupled() && monitor_.tuning().lazy_gram;
  if (built_) sums = find_changes(curvature, in_use_, lazy ? lazy_share : 0, change);
  design_.problem().reducer().sum(sums);
  const auto [moved, curved, total] = sums;
  if (built_ && whole && moved == 0) return false;

  // Subtraction leaves the rounding error of what was there, so a shrunken matrix is rebuilt.
  const double fresh = 1 - square(real(known_) / std::max(matrix_.size(), 1));
  if (!built_ || (moved > 0 &&
                  (exact || coupled() || moved > (0.7 - fresh) * curved || total < 1e-3 * peak_))) {
    parallel_assign(curvature, in_use_);
    known_ = 0;
    peak_ = total;
    built_ = true;
  }
  const bool rebuilt = known_ == 0;
  if (known_ < matrix_.size()) complete();
  if (rebuilt || moved == 0) return true;
  // Each process brings an equal share of the old matrix to the sum.
  sum_rows(change, 0, matrix_.values(), 1.0 / design_.problem().reducer().size());
  simd::add_scaled(1, change, in_use_);
  peak_ = std::max(peak_, total);
  return true;
}

void Gram::update(ConstSpan curvature, bool exact) {
  const Problem& problem = design_.problem();
  if (solver_ && problem.traits().quadratic) return;
  if (!follow(curvature, exact) && solver_) return;
  matrix_.changed();
  refresh_solver();
}

// Full sets of levels sum to the intercept. That makes the matrix singular, but costs no digits.
bool Gram::depends_only_exactly(DenseMatrix& plain) {
  const Rows& rows = design_.problem().rows();
  const std::vector<Index> face = used_columns(plain);
  Vector shift(plain.size());
  Vector w(plain.size());
  for (const Index j : face) {
    shift[j] = trial_shift * plain.diagonal()[j];
    w[j] = std::sin(square(j + 1.0)) / std::sqrt(plain.diagonal()[j]);  // As good as random.
  }
  Vector left(rows.count());
  Vector scores(left.size());
  Vector g(w.size());
  design_.multiply(w, left);
  DenseCholesky solver(plain, monitor_);
  for (int round = 0; round <= trial_refinements; ++round) {
    scores = left;
    simd::weigh(1, rows.weights().data(), scores.data(), rows.count());
    const double squares = design_.problem().reducer().sum(simd::dot(scores, left));
    if (squares <= square(rounding_share) * real(face.size())) return true;
    design_.multiply_transposed(scores, g);
    if (!solver.solve({face, shift, g}, w)) return false;
    design_.multiply(w, scores);
    simd::add_scaled(-1, scores, left);
  }
  return false;
}

bool Gram::needs_qr() {
  const double k = matrix_.size();
  const double price = cost::dense_qr(shape_.rows + 2 * k, k);
  const double gram = shape_.gram_cost() + shape_.square_cost() + cost::dense_factor(k);
  if (price > cost::most_for_digits(gram) || !loses_digits(matrix_, monitor_)) return false;
  std::optional<DenseMatrix> plain;
  if (!design_.problem().traits().quadratic) {
    // The columns must be to blame, and not a start at which few rows curve.
    sum_rows(design_.problem().rows().weights(), 0, plain.emplace(matrix_.size()).values());
    plain->changed();
    if (!loses_digits(*plain, monitor_)) return false;
  }
  if (price < cost::least_for_digits(gram)) return true;
  return !depends_only_exactly(plain ? *plain : matrix_);
}

void Gram::refresh_solver() {
  const Problem& problem = design_.problem();
  const Index k = matrix_.size();
  if (is_sparse_factor(wanted_)) {
    std::vector<SparseMatrix::Entry> entries;
    Vector slots(matrix_.diagonal().begin(), matrix_.diagonal().end());
    for (Index j = 0; j < k; ++j) {
      stop_point(10.0 * (k - j));
      slots.insert(slots.end(), matrix_.begin_of(j) + j + 1, matrix_.begin_of(j) + k);
      for (Index i = j + 1; i < k && !copy_; ++i) entries.push_back({i, j});
    }
    if (!copy_) {
      std::vector<Index> in_order(entries.size());
      copy_ = std::make_unique<SparseMatrix>(k, entries, in_order);
      solver_ = std::make_unique<SparseCholesky>(*copy_, monitor_, wanted_);
    }
    return copy_->assign(slots);
  }
  if (solver_) return;
  const FitOptions& options = problem.options();
  const bool unpenalised =
      may_need_qr_ && options.linear_solver == LinearSolver::automatic && problem.total_rows() >= k;
  if (wanted_ == LinearSolver::qr || (unpenalised && needs_qr())) {
    solver_ =
        std::make_unique<RowQr>(matrix_, design_.block(), in_use_, problem.reducer(), monitor_);
  } else {
    solver_ = std::make_unique<DenseCholesky>(matrix_, monitor_);
  }
}

}  // namespace

std::unique_ptr<Assembly> make_gram(const Design& design, const Plan& plan, Assembly* previous,
                                    Indices kept, Monitor& monitor) {
  auto gram = std::make_unique<Gram>(design, plan, monitor);
  if (auto* earlier = dynamic_cast<Gram*>(previous)) gram->inherit(*earlier, kept);
  return gram;
}

}  // namespace grnm
