#include "matrix/blas.hpp"

#include <algorithm>
#include <cmath>

#include "core/cost.hpp"
#include "matrix/supernode_kernels.hpp"

// The Fortran interface, which every BLAS has. The trailing sizes are those of the strings.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
void dsyrk_(const char*, const char*, const int*, const int*, const double*, const double*,
            const int*, const double*, double*, const int*, std::size_t, std::size_t);
void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*,
            const double*, const int*, const double*, const int*, const double*, double*,
            const int*, std::size_t, std::size_t);
void dtrsm_(const char*, const char*, const char*, const char*, const int*, const int*,
            const double*, const double*, const int*, double*, const int*, std::size_t, std::size_t,
            std::size_t, std::size_t);
}
// NOLINTEND(readability-identifier-naming)

namespace grnm::blas {
namespace {

constexpr double one = 1;

// A call with more multiplications than this, about a tenth of a second, is split in two.
constexpr double most_multiplications = 2e9;

// A Cholesky factor is split in two down to panels of this many columns, which stay in the cache.
constexpr Index panel_width = 96;

// The part of A, as syrk and gemm take it, from these places in C and in the sum on.
In operand(char transpose, In a, Index in_result, Index in_sum) {
  return transpose == 'T' ? a.at(in_sum, in_result) : a.at(in_result, in_sum);
}

bool factor_panel(Index height, Index width, Out a) {
  const double work = cost::supernode_block(height, width);
  if (parts_for(work) == 1) return simd::factor_rows(a, width, {0, height});
  if (!simd::factor_rows(a, width, {0, width})) return false;
  parallel_ranges(height - width, work, [&](Range rows) {
    for (Count i = rows.begin; i < rows.end; i += panel_width) {
      simd::factor_rows(a, width, {width + i, width + std::min(i + panel_width, rows.end)});
    }
  });
  return true;
}

}  // namespace

void syrk(char transpose, Index n, Index k, double alpha, In a, Out c) {
  const double multiplications = square(n) * k / 2;
  if (multiplications == 0) return;
  if (multiplications > most_multiplications && k > n) {
    syrk(transpose, n, k / 2, alpha, a, c);
    syrk(transpose, n, k - k / 2, alpha, operand(transpose, a, 0, k / 2), c);
  } else if (multiplications > most_multiplications) {
    const Index half = n / 2;
    const In rest = operand(transpose, a, half, 0);
    syrk(transpose, half, k, alpha, a, c);
    gemm(transpose, n - half, half, k, alpha, rest, a, c.at(half, 0));
    syrk(transpose, n - half, k, alpha, rest, c.at(half, half));
  } else {
    stop_point(multiplications / 10);
    const Serial serial;
    dsyrk_("L", &transpose, &n, &k, &alpha, a.data, &a.stride, &one, c.data, &c.stride, 1, 1);
  }
}

void gemm(char transpose, Index m, Index n, Index k, double alpha, In a, In b, Out c) {
  const double multiplications = real(m) * n * k;
  if (multiplications == 0) return;
  if (multiplications > most_multiplications) {
    const Index longest = std::max({m, n, k});
    const Index dm = m == longest ? m / 2 : 0;
    const Index dn = n == longest && dm == 0 ? n / 2 : 0;
    const Index dk = dm + dn == 0 ? k / 2 : 0;
    gemm(transpose, dm > 0 ? dm : m, dn > 0 ? dn : n, dk > 0 ? dk : k, alpha, a, b, c);
    return gemm(transpose, m - dm, n - dn, k - dk, alpha, operand(transpose, a, dm, dk),
                operand(transpose, b, dn, dk), c.at(dm, dn));
  }
  stop_point(multiplications / 10);
  const Serial serial;
  dgemm_(&transpose, transpose == 'T' ? "N" : "T", &m, &n, &k, &alpha, a.data, &a.stride, b.data,
         &b.stride, &one, c.data, &c.stride, 1, 1);
}

void solve_right(Index m, Index n, In l, Out b) {
  if (m == 0 || n == 0) return;
  // Each part packs all of L, which a few rows do not repay.
  const double work = m >= panel_width ? cost::dense_gram(m, n) : 0;
  parallel_ranges(m, work, [&](Range some) {
    const auto rows = static_cast<Index>(some.size());
    const Out own = b.at(some.begin, 0);
    if (rows * square(n) / 2 > most_multiplications && n > 1) {
      const Index half = n / 2;
      solve_right(rows, half, l, own);
      gemm('N', rows, n - half, half, -1, own, l.at(half, 0), own.at(0, half));
      return solve_right(rows, n - half, l.at(half, half), own.at(0, half));
    }
    const Serial serial;
    dtrsm_("R", "L", "T", "N", &rows, &n, &one, l.data, &l.stride, own.data, &b.stride, 1, 1, 1, 1);
  });
}

Range share_of_trapezoid(Count height, Count width, int part, int parts) {
  const double area = square(real(height)) - square(real(height - width));
  const auto edge = [&](int k) {
    if (k == parts) return width;
    return static_cast<Count>(real(height) - std::sqrt(square(real(height)) - area * k / parts));
  };
  return {edge(part), edge(part + 1)};
}

void subtract_square(Index height, Index width, Index depth, In a, Out c) {
  const int parts = parts_for(cost::dense_gram(depth, height) * width / std::max(height, 1));
  run_parts(parts, [&](int part) {
    const auto [first, end] = share_of_trapezoid(height, width, part, parts);
    const auto columns = static_cast<Index>(end - first);
    syrk('N', columns, depth, -1, a.at(first, 0), c.at(first, first));
    gemm('N', static_cast<Index>(height - end), columns, depth, -1, a.at(end, 0), a.at(first, 0),
         c.at(end, first));
  });
}

bool cholesky(Index height, Index width, Out a) {
  if (width <= panel_width) return factor_panel(height, width, a);
  const Index left = std::min((width / 2 + 7) / 8 * 8, 4 * panel_width);
  if (!cholesky(height, left, a)) return false;
  subtract_square(height - left, width - left, left, a.at(left, 0), a.at(left, left));
  return cholesky(height - left, width - left, a.at(left, left));
}

}  // namespace grnm::blas
