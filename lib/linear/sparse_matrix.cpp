#include "linear/sparse_matrix.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <grnm/error.hpp>
#include <numeric>

#include "core/stop.hpp"

namespace grnm {
namespace {

using Entry = SparseMatrix::Entry;

constexpr double entry_work = cost::per_pattern_pair / 4;  // In each pass over the entries.

// The distinct pairs off the diagonal, by lower index and then by first appearance.
std::vector<Entry> number_pairs(Index size, std::span<const Entry> entries,
                                std::span<Index> slots) {
  const auto low = [&](Index k) { return std::min(entries[k].row, entries[k].column); };
  const auto count = static_cast<Index>(entries.size());
  std::vector<Index> starts(size + 1);
  for (Index k = 0; k < count; ++k) ++starts[low(k) + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  Buffer<Index> order(count);
  for (Index k = 0; k < count; ++k) {
    stop_point_at(k, entry_work);
    order[starts[low(k)]++] = k;
  }

  std::vector<Entry> pairs;
  pairs.reserve(count);
  std::vector<Entry> latest(size, {0, -1});  // For each row: its last slot, and that one's column.
  for (Index place = 0; place < count; ++place) {
    stop_point_at(place, entry_work);
    const Index k = order[place];
    const auto [column, row] = std::minmax(entries[k].row, entries[k].column);
    if (row != column && latest[row].column != column) {
      latest[row] = {size + static_cast<Index>(pairs.size()), column};
      pairs.push_back({row, column});
    }
    slots[k] = row == column ? row : latest[row].row;
  }
  return pairs;
}

}  // namespace

SparseMatrix::SparseMatrix(Index size, std::span<const Entry> entries, std::span<Index> slots)
    : Hessian(size), offsets_(size + 1) {
  if (std::ssize(entries) + size > max_entries) {
    throw Error(fmt::format("a sparse Hessian may have {} entries, not {}: use products instead",
                            max_entries, std::ssize(entries) + size));
  }
  const auto pairs = number_pairs(size, entries, slots);
  for (const auto [row, column] : pairs) {
    ++offsets_[row + 1];
    ++offsets_[column + 1];
  }
  std::partial_sum(offsets_.begin(), offsets_.end(), offsets_.begin());
  rows_.resize(offsets_.back());
  sources_.resize(rows_.size());
  values_.resize(rows_.size());
  auto next = offsets_;
  Index slot = size;
  for (const auto [row, column] : pairs) {
    stop_point_at(slot, entry_work);
    rows_[next[column]] = row;
    rows_[next[row]] = column;
    sources_[next[column]++] = sources_[next[row]++] = slot++;
  }
  off_diagonal_ = {size, size, false, values_.data(), rows_.data(), offsets_.data()};
}

void SparseMatrix::assign(ConstSpan slots) {
  std::copy_n(slots.begin(), size(), revise().begin());
  parallel_ranges(std::ssize(values_), real(values_.size()), [&](Range range) {
    for (Count k = range.begin; k < range.end; ++k) values_[k] = slots[sources_[k]];
  });
}

void SparseMatrix::multiply(ConstSpan v, Indices wanted, Span out) {
  parallel_ranges(std::ssize(wanted), product_cost(), [&](Range range) {
    for (const Index j : wanted.subspan(range.begin, range.size())) {
      out[j] = diagonal()[j] * v[j] + off_diagonal_.dot(j, v.data());
    }
  });
}

}  // namespace grnm
