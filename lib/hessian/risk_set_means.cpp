#include "hessian/risk_set_means.hpp"

#include "core/buffer.hpp"
#include "matrix/blas.hpp"

namespace grnm {
namespace {

constexpr Index means_at_once = 128;

}  // namespace

void subtract_risk_set_means(const Matrix& x, const RiskSets& sets, ConstSpan curvature,
                             Index first, Span out) {
  const Index k = x.columns;
  if (first == k) return;
  for (Count j = first; j < k; ++j) out[(j - first) * k + j] *= 1 + risk_set_rounding;

  Buffer<double> means(Count{means_at_once} * k);
  Index held = 0;
  const auto flush = [&] {
    if (first == 0) {
      blas::syrk('N', k, held, -1, {means.data(), k}, {out.data(), k});
    } else {
      blas::gemm('N', k, k - first, held, -1, {means.data(), k}, {&means[first], k},
                 {out.data(), k});
    }
    held = 0;
  };
  const auto take = [&](double scale, ConstSpan mean) {
    double* place = &means[Count{held} * k];
    for (Index j = 0; j < k; ++j) place[j] = scale * mean[j];
    if (++held == means_at_once) flush();
  };
  if (x.by_rows) {
    const auto add_row = [&](Index i, double factor, double* sum) { x.add_line(i, factor, sum); };
    sets.for_each_mean(curvature, k, add_row, take);
  } else {
    x.with_dense_lines([&](const auto& column) {
      const auto add_row = [&](Index i, double factor, double* sum) {
        for (Index j = 0; j < k; ++j) sum[j] += factor * column(j)[i];
      };
      sets.for_each_mean(curvature, k, add_row, take);
    });
  }
  flush();
  for (Count j = 0; j < k && first == 0; ++j) {
    for (Count i = j + 1; i < k; ++i) out[i * k + j] = out[j * k + i];
  }
}

}  // namespace grnm
