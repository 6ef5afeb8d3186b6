#include "io/libsvm/arrange.hpp"

#include <algorithm>
#include <cstring>
#include <numeric>

#include "core/threads.hpp"
#include "core/types.hpp"

namespace grnm::io {
namespace {

// More passes lower the peak, but each moves all the entries that are left.
constexpr int passes = 4;

// Drops the first `taken(row)` entries of each row, and gives their memory back.
template <class Taken>
void drop_heads(RowStore& store, const Taken& taken) {
  const std::span<Count> offsets = store.offsets.items();
  std::vector<Index> heads(store.rows());
  for (Count row = 0; row < store.rows(); ++row) heads[row] = static_cast<Index>(taken(row));
  const auto close_gaps = [&](auto& array) {
    auto* const items = array.items().data();
    Count kept = 0;
    for (Count row = 0; row < store.rows(); ++row) {
      const Count from = offsets[row] + heads[row];
      const Count count = offsets[row + 1] - from;
      if (count > 0) std::memmove(items + kept, items + from, count * sizeof *items);
      kept += count;
    }
    array.truncate(kept);
  };
  run_parts(2, [&](int part) { part == 0 ? close_gaps(store.values) : close_gaps(store.indices); });
  for (Count row = 0, dropped = 0; row < store.rows(); ++row) {
    offsets[row + 1] -= dropped += heads[row];
  }
}

// The place of the row's first entry in this column or a later one.
Count first_entry_from(const RowStore& store, Count row, Count column) {
  const Index* const indices = store.indices.items().data();
  const std::span<Count> offsets = store.offsets.items();
  return std::lower_bound(indices + offsets[row], indices + offsets[row + 1], column) - indices;
}

// Calls put(row, column, value) for the entries of these columns, row after row.
template <class Put>
void for_each_in(const RowStore& store, Range columns, const Put& put) {
  const std::span<Index> indices = store.indices.items();
  const std::span<double> values = store.values.items();
  for (Count row = 0; row < store.rows(); ++row) {
    const Count end = store.offsets.items()[row + 1];
    for (Count k = first_entry_from(store, row, columns.begin); k < end && indices[k] < columns.end;
         ++k) {
      put(row, indices[k], values[k]);
    }
  }
}

// Where each column of the result starts, then its number of entries.
void find_column_starts(const RowStore& store, bool dense, std::span<Count> starts) {
  if (dense) {
    std::ranges::fill(starts.subspan(1), store.rows());
  } else {
    for (const Index column : store.indices.items()) ++starts[column + 1];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
}

// One of `parts` runs of `columns` with about equally many entries.
Range share_of_columns(std::span<const Count> starts, Range columns, int part, int parts) {
  const auto column_at = [&](int boundary) -> Count {
    if (boundary == parts) return columns.end;
    const Count entries = starts[columns.end] - starts[columns.begin];
    const Count entry = starts[columns.begin] + share(entries, boundary, parts).begin;
    return std::lower_bound(&starts[columns.begin], &starts[columns.end], entry) - starts.data();
  };
  return {column_at(part), column_at(part + 1)};
}

// A tile of columns is small, so that its writes stay in the cache, but large enough to pay for a
// search in every row.
int tiles_for(Count entries, Count rows) {
  const Count tile = std::max<Count>(Count{1} << 15, 64 * rows);
  return std::max(static_cast<int>(entries / tile), parts_for(real(entries)));
}

void arrange_by_columns(RowStore& store, bool dense) {
  MappedArray<double> values;
  MappedArray<Index> rows;
  MappedArray<Count> offsets;
  const std::span<Count> starts = offsets.extend(store.columns + 1);
  find_column_starts(store, dense, starts);
  for (int pass = 0; pass < passes; ++pass) {
    const Range columns = share_of_columns(starts, {0, store.columns}, pass, passes);
    const Count entries = starts[columns.end] - starts[columns.begin];
    values.extend(entries);
    if (!dense) rows.extend(entries);
    const int tiles = tiles_for(entries, store.rows());
    const int parts = std::min(tiles, thread_count());
    run_parts(parts, [&, to = values.items(), row_at = rows.items()](int part) {
      const Range mine = share(tiles, part, parts);
      for (Count number = mine.begin; number < mine.end; ++number) {
        const Range tile = share_of_columns(starts, columns, static_cast<int>(number), tiles);
        std::vector<Count> next(&starts[tile.begin], &starts[tile.end]);
        for_each_in(store, tile, [&](Count row, Index column, double value) {
          Count& place = next[column - tile.begin];
          if (!dense) row_at[place] = static_cast<Index>(row);
          to[dense ? place + row : place++] = value;
        });
      }
    });
    drop_heads(store, [&](Count row) {
      return first_entry_from(store, row, columns.end) - store.offsets.items()[row];
    });
  }
  if (dense) offsets.truncate(0);
  store.values = std::move(values);
  store.indices = std::move(rows);
  store.offsets = std::move(offsets);
}

// From the last entry back, each moves to a later place, so none is overwritten before it is read.
void spread_rows(RowStore& store) {
  store.values.extend(store.rows() * store.columns - store.values.size());
  const std::span<double> values = store.values.items();
  const std::span<Count> offsets = store.offsets.items();
  for (Count row = store.rows() - 1; row >= 0; --row) {
    for (Count k = offsets[row + 1] - 1; k >= offsets[row]; --k) {
      const double value = std::exchange(values[k], 0);
      values[row * store.columns + store.indices.items()[k]] = value;
    }
  }
  store.indices.truncate(0);
  store.offsets.truncate(0);
}

}  // namespace

void arrange(RowStore& store, Layout layout) {
  const bool dense = layout == Layout::row_major || layout == Layout::column_major;
  const double cells = real(store.rows()) * real(store.columns);
  if (dense && sizeof(double) * (cells - real(store.values.size())) > available_memory()) {
    throw std::bad_alloc();
  }
  layout == Layout::row_major ? spread_rows(store) : arrange_by_columns(store, dense);
}

}  // namespace grnm::io
