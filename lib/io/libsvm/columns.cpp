#include "io/libsvm/columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <grnm/error.hpp>
#include <numeric>
#include <utility>

#include "core/threads.hpp"
#include "io/limits.hpp"

namespace grnm::io {
namespace {

using Poll = std::function<void()>;

// Sorts `numbers` from `sorted` on, merges them into those before, and drops repeats.
void merge_tail(std::vector<std::int64_t>& numbers, std::ptrdiff_t sorted) {
  std::sort(numbers.begin() + sorted, numbers.end());
  std::inplace_merge(numbers.begin(), numbers.begin() + sorted, numbers.end());
  numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
}

// In batches, so that memory follows the distinct indices and not the entries. A small cache of
// recent ones keeps frequent features out of the sort.
std::vector<std::int64_t> distinct_indices(const RowStore& store, const Poll& poll) {
  constexpr int cache_bits = 16;
  constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;
  std::vector<std::int64_t> recent(std::size_t{1} << cache_bits, -1);
  std::vector<std::int64_t> numbers;
  std::ptrdiff_t sorted = 0;
  for (std::size_t entry = 0; entry < store.indices.size(); ++entry) {
    if (entry % recent.size() == 0) poll();
    const std::int64_t index = store.written_index(entry);
    auto& cached = recent[static_cast<std::uint64_t>(index) * golden_ratio >> (64 - cache_bits)];
    if (std::exchange(cached, index) == index) continue;
    numbers.push_back(index);
    if (std::ssize(numbers) > 2 * sorted + std::ssize(recent)) {
      merge_tail(numbers, sorted);
      sorted = std::ssize(numbers);
    }
  }
  merge_tail(numbers, sorted);
  return numbers;
}

// A binary search that starts from a table of the leading bits, which hashes spread evenly.
class ColumnFinder {
 public:
  explicit ColumnFinder(std::span<const std::int64_t> features) : features_(features) {
    const auto largest = static_cast<std::uint64_t>(features.back());
    shift_ = static_cast<int>(std::bit_width(largest / features.size()));
    starts_.resize((largest >> shift_) + 2);
    for (const std::int64_t feature : features) ++starts_[(feature >> shift_) + 1];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  }

  std::int32_t operator()(std::int64_t feature) const {
    const std::int64_t bucket = feature >> shift_;
    const auto first = features_.begin();
    return static_cast<std::int32_t>(
        std::lower_bound(first + starts_[bucket], first + starts_[bucket + 1], feature) - first);
  }

 private:
  std::span<const std::int64_t> features_;
  int shift_;
  std::vector<std::int32_t> starts_;
};

template <class Column>
void renumber(RowStore& store, const Column& column_of) {
  const std::span<std::int32_t> indices = store.indices.items();
  parallel_ranges(std::ssize(indices), static_cast<double>(indices.size()), [&](Range range) {
    for (std::int64_t entry = range.begin; entry < range.end; ++entry) {
      indices[entry] = column_of(store.written_index(entry));
    }
  });
}

void number_those_that_occur(RowStore& store, Reducer& ranks, const Poll& poll) {
  ranks.check([&] { store.features = distinct_indices(store, poll); });
  store.features = ranks.gather(std::move(store.features));
  ranks.check([&] {
    if (ranks.size() > 1) merge_tail(store.features, 0);
    store.columns = std::ssize(store.features);
    if (store.columns > limits::columns) {
      throw Error(fmt::format("the data has more features than the limit of {}", limits::columns));
    }
    if (store.columns > 0) renumber(store, ColumnFinder(store.features));
  });
}

void number_from_zero(RowStore& store, std::int64_t largest_index) {
  store.columns = largest_index + 1;
  store.features.resize(store.columns);
  std::iota(store.features.begin(), store.features.end(), 0);
  renumber(store, [](std::int64_t index) { return static_cast<std::int32_t>(index); });
}

}  // namespace

bool too_scattered(std::int64_t largest_index, std::int64_t entries) {
  constexpr std::int64_t always_affordable = std::int64_t{1} << 20;
  return largest_index > std::clamp(2 * entries, always_affordable, limits::columns - 1);
}

void number_columns(RowStore& store, const Survey& survey, Reducer& ranks, const Poll& poll) {
  const Census& census = survey.totals().census;
  if (too_scattered(census.largest_index, survey.totals().entries)) {
    number_those_that_occur(store, ranks, poll);
  } else if (census.smallest_index == 0) {
    ranks.check([&] { number_from_zero(store, census.largest_index); });
  } else {
    store.columns = std::max<std::int64_t>(census.largest_index, 0);
  }
}

}  // namespace grnm::io
