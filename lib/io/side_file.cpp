#include <cmath>
#include <grnm/io.hpp>

#include "io/fault.hpp"
#include "io/limits.hpp"
#include "io/text/input.hpp"
#include "io/text/preamble.hpp"
#include "io/text/tokens.hpp"

namespace grnm {
namespace io {
namespace {

// Appends the number on `line`, if it is not blank. A Fault is on line 1.
void read_line(std::string_view line, bool allow_infinite, std::vector<double>& numbers) {
  const std::string content = content_of(line);
  std::string_view rest = content;
  std::string_view token = take_token(rest);
  if (token.empty()) return;
  token = bare_cell(token);
  const auto value = parse_number(token);
  if (!value || std::isnan(*value) || (std::isinf(*value) && !allow_infinite)) {
    throw Fault(fmt::format("{} {}", quote(token), number_problem(token)), 1);
  }
  if (!rest.empty()) {
    throw Fault(fmt::format("{} has several fields: write one number a line", quote(content)), 1);
  }
  if (std::ssize(numbers) == limits::rows) {
    throw Fault(fmt::format("is past the limit of {} numbers", limits::rows), 1);
  }
  numbers.push_back(*value);
}

std::vector<double> read_side_file(Source& text, bool allow_infinite) {
  refuse_if_empty(text);
  refuse_other_kinds(text, "a list of numbers");
  ChunkReader reader(text, default_chunk_bytes);
  const Preamble preamble = skip_preamble(reader);
  if (preamble.first_data.empty() && preamble.titles.empty()) throw Fault("has no numbers");
  std::vector<double> numbers;
  std::int64_t lines = preamble.lines;
  try {
    if (preamble.first_data.empty()) {
      lines = preamble.titles.front().number - 1;
      read_line(preamble.titles.front().content, allow_infinite, numbers);
    }
    for (Chunk chunk; reader.next(chunk);) {
      for (; !chunk.text.empty(); ++lines)
        read_line(take_line(chunk.text), allow_infinite, numbers);
    }
  } catch (const Fault& fault) {
    throw fault.after(lines);
  }
  return numbers;
}

}  // namespace
}  // namespace io

std::vector<double> GRNM_ABI::read_numbers(const std::filesystem::path& file, bool allow_infinite) {
  return io::naming_file(io::input_name(file), [&] {
    io::Input input(file);
    return io::read_side_file(input.text(), allow_infinite);
  });
}

}  // namespace grnm
