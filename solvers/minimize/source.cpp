#include <fmt/format.h>

#include <cmath>
#include <grnm/error.hpp>

#include "minimize/source.hpp"

namespace grnm {
namespace {

// Up to this size, a product for each column costs no more than a step by conjugate gradients.
constexpr Index most_columns_by_products = 32;

template <class Function>
void require_callback(const Function& function, const char* name) {
  if (!function) throw Error(fmt::format("the objective has no `{}` function", name));
}

std::vector<SparseMatrix::Entry> pattern_of(const SparseHessian& hessian, Index size) {
  if (hessian.rows.size() != hessian.columns.size()) {
    throw Error(
        fmt::format("the Hessian's pattern has {} rows and {} columns: give one of each "
                    "for every entry",
                    hessian.rows.size(), hessian.columns.size()));
  }
  std::vector<SparseMatrix::Entry> pattern(hessian.rows.size());
  for (std::size_t k = 0; k < pattern.size(); ++k) {
    const auto [row, column] = pattern[k] = {hessian.rows[k], hessian.columns[k]};
    if (column >= 0 && column <= row && row < size) continue;
    const bool inside = row >= 0 && row < column && column < size;
    throw Error(fmt::format("entry {} of the Hessian's pattern is at ({}, {}), {}", k, row, column,
                            inside ? "above the diagonal: give the lower half only"
                                   : fmt::format("but the variables are 0 to {}", size - 1)));
  }
  return pattern;
}

auto source_of(const DenseHessian& hessian, Index size, LinearSolver wanted) {
  return hessian.values ? dense_source(size, {std::cref(hessian.values)}, wanted) : nullptr;
}

auto source_of(const SparseHessian& hessian, Index size, LinearSolver wanted) {
  require_callback(hessian.values, "hessian.values");
  auto fill = [&hessian, entries = Vector()](ConstSpan x, double /*noise*/, Indices slots,
                                             Span sums) mutable {
    entries.assign(slots.size(), 0.0);
    hessian.values(x, entries);
    for (std::size_t k = 0; k < slots.size(); ++k) sums[slots[k]] += entries[k];
  };
  return sparse_source(size, pattern_of(hessian, size), std::move(fill), wanted);
}

auto source_of(const HessianProduct& hessian, Index size, LinearSolver wanted) {
  require_callback(hessian.multiply, "hessian.multiply");
  const bool large = wanted == LinearSolver::automatic && size > most_columns_by_products;
  if (large || wanted == LinearSolver::cg) {
    return product_source(size, {std::cref(hessian.multiply)}, wanted);
  }
  const auto by_columns = [&hessian](ConstSpan x, Span matrix) {
    Vector unit(x.size());
    for (std::size_t j = 0; j < x.size(); ++j) {
      unit[j] = 1;
      hessian.multiply(x, unit, matrix.subspan(j * x.size(), x.size()));
      unit[j] = 0;
    }
  };
  return dense_source(size, {by_columns}, wanted);
}

}  // namespace

Source make_source(const Objective& objective, Index size, LinearSolver wanted) {
  require_callback(objective.evaluate, "evaluate");
  const auto evaluate = [&objective](ConstSpan x, Span gradient) {
    std::ranges::fill(gradient, 0.0);
    return objective.evaluate(x, gradient);
  };
  const auto convert = [&](const auto& hessian) { return source_of(hessian, size, wanted); };
  return {evaluate, std::visit(convert, objective.hessian)};
}

Source make_source(const Objective& objective, Index size, LinearSolver wanted,
                   DifferenceRule rule) {
  Source source = make_source(objective, size, wanted);
  if (!source.hessian) add_difference_hessian(source, size, rule.bounds, rule.step);
  return source;
}

Index require_point(const char* what, ConstSpan x) {
  constexpr Count most = SparseMatrix::max_entries;
  if (x.empty() || std::ssize(x) > most) {
    throw Error(fmt::format("{} has {} values: give 1 to {}", what, x.size(), most));
  }
  for (std::size_t j = 0; j < x.size(); ++j) {
    if (std::isfinite(x[j])) continue;
    throw Error(fmt::format("{}[{}] is {}: it must be finite", what, j, x[j]));
  }
  return static_cast<Index>(x.size());
}

}  // namespace grnm
