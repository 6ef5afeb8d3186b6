#pragma once

#include <algorithm>

#include "core/buffer.hpp"
#include "core/threads.hpp"
#include "matrix/simd.hpp"

namespace grnm {

/// Parts for `work` that scatters into `size` sums: each further part must clear and add a copy.
inline int parts_for_scatter(double work, Count size) {
  return std::min(parts_for(work), static_cast<int>(std::min(1 + work / real(size + 1), 1e4)));
}

/// out = the sum of what add(part, sums) adds to zeroed sums. Parts are added in a fixed order.
template <class Add>
void accumulate(int parts, Span out, const Add& add) {
  const Count size = std::ssize(out);
  const Count stride = size + 16;  // No cache line is shared between two parts.
  Buffer<double> copies(static_cast<std::size_t>((parts - 1) * stride));
  run_parts(parts, [&](int part) {
    double* sums = part == 0 ? out.data() : &copies[(part - 1) * stride + 8];
    std::fill_n(sums, size, 0.0);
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

/// The sum of term(range) over even shares of [0, count), added in a fixed order.
template <class Term>
double parallel_sum(Count count, double work, const Term& term) {
  const int parts = parts_for(work);
  if (parts == 1) return term(Range{0, count});
  Vector sums(parts);
  run_parts(parts, [&](int part) { sums[part] = term(share(count, part, parts)); });
  return simd::sum(sums.data(), parts);
}

}  // namespace grnm
