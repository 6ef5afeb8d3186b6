#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "io/text/lines.hpp"
#include "io/text/source.hpp"

namespace grnm::io {

/// Throws a Fault that names the kind of file, if `text` starts as a known kind that is not data.
void refuse_other_kinds(Source& text, std::string_view expected);

void refuse_if_empty(Source& text);

struct NumberedLine {
  std::int64_t number = 0;
  std::string content{};
};

/// What stands above the data.
struct Preamble {
  std::int64_t lines = 0;
  std::int64_t blank_lines = 0;
  std::vector<NumberedLine> titles{};  ///< Those that are neither blank nor comments.
  std::string first_data{};            ///< The start of the next line; empty if there is none.
};

/// Leaves `reader` at the first line that is meant as data, whether or not it is valid.
Preamble skip_preamble(ChunkReader& reader);

}  // namespace grnm::io
