#include "io/text/tokens.hpp"

#include <fast_float/fast_float.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace grnm::io {
namespace {

struct Replacement {
  std::string_view from;
  std::string_view to;
};

constexpr std::array<Replacement, 11> replacements = {{
    {"\u00A0", " "},  // no-break space
    {"\xA0", " "},    // the same in Latin-1 and Windows-1252
    {"\u2007", " "},  // figure space
    {"\u2009", " "},  // thin space
    {"\u202F", " "},  // narrow no-break space
    {"\u3000", " "},  // ideographic space
    {"\u2212", "-"},  // minus sign
    {"\u2013", "-"},  // en dash, which word processors put for it
    {"\u200B", ""},   // zero-width space
    {"\uFEFF", ""},   // byte-order mark; joined files have one in the middle
    {"\x1A", ""},     // the end-of-file mark of DOS
}};

bool is_printable(char c) { return c >= ' ' && c <= '~'; }

}  // namespace

bool is_digits(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, is_digit);
}

std::string normalized(std::string_view text) {
  std::string result;
  result.reserve(text.size());
  while (!text.empty()) {
    Replacement next{text.substr(0, 1), text.substr(0, 1)};
    if (!is_printable(text.front())) {
      for (const Replacement& replacement : replacements) {
        if (text.starts_with(replacement.from)) next = replacement;
      }
    }
    result += next.to;
    text.remove_prefix(next.from.size());
  }
  return result;
}

std::string content_of(std::string_view line) {
  std::string content = normalized(line.substr(0, line.find('#')));
  while (!content.empty() && is_blank(content.back())) content.pop_back();
  return content;
}

std::string_view take_token(std::string_view& line) {
  line = {std::ranges::find_if_not(line, is_blank), line.end()};
  const std::string_view token(line.begin(), std::ranges::find_if(line, is_blank));
  line.remove_prefix(token.size());
  return token;
}

std::string_view bare_cell(std::string_view cell) {
  cell = cell.substr(0, cell.find_last_not_of(",;") + 1);
  const bool quoted = cell.size() > 1 && cell.front() == '"' && cell.back() == '"';
  return quoted ? cell.substr(1, cell.size() - 2) : cell;
}

std::optional<double> parse_number(std::string_view token) {
  if (token.starts_with('+') && !token.starts_with("+-")) token.remove_prefix(1);
  const char* const end = token.data() + token.size();
  double value = 0;
  // Out of range still sets the value: to 0 for 1e-400, and to infinity for 1e400.
  const auto result = fast_float::from_chars(token.data(), end, value);
  if (result.ec == std::errc::invalid_argument || result.ptr != end) return std::nullopt;
  return value;
}

bool loses_digits(std::string_view token) {
  if (token.find_first_of("+-") == 0) token.remove_prefix(1);
  token.remove_prefix(std::min(token.find_first_not_of('0'), token.size()));
  return token.size() > 15 && is_digits(token) &&
         fmt::format("{:.0f}", parse_number(token).value_or(0)) != token;
}

bool marks_missing(std::string_view token) {
  constexpr std::array<std::string_view, 11> marks = {"NA", "N/A",  "n/a", "NULL", "null", "None",
                                                      "?",  "<NA>", "NaT", "#N/A", "\\N"};
  return std::ranges::find(marks, token) != marks.end();
}

std::string_view number_problem(std::string_view token) {
  if (const auto value = parse_number(token)) {
    if (std::isfinite(*value)) return "";
    const bool overflows = std::isinf(*value) && std::ranges::any_of(token, is_digit);
    return overflows ? "overflows double precision" : "is not a finite number";
  }
  std::string with_point(token);
  std::ranges::replace(with_point, ',', '.');
  return parse_number(with_point) ? "is not a number: write a decimal point, and no comma"
                                  : "is not a number";
}

std::string quote(std::string_view text) {
  constexpr std::size_t longest = 60;
  std::string result = "\"";
  for (const char c : text.substr(0, longest)) {
    result += is_printable(c) ? std::string(1, c)
                              : fmt::format("\\x{:02X}", static_cast<unsigned char>(c));
  }
  return result + (text.size() > longest ? "...\"" : "\"");
}

}  // namespace grnm::io
