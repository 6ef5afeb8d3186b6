#include <fmt/format.h>

#include <algorithm>
#include <grnm/constraints.hpp>
#include <grnm/error.hpp>

#include "core/types.hpp"

namespace grnm {
namespace {

// Beyond it the binomial coefficients have more digits than a double.
constexpr int highest_order = 50;

SparseRows no_rows(Count n) {
  constexpr Index most = std::numeric_limits<Index>::max();
  if (n < 1 || n > most) {
    throw OptionError(fmt::format("differences of {} weights: give 1 to {}", n, most));
  }
  return {.columns = n, .offsets = {0}};
}

}  // namespace

void SparseRows::add_row(std::vector<Entry> entries) {
  if (offsets.empty()) offsets.push_back(0);
  std::ranges::sort(entries, {}, &Entry::first);
  const std::size_t first = indices.size();
  for (const auto& [column, value] : entries) {
    if (indices.size() > first && indices.back() == column) {
      values.back() += value;
    } else {
      indices.push_back(column);
      values.push_back(value);
    }
  }
  offsets.push_back(std::ssize(indices));
}

SparseRows GRNM_ABI::differences(std::int64_t n, int order) {
  SparseRows result = no_rows(n);
  if (order < 0 || order > highest_order) {
    throw OptionError(fmt::format("order is {}: use 0 to {}", order, highest_order));
  }
  Vector stencil(order + 1);
  stencil[0] = 1;
  for (int k = 1; k <= order; ++k) {
    for (int j = k; j >= 0; --j) stencil[j] = (j > 0 ? stencil[j - 1] : 0) - stencil[j];
  }
  for (Index row = 0; row < n - order; ++row) {
    for (Index j = 0; j <= order; ++j) result.indices.push_back(row + j);
    result.values.insert(result.values.end(), stencil.begin(), stencil.end());
    result.offsets.push_back(std::ssize(result.indices));
  }
  return result;
}

SparseRows GRNM_ABI::differences(std::int64_t n,
                                 std::span<const std::pair<std::int32_t, std::int32_t>> edges) {
  SparseRows result = no_rows(n);
  for (const auto& [from, to] : edges) {
    if (std::min(from, to) < 0 || std::max(from, to) >= n) {
      throw OptionError(fmt::format("edge {} joins {} and {}, but the weights are 0 to {}",
                                    result.rows(), from, to, n - 1));
    }
    result.add_row({{from, -1}, {to, 1}});
  }
  return result;
}

}  // namespace grnm
