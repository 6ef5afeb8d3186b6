#pragma once

#include <algorithm>
#include <numeric>

#include "core/buffer.hpp"
#include "core/stop.hpp"
#include "core/threads.hpp"
#include "matrix/simd.hpp"

namespace grnm {

/// Parts for `work` that scatters into `size` sums: each further part must clear and add a copy.
/// Memory budgets count one copy. More must fit in 32 MB, or in a quarter of the `data` entries.
inline int parts_for_scatter(double work, Count size, double data = infinity) {
  const double room =
      std::min(work, std::max({real(size + 1), real(4 << 20), std::min(work, data) / 4}));
  return std::min(parts_for(work), static_cast<int>(std::min(1 + room / real(size + 1), 1e4)));
}

/// out = keep * out + what each add(part, sums) adds. Parts are added in a fixed order.
template <class Add>
void accumulate(int parts, Span out, const Add& add, double keep = 0) {
  const Count size = std::ssize(out);
  const Count stride = size + 16;  // No cache line is shared between two parts.
  Buffer<double> copies(static_cast<std::size_t>((parts - 1) * stride));
  run_parts(parts, [&](int part) {
    double* sums = part == 0 ? out.data() : &copies[(part - 1) * stride + 8];
    // A Gram matrix may have gigabytes, whose first touch takes seconds.
    for (Count first = 0, length = 0; first < size; first += length) {
      length = std::min(size - first, Count{1} << 22);
      if (first > 0) stop_point(real(length));
      if (part == 0 && keep != 0) {
        simd::weigh(keep, nullptr, sums + first, length);
      } else {
        std::fill_n(sums + first, length, 0.0);
      }
    }
    add(part, sums);
  });
  if (parts == 1) return;
  parallel_ranges(size, real(size) * (parts - 1) / 4, [&](Range range) {
    for (int part = 1; part < parts; ++part) {
      simd::add_scaled(1, &copies[(part - 1) * stride + 8 + range.begin], out.data() + range.begin,
                       range.size());
    }
  });
}

/// Joins term(range) over even shares of [0, count), in a fixed order.
template <class Term, class Join = std::plus<>>
auto parallel_reduce(Count count, double work, const Term& term, const Join& join = {}) {
  const int parts = parts_for(work);
  if (parts == 1) return term(Range{0, count});
  std::vector<decltype(term(Range{}))> terms(parts);
  run_parts(parts, [&](int part) { terms[part] = term(share(count, part, parts)); });
  return std::accumulate(terms.begin() + 1, terms.end(), terms[0], join);
}

/// The sum of term(k) for k in [0, count).
template <class Term>
double parallel_sum(Count count, double work, const Term& term) {
  return parallel_reduce(count, work, [&](Range range) {
    double sum = 0;
    for (Count k = range.begin; k < range.end; ++k) sum += term(k);
    return sum;
  });
}

/// The largest of zero and term(k) for k in [0, count).
template <class Term>
double parallel_max(Count count, double work, const Term& term) {
  const auto of_range = [&](Range range) {
    double largest = 0;
    for (Count k = range.begin; k < range.end; ++k) largest = std::max(largest, term(k));
    return largest;
  };
  return parallel_reduce(count, work, of_range, std::ranges::max);
}

/// a'b, where each thread reads the share that it is likely to have written.
inline double parallel_dot(ConstSpan a, ConstSpan b) {
  return parallel_reduce(std::ssize(a), real(a.size()), [&](Range range) {
    return simd::dot(a.data() + range.begin, b.data() + range.begin, range.size());
  });
}

inline void parallel_assign(ConstSpan from, Buffer<double>& to) {
  to.resize(from.size());
  parallel_ranges(std::ssize(from), real(from.size()), [&](Range range) {
    std::copy_n(from.begin() + range.begin, range.size(), to.begin() + range.begin);
  });
}

}  // namespace grnm
