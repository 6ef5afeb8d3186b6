#pragma once

#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "io/fault.hpp"
#include "table/csv/records.hpp"

namespace grnm::table {

/// The names of a file's columns, and how its cells are separated.
struct Header {
  char separator = ',';
  Count line = 0;
  /// One for each cell of a row. That of a column of row names is empty.
  std::vector<std::string> names{};
  bool lacks_first = false;  ///< The header's line has no cell above the row names, as R writes it.
  std::vector<io::Fault> doubts{};
  /// The places of the columns, by their names in lower case.
  std::unordered_multimap<std::string, Count> places{};

  /// The place of the column with this name, in any case if none has it exactly; -1 if there is
  /// none. Throws a Fault if there are several.
  [[nodiscard]] Count find(const std::string& name) const;

  /// The same, but it throws a Fault that says what the column is wanted `as`, if there is none.
  [[nodiscard]] Count require(const std::string& name, std::string_view as) const;

  /// The records of the text below this header.
  [[nodiscard]] Records rows_of(std::string_view text) const;
};

/// Finds the header below any titles, helped by some `expected` names. The separator may be 0.
Header find_header(std::string_view text, char separator, std::span<const std::string> expected);

}  // namespace grnm::table
