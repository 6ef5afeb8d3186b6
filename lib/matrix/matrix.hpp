#pragma once

#include <grnm/data.hpp>
#include <memory>

#include "core/threads.hpp"
#include "core/types.hpp"
#include "matrix/simd.hpp"

namespace grnm {

/// A matrix as a sequence of lines, which are its rows or its columns, each dense or sparse.
/// Kernels are written once, for lines. Copies share the arrays.
struct Matrix {
  Index rows = 0;
  Index columns = 0;
  bool by_rows = false;
  const double* values = nullptr;  ///< Null in a sparse matrix whose entries are all 1.
  const Index* indices = nullptr;
  const Count* offsets = nullptr;  ///< Null in a dense matrix.
  std::shared_ptr<const void> storage{};

  [[nodiscard]] bool dense() const { return offsets == nullptr; }
  [[nodiscard]] Index lines() const { return by_rows ? rows : columns; }
  [[nodiscard]] Index line_length() const { return by_rows ? columns : rows; }
  [[nodiscard]] Count start(Count line) const {
    return dense() ? line * line_length() : offsets[line];
  }
  [[nodiscard]] Count entries() const { return start(lines()); }

  /// Entries in units of a sparse one's cost: dense entries go through vector instructions.
  [[nodiscard]] double work() const { return real(entries()) * (dense() ? 0.25 : 1.0); }

  /// One of `parts` runs of lines that cost about the same.
  [[nodiscard]] Range share_of_lines(int part, int parts) const;

  /// Calls visit(position in the line, value) for each stored entry.
  template <class Visit>
  void for_each(Count line, const Visit& visit) const {
    const Count begin = start(line);
    const Count end = start(line + 1);
    if (dense()) {
      for (Count k = begin; k < end; ++k) visit(static_cast<Index>(k - begin), values[k]);
    } else if (values == nullptr) {
      for (Count k = begin; k < end; ++k) visit(indices[k], 1.0);
    } else {
      for (Count k = begin; k < end; ++k) visit(indices[k], values[k]);
    }
  }

  /// The sum of term(position in the line, value) over the stored entries.
  template <class Term>
  [[nodiscard]] double sum(Count line, const Term& term) const {
    const Count begin = start(line);
    const Count end = start(line + 1);
    if (dense()) {
      return sum_over(begin, end,
                      [&](Count k) { return term(static_cast<Index>(k - begin), values[k]); });
    }
    if (values == nullptr)
      return sum_over(begin, end, [&](Count k) { return term(indices[k], 1.0); });
    return sum_over(begin, end, [&](Count k) { return term(indices[k], values[k]); });
  }

  /// out[position] += term(position in the line, value), for each stored entry.
  template <class Term>
  void scatter(Count line, double* out, const Term& term) const {
    if (dense()) return for_each(line, [&](Index at, double value) { out[at] += term(at, value); });
    if (values == nullptr) {
      return scatter_over(line, out, [&](Count k) { return term(indices[k], 1.0); });
    }
    scatter_over(line, out, [&](Count k) { return term(indices[k], values[k]); });
  }

  /// line'v
  [[nodiscard]] double dot(Count line, const double* v) const {
    if (dense()) return simd::dot(values + start(line), v, line_length());
    return sum(line, [=](Index position, double value) { return value * v[position]; });
  }

  /// out += factor * line
  void add_line(Count line, double factor, double* out) const {
    if (dense()) return simd::add_scaled(factor, values + start(line), out, line_length());
    scatter(line, out, [=](Index /*position*/, double value) { return factor * value; });
  }

 private:
  // Several partial sums hide the latency of an addition.
  template <class Term>
  static double sum_over(Count k, Count end, const Term& term) {
    double first = 0;
    double second = 0;
    for (; k + 4 <= end; k += 4) {
      first += term(k) + term(k + 1);
      second += term(k + 2) + term(k + 3);
    }
    for (; k < end; ++k) first += term(k);
    return first + second;
  }

  // A line's positions differ, which the compiler cannot know: four loads may precede the stores.
  template <class Term>
  void scatter_over(Count line, double* out, const Term& term) const {
    Count k = offsets[line];
    const Count end = offsets[line + 1];
    for (; k + 4 <= end; k += 4) {
      std::array<double, 4> sums{};
      for (int u = 0; u < 4; ++u) sums[u] = out[indices[k + u]] + term(k + u);
      for (int u = 0; u < 4; ++u) out[indices[k + u]] = sums[u];
    }
    for (; k < end; ++k) out[indices[k]] += term(k);
  }
};

/// Views the caller's matrix. Throws an Error if its sizes, offsets or indices are wrong.
Matrix view_of(const MatrixView& view);

/// Throws an Error that names the first entry which is not finite, if there is one.
void require_finite(const Matrix& x);

}  // namespace grnm
