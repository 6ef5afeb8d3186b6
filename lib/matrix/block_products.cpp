#include "matrix/block_products.hpp"

#include "matrix/accumulate.hpp"

namespace grnm {
namespace {

constexpr Count cached_entries = 1 << 16;  // They fit in the second-level cache.

// Below, a product runs `along` the lines if `out` has a row for each line and `in` one for each
// position in a line, and across them if the reverse. Both start at the part of X that is given.

// For a single column, vectors run along the lines.
template <class LineAt>
void add_vector_product(const LineAt& at, Count lines, Count length, bool along, const double* in,
                        double* out) {
  Count k = 0;
  for (; k + 4 <= lines; k += 4) {
    const std::array four = {at(k), at(k + 1), at(k + 2), at(k + 3)};
    if (along) {
      std::array<double, 4> dots{};
      simd::dot4(four, in, length, dots.data());
      for (int u = 0; u < 4; ++u) out[k + u] += dots[u];
    } else {
      simd::add_scaled4(in + k, four, out, length);
    }
  }
  for (; k < lines && along; ++k) out[k] += simd::dot(at(k), in, length);
  for (; k < lines; ++k) simd::add_scaled(in[k], at(k), out, length);
}

// GEMM would first copy the tile, which at these widths costs more than the product.
void add_tile_product(const Matrix& x, Range lines, Range positions, bool along, Index width,
                      const double* in, double* out) {
  const Count length = positions.size();
  x.with_dense_lines([&](const auto& line_at) {
    const auto at = [&](Count k) { return line_at(lines.begin + k) + positions.begin; };
    if (width == 1) return add_vector_product(at, lines.size(), length, along, in, out);
    constexpr Count group = 12;       // No more lines at a time than the processor can prefetch.
    const Count stride = length + 8;  // A power of two would put the lines in the same cache sets.
    Buffer<double> widened(x.floats != nullptr ? group * stride : 0);
    for (Count k = 0; k < lines.size(); k += group) {
      simd::Tile tile{widened.data(), std::min(group, lines.size() - k), length, stride, 1};
      if constexpr (std::is_pointer_v<decltype(at(0))>) {
        tile = {at(k), tile.rows, length, x.line_length(), 1};
      } else {
        for (Count u = 0; u < tile.rows; ++u) simd::widen(at(k + u), &widened[u * stride], length);
      }
      if (along) {
        simd::add_product(tile, width, in, out + k * width);
      } else {
        simd::add_product({tile.values, length, tile.rows, 1, tile.row_step}, width, in + k * width,
                          out);
      }
    }
  });
}

void add_sparse_product(const Matrix& x, Range lines, bool along, Index width, const double* in,
                        double* out) {
  if (width > 1) {
    const simd::SparseLines part{lines.size(), x.offsets + lines.begin, x.indices, x.values};
    return (along ? simd::add_dots : simd::add_scattered)(part, width, in, out);
  }
  for (Count k = 0; k < lines.size(); ++k) {
    if (along) out[k] += x.dot(lines.begin + k, in);
    if (!along && in[k] != 0) x.add_line(lines.begin + k, in[k], out);
  }
}

// out += X[rows] in, or X[rows]' in.
void add_product(const Matrix& x, Range rows, bool transposed, Index width, const double* in,
                 double* out) {
  const bool along = x.by_rows != transposed;
  if (!x.dense()) return add_sparse_product(x, rows, along, width, in, out);
  const Count step = std::max<Count>(cached_entries / rows.size(), 1);
  for (Count j = 0; j < x.columns; j += step) {
    const Range columns{j, std::min<Count>(j + step, x.columns)};
    add_tile_product(x, x.by_rows ? rows : columns, x.by_rows ? columns : rows, along, width,
                     transposed ? in : in + j * width, transposed ? out + j * width : out);
  }
}

// Calls use(rows) for runs of this part's rows that stay in cache, with their scores.
template <class Use>
void for_each_run(const Matrix& x, Index width, int part, int parts, const Use& use) {
  const Range mine = x.by_rows ? x.share_of_lines(part, parts) : share(x.rows, part, parts);
  // Short pieces of a column are slow to fetch.
  const Count fewest = !x.by_rows ? 2048 : (width > 1 ? 24 : 4);
  const Count per_row = x.entries() / std::max(x.rows, 1) + width;
  const Count step = std::max(cached_entries / per_row / fewest, Count{1}) * fewest;
  for (Count i = mine.begin; i < mine.end; i += step) use(Range{i, std::min(i + step, mine.end)});
}

bool has_sparse_columns(const Matrix& x) { return !x.dense() && !x.by_rows; }

// Vector instructions serve about four columns at the cost of one.
double block_work(const Matrix& x, Index width) { return x.work() * (0.75 + 0.25 * width); }

void set_scores(const Matrix& x, Range rows, Index width, ConstSpan v, double* scores) {
  std::fill_n(scores, rows.size() * width, 0.0);
  add_product(x, rows, false, width, v.data(), scores);
}

// g = the sum over runs of X[rows]' source(rows, scratch).
template <class Source>
void sum_over_runs(const Matrix& x, Index width, double work, Span g, const Source& source) {
  const int parts = parts_for_scatter(work, std::ssize(g));
  accumulate(parts, g, [&](int part, double* sums) {
    Buffer<double> scratch;
    for_each_run(x, width, part, parts, [&](Range rows) {
      add_product(x, rows, true, width, source(rows, scratch), sums);
    });
  });
}

}  // namespace

void transpose_block(ConstSpan block, Count rows, Span out) {
  if (block.empty()) return;
  const Count columns = std::ssize(block) / rows;
  // Runs along the long side stay in cache while each line of the short side passes.
  const Count length = std::max(rows, columns);
  const Count width = std::min(rows, columns);
  constexpr Count run = 64;
  parallel_ranges(length, real(block.size()) / 2, [&](Range mine) {
    for (Count first = mine.begin; first < mine.end; first += run) {
      const Count last = std::min(first + run, mine.end);
      for (Count c = 0; c < width; ++c) {
        if (rows == width) {
          for (Count i = first; i < last; ++i) out[i * width + c] = block[c * length + i];
        } else {
          for (Count i = first; i < last; ++i) out[c * length + i] = block[i * width + c];
        }
      }
    }
  });
}

// NOLINTBEGIN(misc-no-recursion): one level, for sparse columns.
void multiply_block(const Matrix& x, Index width, ConstSpan v, Span z) {
  if (has_sparse_columns(x)) return multiply_transposed_block(transpose(x), width, v, z);
  x.count_work(width * x.entries());
  const int parts = parts_for(block_work(x, width));
  run_parts(parts, [&](int part) {
    for_each_run(x, width, part, parts,
                 [&](Range rows) { set_scores(x, rows, width, v, &z[rows.begin * width]); });
  });
}

void multiply_transposed_block(const Matrix& x, Index width, ConstSpan r, Span g) {
  if (has_sparse_columns(x)) return multiply_block(transpose(x), width, r, g);
  x.count_work(width * x.entries());
  sum_over_runs(x, width, block_work(x, width), g,
                [&](Range rows, Buffer<double>& /*scratch*/) { return &r[rows.begin * width]; });
}
// NOLINTEND(misc-no-recursion)

void multiply_fused(const Matrix& x, Index width, ConstSpan v, const RowOperation& operation,
                    Span g) {
  if (has_sparse_columns(x)) {
    Buffer<double> scores(Count{x.rows} * width);
    multiply_block(x, width, v, scores);
    parallel_ranges(x.rows, real(scores.size()), [&](Range rows) {
      operation(rows, Span(scores).subspan(rows.begin * width, rows.size() * width));
    });
    return multiply_transposed_block(x, width, scores, g);
  }
  x.count_work(2 * x.entries() * width);
  sum_over_runs(x, width, 2 * block_work(x, width), g, [&](Range rows, Buffer<double>& scores) {
    scores.resize(rows.size() * width);
    set_scores(x, rows, width, v, scores.data());
    operation(rows, scores);
    return scores.data();
  });
}

}  // namespace grnm
