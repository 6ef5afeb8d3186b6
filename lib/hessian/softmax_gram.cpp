#include "hessian/assembly.hpp"
#include "linear/dense_cholesky.hpp"
#include "linear/dense_matrix.hpp"
#include "matrix/accumulate.hpp"
#include "matrix/blas.hpp"
#include "matrix/gram.hpp"

namespace grnm {
namespace {

/// The dense Hessian of the multinomial loss. With row weights s, its block for classes c and d is
/// -X_c' diag(s p_c p_d) X_d, or X_c' diag(s p_c (1 - p_c)) X_c if they are one.
class SoftmaxGram final : public Assembly {
 public:
  SoftmaxGram(const Design& design, Monitor& monitor)
      : design_(design),
        rows_(design.problem().rows()),
        matrix_(design.size()),
        solver_(matrix_, monitor) {}

  void update(ConstSpan curvature, bool /*exact*/) override {
    set_cross_blocks(curvature);
    for (int c = 0; c < rows_.outputs(); ++c) set_own_block(curvature, c);
    design_.problem().reducer().sum(matrix_.values());
    matrix_.changed();
  }
  Hessian& hessian() override { return matrix_; }
  FaceSolver& solver() override { return solver_; }

 private:
  // Writes sqrt(s) p_c X_c for all classes side by side, column-major.
  void fill_tile(ConstSpan probabilities, Range rows, Span tile) const {
    const Count count = rows.size();
    Vector roots(count);
    for (Count r = 0; r < count; ++r) roots[r] = std::sqrt(rows_.weights()[rows.begin + r]);
    Vector factors(count);
    if (!design_.block().dense()) std::ranges::fill(tile, 0.0);
    for (int c = 0; c < rows_.outputs(); ++c) {
      const Matrix& x = design_.block(c);
      const ConstSpan p = design_.scores_of(c, probabilities).subspan(rows.begin);
      for (Count r = 0; r < count; ++r) factors[r] = roots[r] * p[r];
      double* own = tile.data() + design_.first(c) * count;
      for (Count r = 0; r < count && x.by_rows; ++r) {
        x.for_each(rows.begin + r, [&](Index j, double v) { own[j * count + r] = factors[r] * v; });
      }
      for (Count j = 0; j < x.columns && !x.by_rows; ++j) {
        x.with_dense_lines([&](const auto& column_at) {
          const auto column = column_at(j) + rows.begin;
          for (Count r = 0; r < count; ++r) own[j * count + r] = factors[r] * column[r];
        });
      }
    }
  }

  void set_cross_blocks(ConstSpan probabilities) {
    constexpr Count tile_rows = 248;  // Not a power of two, which would crowd the cache sets.
    const Index k = matrix_.size();
    const Span values = matrix_.values();
    design_.block().count_work(rows_.count() * k * (k + 1) / 2);
    const int parts = parts_for_scatter(real(rows_.count()) * k * (1 + k / 40.0), Count{k} * k);
    accumulate(parts, values, [&](int part, double* sums) {
      const Range mine = share(rows_.count(), part, parts);
      Buffer<double> tile;
      for (Count first = mine.begin; first < mine.end; first += tile_rows) {
        const auto count = static_cast<Index>(std::min(tile_rows, mine.end - first));
        tile.resize(Count{count} * k);
        fill_tile(probabilities, {first, first + count}, tile);
        blas::syrk('T', k, count, -1, {tile.data(), count}, {sums, k});
      }
    });
    for (Count j = 0; j < k; ++j) {
      for (Count i = j + 1; i < k; ++i) values[i * k + j] = values[j * k + i];
    }
  }

  void set_own_block(ConstSpan probabilities, int output) {
    const Matrix& x = design_.block(output);
    if (x.columns == 0) return;
    Buffer<double> weights(x.rows);
    rows_.own_curvature(probabilities, output, weights);
    Buffer<double> block(Count{x.columns} * x.columns);
    gram_columns(x, weights, 0, block);
    const Count first = design_.first(output);
    for (Count j = 0; j < x.columns; ++j) {
      std::copy_n(&block[j * x.columns], x.columns,
                  &matrix_.values()[(first + j) * matrix_.size() + first]);
    }
  }

  const Design& design_;
  const Rows& rows_;
  DenseMatrix matrix_;
  DenseCholesky solver_;
};

}  // namespace

std::unique_ptr<Assembly> make_softmax_gram(const Design& design, Monitor& monitor) {
  return std::make_unique<SoftmaxGram>(design, monitor);
}

}  // namespace grnm
