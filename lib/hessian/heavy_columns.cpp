#include "hessian/plan.hpp"
#include "hessian/preconditioners.hpp"
#include "linear/dense_cholesky.hpp"
#include "linear/dense_matrix.hpp"
#include "matrix/gram.hpp"
#include "matrix/products.hpp"

namespace grnm {
namespace {

// Full factors sum to the intercept, so their block is singular but for the shift. A larger one
// keeps the rounding of a residual from ruling its norm.
constexpr double least_block_shift = 1e-8;

// The share of the pairs of a light and a heavy entry that is taken to be distinct.
constexpr double distinct_pairs = 0.4;

/// The rows of X_light' diag(weights) X_heavy, for X_light by columns and X_heavy by rows.
Matrix cross_products(const Matrix& light, const Matrix& heavy, ConstSpan weights) {
  struct Arrays {
    std::vector<Count> offsets{0};
    std::vector<Index> indices;
    Vector values;
  };
  std::vector<Arrays> pieces(parts_for(light.work() * heavy.work() / heavy.rows));
  const auto parts = static_cast<int>(pieces.size());
  run_parts(parts, [&](int part) {
    Arrays piece;
    Vector sums(heavy.columns);
    std::vector<Index> seen(heavy.columns + 1);
    const Range columns = light.share_of_lines(part, parts);
    for (Count j = columns.begin; j < columns.end; ++j) {
      Count count = 0;
      std::vector<Index>& indices = piece.indices;
      light.for_each(j, [&](Index i, double value) {
        heavy.for_each(i, [&, factor = weights[i] * value](Index at, double entry) {
          // A sum that cancels may be listed again, which the second time adds a zero.
          seen[count] = at;
          count += static_cast<Count>(sums[at] == 0 && count < heavy.columns);
          sums[at] += factor * entry;
        });
      });
      if (count == heavy.columns) std::iota(seen.begin(), seen.end(), 0);
      for (const Index at : std::span(seen).first(count)) {
        indices.push_back(at);
        piece.values.push_back(std::exchange(sums[at], 0.0));
      }
      piece.offsets.push_back(std::ssize(indices));
    }
    pieces[part] = std::move(piece);
  });
  const auto all = std::make_shared<Arrays>(std::move(pieces[0]));
  for (const Arrays& piece : std::span(pieces).subspan(1)) {
    const Count start = std::ssize(all->indices);
    for (const Count end : std::span(piece.offsets).subspan(1)) all->offsets.push_back(start + end);
    all->indices.insert(all->indices.end(), piece.indices.begin(), piece.indices.end());
    all->values.insert(all->values.end(), piece.values.begin(), piece.values.end());
  }
  return {light.columns,       heavy.columns,       true, all->values.data(),
          all->indices.data(), all->offsets.data(), all};
}

/// Symmetric block Gauss-Seidel on [D B; B' C]. C is the dense block of the face's fullest columns,
/// such as the intercept, numbers and common levels. The others seldom meet, so D is a diagonal.
/// With room for the whole face, it is that face's Cholesky factor.
class HeavyColumns final : public Preconditioner {
 public:
  HeavyColumns(const RowHessian& source, std::shared_ptr<const std::vector<Index>> ranking,
               double most)
      : source_(source), ranking_(std::move(ranking)), most_(most) {}

  [[nodiscard]] Offer offer(const FaceSystem& system) const override {
    const std::vector<Index> heavy = choose(system.face);
    const double size = real(heavy.size());
    const double rows = source_.shape.rows;
    const double entries = entries_of(heavy);
    const double all = std::ssize(system.face) == source_.hessian.size() ? source_.shape.entries
                                                                         : entries_of(system.face);
    const double pairs = (all - entries) * entries / rows;
    const Shape block{rows, size, entries};
    const bool whole = heavy.size() == system.face.size();
    // Split in two, the columns are gathered and multiplied with far more misses of the cache.
    const double reading = (whole ? 1 : 2) * (8 * all + 0.8 * block.pairs() + 4 * pairs);
    const double price = reading + block.square_cost() + cost::dense_factor(size);
    if (whole) return {price, cost::dense_solve(size), 1.5};
    // It is the weaker, the more light entries meet in a row.
    const double speed = 0.7 * (entries / all) / (1 + (all - entries) / rows / 2);
    const double sweeps = 1.2 * distinct_pairs * pairs + 4 * real(system.face.size());
    return {price, 2 * cost::dense_solve(size) + sweeps, speed + 0.01};
  }

  Build build(const FaceSystem& system) override {
    heavy_ = choose(system.face);
    const auto size = static_cast<Index>(heavy_.size());
    if (!fits_in_memory(24 * square(size), source_.problem().reducer())) return Build::declined;
    light_.clear();
    std::ranges::set_difference(system.face, heavy_, std::back_inserter(light_));
    const Matrix& x = source_.design.block();
    const Matrix heavy = gather(x, heavy_, {}, Storage::sparse_rows);
    cross_ =
        cross_products(gather(x, light_, {}, Storage::sparse_columns), heavy, source_.curvature);
    factor_.reset();
    gram_columns(heavy, source_.curvature, 0, block_.emplace(size).values());
    block_->changed();
    factor_.emplace(*block_, source_.monitor);

    shift_.resize(size);
    for (Index a = 0; a < size; ++a) {
      shift_[a] = std::max(system.shift[heavy_[a]], least_block_shift * block_->diagonal()[a]);
      if (!(shift_[a] > 0)) shift_[a] = 1;
    }
    return follow(system) ? Build::ready : Build::declined;
  }

  // A variable that has joined the face since the last build has only its diagonal.
  bool follow(const FaceSystem& system) override {
    inverse_diagonal_.assign(source_.hessian.size(), 0.0);
    for (const Index j : system.face) {
      const double diagonal = source_.hessian.diagonal()[j] + system.shift[j];
      inverse_diagonal_[j] = diagonal > 0 ? 1 / diagonal : 1;
    }
    std::vector<Index> face;
    for (Index a = 0; a < std::ssize(heavy_); ++a) {
      if (std::exchange(inverse_diagonal_[heavy_[a]], 0.0) != 0) face.push_back(a);
    }
    rhs_.resize(heavy_.size());
    solution_.resize(heavy_.size());
    return factor_->prepare({face, shift_, {}});
  }

  void apply(ConstSpan r, Span z) override {
    for (std::size_t j = 0; j < r.size(); ++j) z[j] = inverse_diagonal_[j] * r[j];
    for (std::size_t a = 0; a < heavy_.size(); ++a) rhs_[a] = r[heavy_[a]];
    if (cross_.entries() > 0) {
      factor_->solve_with_last_factor(rhs_, solution_);
      light_part_.resize(light_.size());
      multiply(cross_, solution_, light_part_);
      for (std::size_t b = 0; b < light_.size(); ++b) {
        const Index j = light_[b];
        light_part_[b] = z[j] -= inverse_diagonal_[j] * light_part_[b];
      }
      multiply_transposed(cross_, light_part_, solution_);
      simd::add_scaled(-1, solution_, rhs_);
    }
    factor_->solve_with_last_factor(rhs_, solution_);
    for (std::size_t a = 0; a < heavy_.size(); ++a) z[heavy_[a]] = solution_[a];
  }

 private:
  // Increasing.
  [[nodiscard]] std::vector<Index> choose(Indices face) const {
    if (real(face.size()) <= most_) return {face.begin(), face.end()};
    std::vector<Index> heavy;
    for (const Index j : *ranking_) {
      if (real(heavy.size()) >= most_) break;
      if (std::ranges::binary_search(face, j)) heavy.push_back(j);
    }
    std::ranges::sort(heavy);
    return heavy;
  }

  [[nodiscard]] double entries_of(Indices places) const {
    double sum = 0;
    for (const Index j : places)
      sum += entries_in(source_.problem(), source_.design.variables()[j]);
    return sum;
  }

  RowHessian source_;
  std::shared_ptr<const std::vector<Index>> ranking_;
  double most_;
  std::vector<Index> heavy_, light_;
  Matrix cross_;  ///< B
  std::optional<DenseMatrix> block_;
  std::optional<DenseCholesky> factor_;
  Vector shift_;
  Vector inverse_diagonal_;  ///< Zero off the face, and for heavy columns.
  Vector rhs_, solution_, light_part_;
};

// The places of the `count` fullest columns, the fullest first.
std::vector<Index> rank_columns(const RowHessian& source, double count) {
  std::vector<std::pair<double, Index>> columns;
  const double least = source.shape.size > count ? source.shape.entries / source.shape.size / 2 : 0;
  for (Index j = 0; j < source.design.size(); ++j) {
    const double entries = entries_in(source.problem(), source.design.variables()[j]);
    if (entries >= least) columns.emplace_back(-entries, j);
  }
  const auto end = columns.begin() + static_cast<Count>(std::min(count, real(columns.size())));
  std::ranges::nth_element(columns, end);
  std::sort(columns.begin(), end);
  std::vector<Index> places(end - columns.begin());
  for (std::size_t k = 0; k < places.size(); ++k) places[k] = columns[k].second;
  return places;
}

}  // namespace

Preconditioners make_heavy_columns(const RowHessian& source) {
  // The first factor costs about as much as five products, and the second 27 times that.
  const double first = std::cbrt(5 * source.hessian.product_cost() / cost::per_cube);
  const auto ranking = std::make_shared<const std::vector<Index>>(rank_columns(source, 6 * first));
  Preconditioners sizes;
  sizes.push_back(std::make_unique<HeavyColumns>(source, ranking, first));
  if (real(ranking->size()) > 1.5 * first) {
    sizes.push_back(std::make_unique<HeavyColumns>(source, ranking, 3 * first));
  }
  return sizes;
}

}  // namespace grnm
