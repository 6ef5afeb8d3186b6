#pragma once

#include <cstddef>
#include <cstdint>

// Scanners take a place in a padded chunk, and return the place after what they read.
namespace grnm::io {

/// The entries of a row as written, in room that the caller provides.
struct RowEntries {
  std::int64_t* indices;
  double* values;
  std::size_t count = 0;
  std::int64_t last_index = -1;
  bool irregular = false;  ///< An index is out of order or repeated, or a value is zero.

  void add(std::int64_t index, double value) {
    if (index <= last_index || value == 0) irregular = true;
    indices[count] = last_index = index;
    values[count++] = value;
  }
};

/// Null unless there is a finite number. `end` is that of the chunk.
const char* scan_number(const char* p, const char* end, double& value);

/// Null unless there is an `index:value`.
const char* scan_entry(const char* p, const char* end, RowEntries& row);

/// The fast path: reads entries of the commonest forms for as long as single spaces part them.
const char* scan_plain_entries(const char* p, RowEntries& row);

}  // namespace grnm::io
