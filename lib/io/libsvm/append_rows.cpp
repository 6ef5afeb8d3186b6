#include "io/libsvm/append_rows.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/types.hpp"
#include "io/fault.hpp"

namespace grnm::io {
namespace {

using ColumnValue = std::pair<Index, double>;

// Calls visit(row - rows.begin, entry) for each entry of these rows.
template <class Visit>
void for_each_of_rows(const MatrixView& x, Range rows, const Visit& visit) {
  const auto offsets = std::get<std::span<const Count>>(x.offsets);
  const bool by_rows = x.layout == Layout::csr;
  const Range lines = by_rows ? rows : Range{0, x.columns};
  for (Count line = lines.begin; line < lines.end; ++line) {
    for (Count k = offsets[line]; k < offsets[line + 1]; ++k) {
      const Count row = by_rows ? line : x.indices[k];
      if (row < rows.begin || row >= rows.end) continue;
      visit(row - rows.begin, {by_rows ? x.indices[k] : static_cast<Index>(line), x.values[k]});
    }
  }
}

void add_entries(std::span<ColumnValue> row, const Data& data, Block& block) {
  const auto column_of = &ColumnValue::first;
  if (!std::ranges::is_sorted(row, {}, column_of)) std::ranges::stable_sort(row, {}, column_of);
  for (auto entry = row.begin(); entry != row.end();) {
    const Index column = entry->first;
    double sum = 0;
    for (; entry != row.end() && entry->first == column; ++entry) sum += entry->second;
    if (!std::isfinite(sum)) throw Fault("repeated entries add up beyond double precision");
    if (sum == 0) continue;
    block.indices[block.entries] = data.features.empty() ? column + 1 : data.features[column];
    block.values[block.entries++] = sum;
  }
  block.row_ends.push_back(static_cast<Count>(block.entries));
}

Block block_of(const Dataset& data, Range rows) {
  std::vector<Count> next(rows.size() + 1);
  for_each_of_rows(data.x, rows, [&](Count row, ColumnValue /*entry*/) { ++next[row + 1]; });
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<ColumnValue> entries(next.back());
  for_each_of_rows(data.x, rows,
                   [&](Count row, ColumnValue entry) { entries[next[row]++] = entry; });

  Block block;
  block.indices.resize(entries.size());
  block.values.resize(entries.size());
  for (Count row = 0, begin = 0; row < rows.size(); begin = next[row++]) {
    add_entries(std::span(entries).subspan(begin, next[row] - begin), data, block);
  }
  const auto copy = [&](auto all, auto& part) {
    if (!all.empty()) part.assign(all.begin() + rows.begin, all.begin() + rows.end);
    return std::ssize(part);
  };
  block.census.unlabelled_rows = rows.size() - copy(data.y, block.labels);
  block.labels.resize(rows.size());
  block.census.weighted_rows = block.census.surely_weighted_rows =
      copy(data.weights, block.weights);
  block.census.rows_with_query = copy(data.queries, block.queries);
  if (data.x.columns > 0) {
    block.census.smallest_index = data.features.empty() ? 1 : data.features.front();
    block.census.largest_index = data.features.empty() ? data.x.columns : data.features.back();
  }
  return block;
}

}  // namespace

// A block takes over twice the memory of its entries, but each block of CSC costs a whole pass.
void append_rows(const Dataset& data, Range rows, RowStore& store) {
  const int blocks = data.x.layout == Layout::csr ? 64 : 8;
  for (int number = 0; number < blocks; ++number) {
    const Range part = share(rows.size(), number, blocks);
    if (part.size() == 0) continue;
    store.append(block_of(data, {rows.begin + part.begin, rows.begin + part.end}));
  }
}

}  // namespace grnm::io
