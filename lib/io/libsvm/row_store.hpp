#pragma once

#include <cstdint>
#include <grnm/io.hpp>
#include <vector>

#include "io/libsvm/mapped_array.hpp"
#include "io/libsvm/parse.hpp"

namespace grnm::io {

/// The arrays behind a Dataset.
struct RowStore {
  RowStore() { offsets.extend(1); }

  [[nodiscard]] std::int64_t rows() const { return static_cast<std::int64_t>(labels.size()); }

  void append(const Block& block);

  /// Removes a row that has no entries.
  void erase_empty_row(std::int64_t row);

  /// Gives every row a weight and a query if any row of any rank has one.
  void complete(const Census& all);

  /// The index that the file gave an entry. Valid until the columns are numbered.
  [[nodiscard]] std::int64_t written_index(std::size_t entry) const {
    const std::uint64_t low = static_cast<std::uint32_t>(indices.items()[entry]) + 1U;
    const std::uint64_t high = entry < high_bits.size() ? high_bits.items()[entry] : 0;
    return static_cast<std::int64_t>(high << 32 | low);
  }

  /// Gives back spare memory, and returns a view.
  Dataset finish(Layout layout);

  MappedArray<double> values;
  /// The low 32 bits of the written index less one: in most files, already the column.
  MappedArray<std::int32_t> indices;
  MappedArray<std::uint32_t> high_bits;  ///< Up to the last entry that needs them.
  MappedArray<std::int64_t> offsets;
  MappedArray<double> labels;
  MappedArray<double> weights;
  MappedArray<std::int64_t> queries;
  std::vector<std::int64_t> features;
  std::int64_t columns = 0;
  Census census;
};

}  // namespace grnm::io
