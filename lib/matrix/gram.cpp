#include "matrix/gram.hpp"

#include <cmath>

#include "matrix/accumulate.hpp"
#include "matrix/blas.hpp"
#include "matrix/gather.hpp"

namespace grnm {
namespace {

// Rows packed for one BLAS call: deep enough for its kernels, and within the second-level cache.
constexpr Index tile_rows = 256;

// The pairs among so many entries, of which the first `old` are not paired with each other.
Count new_pairs(Count entries, Count old) {
  return (entries * (entries + 1) - old * (old + 1)) / 2;
}

// Every adder below puts each pair of new columns on one side of the diagonal only.
void add_tile(blas::In tile, Index rows, Index k, Index first, double factor, double* sums) {
  const blas::In fresh = tile.at(0, first);
  blas::gemm('T', first, k - first, rows, factor, tile, fresh, {sums, k});
  blas::syrk('T', k - first, rows, factor, fresh, {sums + first, k});
}

// The same for a tile that is stored by rows.
void add_row_tile(const double* tile, Index rows, Index k, Index first, double factor,
                  double* sums) {
  blas::gemm('N', first, k - first, rows, factor, {tile, k}, {tile + first, k}, {sums, k});
  blas::syrk('N', k - first, rows, factor, {tile + first, k}, {sums + first, k});
}

// Adds the rows whose weight has this sign, scaled by the root of its size.
void add_dense_rows(const Matrix& x, Range rows, ConstSpan weights, double sign, Index first,
                    double* sums) {
  Buffer<double> tile;
  std::array<Index, tile_rows> chosen{};
  std::array<double, tile_rows> roots{};
  for (Count i = rows.begin; i < rows.end;) {
    Index count = 0;
    for (; i < rows.end && count < tile_rows; ++i) {
      chosen[count] = static_cast<Index>(i);
      count += static_cast<Index>(sign * weights[i] > 0);
    }
    if (count == 0) return;
    for (Index r = 0; r < count; ++r) roots[r] = std::sqrt(sign * weights[chosen[r]]);
    tile.resize(Count{count} * x.columns);
    if (x.by_rows) {
      std::ranges::fill(tile, 0.0);
      for (Count r = 0; r < count; ++r) x.add_line(chosen[r], roots[r], &tile[r * x.columns]);
      add_row_tile(tile.data(), count, x.columns, first, sign, sums);
      continue;
    }
    for (Count j = 0; j < x.columns; ++j) {
      x.with_dense_lines([&](const auto& column_at) {
        const auto column = column_at(j);
        for (Index r = 0; r < count; ++r) tile[j * count + r] = roots[r] * column[chosen[r]];
      });
    }
    add_tile({tile.data(), count}, count, x.columns, first, sign, sums);
  }
}

void add_dense_gram(const Matrix& x, Range rows, ConstSpan weights, Index first, double* sums) {
  if (rows.size() == 0) return;
  const auto mine = weights.subspan(rows.begin, rows.size());
  x.count_work((rows.size() - std::ranges::count(mine, 0.0)) * new_pairs(x.columns, first));
  if (!x.by_rows && x.floats == nullptr &&
      std::ranges::adjacent_find(mine, std::not_equal_to()) == mine.end()) {
    return add_tile({x.values + rows.begin, x.rows}, static_cast<Index>(rows.size()), x.columns,
                    first, mine[0], sums);
  }
  add_dense_rows(x, rows, weights, 1, first, sums);
  add_dense_rows(x, rows, weights, -1, first, sums);
}

// Adds the products of entries `from` and on with all entries up to them. Two columns at a time
// halve the loads and the mispredicted loop ends.
template <class Value>
void add_pairs(const Index* at, const Value& value, Count from, Count length, double weight,
               Count k, Index first, double* sums) {
  Count a = from;
  for (; a + 2 <= length; a += 2) {
    double* left = sums + (at[a] - first) * k;
    double* right = sums + (at[a + 1] - first) * k;
    const double to_left = weight * value(a);
    const double to_right = weight * value(a + 1);
    for (Count b = 0; b <= a; ++b) {
      const Index row = at[b];
      const double entry = value(b);
      left[row] += to_left * entry;
      right[row] += to_right * entry;
    }
    right[at[a + 1]] += to_right * value(a + 1);
  }
  if (a == length) return;
  double* last = sums + (at[a] - first) * k;
  const double to_last = weight * value(a);
  for (Count b = 0; b <= a; ++b) last[at[b]] += to_last * value(b);
}

// `at` and `values` are room for a row. Returns the number of products.
Count add_sparse_row(const Matrix& x, Count row, double weight, Index first, std::span<Index> at,
                     Span values, double* sums) {
  const Count start = x.offsets[row];
  const Count length = x.offsets[row + 1] - start;
  const auto add = [&](const Index* indices, Count from, const auto& value) {
    add_pairs(indices, value, from, length, weight, x.columns, first, sums);
  };
  Count old = 0;
  if (first > 0) {
    Count fresh = length;
    x.for_each(row, [&](Index j, double value) {
      const Count place = j < first ? old++ : --fresh;
      at[place] = j;
      values[place] = value;
    });
    add(at.data(), old, [&](Count b) { return values[b]; });
  } else if (x.values == nullptr) {
    add(x.indices + start, 0, [](Count /*b*/) { return 1.0; });
  } else {
    add(x.indices + start, 0, [entries = x.values + start](Count b) { return entries[b]; });
  }
  return new_pairs(length, old);
}

// Parts take runs of rows in turn: the cost of a row is the square of its length, and varies much.
void add_sparse(const Matrix& x, int part, int parts, ConstSpan weights, Index first,
                double* sums) {
  std::vector<Index> at(first > 0 ? x.columns : 0);
  Vector values(at.size());
  constexpr Count run = 64;
  std::array<Count, run> chosen{};
  for (Count begin = part * run; begin < x.rows; begin += parts * run) {
    const Count end = std::min<Count>(begin + run, x.rows);
    stop_point(square(real(x.offsets[end] - x.offsets[begin])) / run + run);
    std::size_t count = 0;
    for (Count i = begin; i < end; ++i) {
      chosen[count] = i;
      count += static_cast<std::size_t>(weights[i] != 0);
    }
    Count products = 0;
    for (const Count i : std::span(chosen).first(count)) {
      products += add_sparse_row(x, i, weights[i], first, at, values, sums);
    }
    x.count_work(products);
  }
}

// Sets both (a, b) and (b, a) of a square block to their sum.
void symmetrise(double* block, Count size, Count stride) {
  constexpr Count tile = 32;
  const int parts = parts_for(real(size * size));
  run_parts(parts, [&](int part) {
    for (Count left = part * tile; left < size; left += parts * tile) {
      stop_point(real(tile * (size - left)));
      for (Count top = left; top < size; top += tile) {
        for (Count a = left; a < std::min(left + tile, size); ++a) {
          for (Count b = std::max(top, a + 1); b < std::min(top + tile, size); ++b) {
            block[b * stride + a] = block[a * stride + b] += block[b * stride + a];
          }
        }
      }
    }
  });
}

}  // namespace

void gram_columns(const Matrix& given, ConstSpan weights, Index first, Span out, double keep) {
  const Matrix x = given.dense() || given.by_rows ? given : reorient_sparse(given);
  const double per_entry = real(x.entries()) / std::max(x.rows, 1) * (x.dense() ? 0.1 : 0.5);
  const double work = x.work() * (1 + per_entry * (x.columns - first) / std::max(x.columns, 1));
  const int parts = parts_for_scatter(work, std::ssize(out), x.work());
  // What is kept is halved, since both sides of the diagonal are then added together.
  for (Count j = 0; keep != 0 && j < x.columns; ++j) out[j * (x.columns + 1)] *= 2;
  const auto add = [&](int part, double* sums) {
    if (x.dense()) return add_dense_gram(x, share(x.rows, part, parts), weights, first, sums);
    add_sparse(x, part, parts, weights, first, sums);
  };
  accumulate(parts, out, add, keep / 2);
  symmetrise(out.data() + first, x.columns - first, x.columns);
}

}  // namespace grnm
