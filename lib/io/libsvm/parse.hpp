#pragma once

#include <cstdint>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

#include "core/buffer.hpp"
#include "io/text/lines.hpp"
#include "io/text/preamble.hpp"

namespace grnm::io {

/// What some rows show of the whole set.
struct Census {
  std::int64_t smallest_index = std::numeric_limits<std::int64_t>::max();
  std::int64_t largest_index = -1;
  std::int64_t weighted_rows = 0;
  /// Those whose `label:weight` cannot be the first `index:value` of a row with no label.
  std::int64_t surely_weighted_rows = 0;
  std::int64_t unlabelled_rows = 0;
  std::int64_t rows_with_query = 0;
  std::int64_t long_labels = 0;  ///< Whole numbers that a double does not hold exactly.
  std::int64_t blank_lines = 0;  ///< Counted only among rows without labels.

  Census& operator+=(const Census& other);
};

inline constexpr std::int64_t no_query = -1;

/// The rows of one chunk, with increasing indices and no zeros.
struct Block {
  Buffer<std::int64_t> indices;  ///< As written. Only the first `entries` are set.
  Buffer<double> values;
  std::size_t entries = 0;
  std::vector<std::int64_t> row_ends;
  std::vector<double> labels;
  std::vector<double> weights;        ///< Up to the last row that has one.
  std::vector<std::int64_t> queries;  ///< Likewise.
  std::int64_t lines = 0;
  Census census;
  NumberedLine first_weighted;  ///< Its content is the `label:weight`.
};

/// Replaces the content of `block`. A Fault counts lines from the start of the chunk.
/// Rows that are not `labelled` get the label 0.
void parse_chunk(const Chunk& chunk, bool labelled, Block& block);

/// Why `line`, which the parser did not accept, is not a row.
std::string explain_bad_row(std::string_view line, bool labelled = true);

}  // namespace grnm::io
