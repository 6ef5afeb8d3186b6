#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "settings.hpp"

namespace grnm::cli {

std::optional<double> to_number(const std::string& text);

// Each reads the value of a flag, or throws an OptionError that says what it should be.
double to_nonnegative(const std::string& text);
std::uint64_t to_whole(const std::string& text, std::uint64_t least, std::uint64_t most);
RowLabels to_row_labels(const std::string& text);
Layout to_layout(const std::string& text);
ModelFormat to_model_format(const std::string& text);

char to_separator(const std::string& text);
char to_decimal_mark(const std::string& text);
double to_real(const std::string& text);
int to_small_whole(const std::string& text);

/// A comma after a backslash stays in its item.
std::vector<std::string> split_at_commas(const std::string& text);

/// The pairs of NAME=VALUE,NAME=VALUE. If values are `numbers`, a name may hold a comma or an
/// equals sign; if not, a value may.
ByName<std::string> split_into_pairs(const std::string& text, bool numbers);

}  // namespace grnm::cli
