#include "report/text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>

#include "values.hpp"

namespace grnm::cli {
namespace {

// The length of the UTF-8 sequence at the start of `text`; 0 unless it is one that XML allows and
// a terminal only shows.
std::size_t character_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  const auto length = static_cast<std::size_t>(std::countl_one(lead));
  if (length == 0) return lead >= 0x20 && lead != 0x7f ? 1 : 0;
  if (length == 1 || length > 4 || length > text.size()) return 0;

  char32_t code = lead & (0x7fU >> length);
  for (const char letter : text.substr(1, length - 1)) {
    const auto byte = static_cast<unsigned char>(letter);
    if (std::countl_one(byte) != 1) return 0;
    code = code << 6 | (byte & 0x3fU);
  }
  constexpr std::array<char32_t, 3> least{0xa0, 0x800, 0x10000};
  const bool reserved = (code >= 0xd800 && code <= 0xdfff) || code == 0xfffe || code == 0xffff;
  // These break a line, or reverse the order of what follows on it.
  const bool directs = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
  return code >= least.at(length - 2) && code <= 0x10ffff && !reserved && !directs ? length : 0;
}

}  // namespace

std::string printable(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::size_t length = character_length(text);
    result += length > 0 ? text.substr(0, length) : "\uFFFD";
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return result;
}

std::string field(std::string_view name, std::string_view value) {
  return fmt::format("{:<13} {}\n", name, printable(value));
}

std::string gap_text(std::optional<double> gap) {
  return gap ? fmt::format("{:.1e}", *gap) : "none";
}

std::string data_name(const std::vector<std::filesystem::path>& files) {
  const auto first = files.front() == "-" ? "standard input" : files.front().filename().string();
  return files.size() == 1 ? first : fmt::format("{} and {} more", first, files.size() - 1);
}

std::string class_name(const Model& model, double label) {
  if (model.class_names.empty()) return fmt::format("{}", label);
  return printable(model.class_names.at(static_cast<std::size_t>(label)));
}

std::string output_name(const Model& model, std::size_t output) {
  if (model.outputs() == 1) return "";
  return model.labels.empty() ? fmt::to_string(output) : class_name(model, model.labels[output]);
}

// A spreadsheet runs a cell that starts with one of = + - @, even if it is quoted.
std::string quoted_cell(std::string_view text) {
  const std::string shown = printable(text);
  const auto first = shown.find_first_not_of(' ');
  const bool formula = first != std::string::npos && shown.find_first_of("=+-@") == first;
  std::string cell = formula ? "\"'" : "\"";
  for (const char letter : shown) cell.append(letter == '"' ? 2 : 1, letter);
  return cell + '"';
}

std::string csv_cell(const std::string& text) {
  const bool number =
      text.find_first_not_of("0123456789.e+-") == std::string::npos && to_number(text);
  const bool word = text.find_first_of(",;\"=+-@") == std::string::npos && printable(text) == text;
  return number || word ? text : quoted_cell(text);
}

std::size_t nonzeros(const Model& model) {
  return model.values.size() - std::ranges::count(model.values, 0.0);
}

}  // namespace grnm::cli
