#include "matrix/products.hpp"

#include <cmath>

#include "matrix/accumulate.hpp"

namespace grnm {
namespace {

// Dense lines this long are split between threads, which then need no copies of the result.
constexpr Count long_line = 1024;

// Visits the lines line_of(k), k in `range`: in fours where the matrix is dense.
template <class LineOf, class Four, class One>
void in_fours(const Matrix& x, Range range, const LineOf& line_of, const Four& four,
              const One& one) {
  Count k = range.begin;
  for (; x.dense() && k + 4 <= range.end; k += 4) {
    four(std::array<Count, 4>{line_of(k), line_of(k + 1), line_of(k + 2), line_of(k + 3)});
  }
  for (; k < range.end; ++k) one(line_of(k));
}

simd::Four starts(const Matrix& x, const std::array<Count, 4>& lines, Count skip) {
  simd::Four result{};
  for (int k = 0; k < 4; ++k) result[k] = x.values + x.start(lines[k]) + skip;
  return result;
}

template <class LineOf>
void dot_range(const Matrix& x, Range range, const LineOf& line_of, const double* v, double* out) {
  const auto four = [&](const std::array<Count, 4>& lines) {
    std::array<double, 4> dots{};
    simd::dot4(starts(x, lines, 0), v, x.line_length(), dots.data());
    for (int k = 0; k < 4; ++k) out[lines[k]] = dots[k];
  };
  in_fours(x, range, line_of, four, [&](Count line) { out[line] = x.dot(line, v); });
}

void dot_all(const Matrix& x, ConstSpan v, Span out) {
  const int parts = parts_for(x.work());
  run_parts(parts, [&](int part) {
    dot_range(x, x.share_of_lines(part, parts), std::identity(), v.data(), out.data());
  });
}

// out[window] += the window of each of the dense lines, times its factor.
void add_dense(const Matrix& x, Indices lines, ConstSpan factors, Range window, double* out) {
  const auto four = [&](const std::array<Count, 4>& at) {
    const std::array a = {factors[at[0]], factors[at[1]], factors[at[2]], factors[at[3]]};
    simd::add_scaled4(a.data(), starts(x, at, window.begin), out + window.begin, window.size());
  };
  const auto one = [&](Count line) {
    simd::add_scaled(factors[line], x.values + x.start(line) + window.begin, out + window.begin,
                     window.size());
  };
  in_fours(
      x, {0, std::ssize(lines)}, [&](Count k) { return Count{lines[k]}; }, four, one);
}

void combine_dense(const Matrix& x, ConstSpan factors, Span out) {
  std::vector<Index> lines;
  lines.reserve(x.lines());
  for (Index line = 0; line < x.lines(); ++line) {
    if (factors[line] != 0) lines.push_back(line);
  }
  const double work = x.work() * real(lines.size()) / std::max(x.lines(), 1);
  if (x.line_length() >= long_line) {
    return parallel_ranges(x.line_length(), work, [&](Range window) {
      std::fill_n(out.begin() + window.begin, window.size(), 0.0);
      add_dense(x, lines, factors, window, out.data());
    });
  }
  const int parts = parts_for(work);
  accumulate(parts, out, [&](int part, double* sums) {
    const Range mine = share(std::ssize(lines), part, parts);
    add_dense(x, Indices(lines).subspan(mine.begin, mine.size()), factors, {0, x.line_length()},
              sums);
  });
}

// out = the sum of what add(line, sums) adds, over all lines.
template <class Add>
void scatter_lines(const Matrix& x, Span out, const Add& add) {
  const int parts = parts_for_scatter(x.work(), x.line_length());
  accumulate(parts, out, [&](int part, double* sums) {
    const Range lines = x.share_of_lines(part, parts);
    for (Count line = lines.begin; line < lines.end; ++line) add(line, sums);
  });
}

void combine(const Matrix& x, ConstSpan factors, Span out) {
  if (x.dense()) return combine_dense(x, factors, out);
  scatter_lines(x, out, [&](Count line, double* sums) {
    if (factors[line] != 0) x.add_line(line, factors[line], sums);
  });
}

// X v or X'v, whichever runs `along` the lines, with each entry replaced by map(entry).
template <class Map>
void mapped_product(const Matrix& x, bool along, ConstSpan v, Span out, const Map& map) {
  if (!along) {
    return scatter_lines(x, out, [&](Count line, double* sums) {
      const double factor = v[line];
      x.scatter(line, sums, [&, factor](Index /*at*/, double value) { return map(value, factor); });
    });
  }
  const int parts = parts_for(real(x.entries()));
  run_parts(parts, [&](int part) {
    const Range lines = x.share_of_lines(part, parts);
    for (Count line = lines.begin; line < lines.end; ++line) {
      out[line] = x.sum(line, [&](Index at, double value) { return map(value, v[at]); });
    }
  });
}

constexpr auto times_square = [](double value, double factor) { return factor * value * value; };

}  // namespace

void multiply(const Matrix& x, ConstSpan w, Span z) {
  x.by_rows ? dot_all(x, w, z) : combine(x, w, z);
}

void multiply_transposed(const Matrix& x, ConstSpan r, Span g) {
  x.by_rows ? combine(x, r, g) : dot_all(x, r, g);
}

void dot_lines(const Matrix& x, Indices lines, ConstSpan v, Span out) {
  Count entries = 0;
  for (const Index line : lines) entries += x.start(line + 1) - x.start(line);
  const int parts = parts_for(x.work() * real(entries) / real(x.entries() + 1));
  // Long sparse lines cluster, so parts take short runs in turn.
  const Count count = std::ssize(lines);
  const Count run = x.dense() ? count / parts + 1 : count / (Count{32} * parts) + 1;
  run_parts(parts, [&](int part) {
    for (Count first = part * run; first < count; first += parts * run) {
      dot_range(
          x, {first, std::min(first + run, count)}, [&](Count k) { return Count{lines[k]}; },
          v.data(), out.data());
    }
  });
}

void multiply_normal(const Matrix& x, ConstSpan weights, ConstSpan v, Span out) {
  scatter_lines(x, out, [&](Count row, double* sums) {
    if (weights[row] != 0) x.add_line(row, weights[row] * x.dot(row, v.data()), sums);
  });
}

void weighted_squares(const Matrix& x, ConstSpan weights, Span out) {
  mapped_product(x, !x.by_rows, weights, out, times_square);
}

void multiply_squares(const Matrix& x, ConstSpan w, Span z) {
  mapped_product(x, x.by_rows, w, z, times_square);
}

void multiply_magnitudes(const Matrix& x, ConstSpan w, Span z) {
  mapped_product(x, x.by_rows, w, z,
                 [](double value, double factor) { return std::abs(value * factor); });
}

}  // namespace grnm
