#pragma once

#include <algorithm>
#include <grnm/model.hpp>
#include <span>
#include <string>
#include <string_view>

#include "core/types.hpp"

namespace grnm::table {

inline Count width_of(const TableColumn& column) {
  return std::max<Count>(std::ssize(column.levels), 1);
}

std::vector<std::string> names_of_features(std::span<const TableColumn> columns);

/// A name in quotes for a message, with an escape for each character that is not simply shown.
std::string in_quotes(std::string_view name);

/// The first few names in quotes.
std::string listed(std::span<const std::string> names, std::size_t most = 10);

/// The end of a message about an unknown name: the known one that takes the fewest edits.
std::string offer_nearest(std::string_view name, std::span<const std::string> known);

/// The name with its ASCII letters in lower case.
std::string lower_case(std::string_view name);

}  // namespace grnm::table
