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

std::vector<std::string> split_at_commas(const std::string& text);

}  // namespace grnm::cli
