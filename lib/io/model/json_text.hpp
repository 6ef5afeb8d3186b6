#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "io/fault.hpp"

namespace grnm::io {

/// The forms that data files may take, as JSON with the same line numbers.
std::string tidied(std::string_view text);

/// Run before parsing: nlohmann's own hook takes quadratic time on lists of objects.
void check_nesting(std::string_view text);

/// For a parse that failed after `bytes` bytes.
Fault syntax_fault(std::string_view text, std::size_t bytes);

}  // namespace grnm::io
