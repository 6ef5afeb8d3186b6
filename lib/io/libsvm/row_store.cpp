#include "io/libsvm/row_store.hpp"

#include <algorithm>

#include "io/fault.hpp"
#include "io/libsvm/arrange.hpp"
#include "io/limits.hpp"

namespace grnm::io {
namespace {

template <class T>
void erase(MappedArray<T>& array, std::int64_t place) {
  if (place >= std::ssize(array)) return;
  const std::span<T> items = array.items();
  std::shift_left(items.begin() + place, items.end(), 1);
  array.truncate(items.size() - 1);
}

template <class T>
void pad(MappedArray<T>& array, std::size_t length, T value) {
  std::ranges::fill(array.extend(length - array.size()), value);
}

}  // namespace

void RowStore::append(const Block& block) {
  if (rows() + std::ssize(block.labels) > limits::rows) {
    throw Fault(fmt::format("has more rows than the limit of {} for one process", limits::rows));
  }
  const std::int64_t first = std::ssize(values);
  const auto written = std::span(block.indices).first(block.entries);
  std::copy_n(block.values.begin(), block.entries, values.extend(block.entries).begin());
  std::ranges::transform(written, indices.extend(block.entries).begin(),
                         [](std::int64_t index) { return static_cast<std::int32_t>(index - 1); });
  if (block.census.largest_index >> 32 > 0) {
    const auto high = high_bits.extend(values.size() - high_bits.size()).last(block.entries);
    std::ranges::transform(written, high.begin(), [](std::int64_t index) {
      return static_cast<std::uint32_t>(index >> 32);
    });
  }
  std::ranges::transform(block.row_ends, offsets.extend(block.row_ends.size()).begin(),
                         [&](std::int64_t end) { return first + end; });
  if (!block.weights.empty()) {
    pad(weights, labels.size(), 1.0);
    std::ranges::copy(block.weights, weights.extend(block.weights.size()).begin());
  }
  if (!block.queries.empty()) {
    pad(queries, labels.size(), no_query);
    std::ranges::copy(block.queries, queries.extend(block.queries.size()).begin());
  }
  std::ranges::copy(block.labels, labels.extend(block.labels.size()).begin());
  census += block.census;
}

void RowStore::erase_empty_row(std::int64_t row) {
  erase(offsets, row);
  erase(labels, row);
  erase(weights, row);
  erase(queries, row);
}

void RowStore::complete(const Census& all) {
  if (all.weighted_rows > 0) pad(weights, labels.size(), 1.0);
  if (all.rows_with_query > 0) pad(queries, labels.size(), no_query);
}

Dataset RowStore::finish(Layout layout) {
  const auto trimmed = [](auto& array) {
    array.truncate(array.size());
    return array.items();
  };
  high_bits.truncate(0);
  if (layout != Layout::csr) arrange(*this, layout);
  return {{.x = {.layout = layout,
                 .rows = rows(),
                 .columns = columns,
                 .values = trimmed(values),
                 .indices = trimmed(indices),
                 .offsets = std::span<const std::int64_t>(trimmed(offsets))},
           .y = trimmed(labels),
           .weights = trimmed(weights),
           .features = features},
          {},
          {},
          trimmed(queries)};
}

}  // namespace grnm::io
