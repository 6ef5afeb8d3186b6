#include "table/csv/spelling.hpp"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <array>

#include "io/text/tokens.hpp"
#include "table/names.hpp"

namespace grnm::table {
namespace {

constexpr std::string_view digits = "0123456789";

std::optional<double> parse_with(std::string_view cell, char mark) {
  const char* const end = cell.data() + cell.size();
  double value = 0;
  const auto result = fast_float::from_chars_advanced(
      cell.data(), end, value, fast_float::parse_options(fast_float::chars_format::general, mark));
  if (result.ec == std::errc::invalid_argument || result.ptr != end) return std::nullopt;
  return value;
}

// 1.234 and 12,500 may be whole numbers, but 0.234, 1.23 and 1234.567 may not.
bool may_separate_thousands(std::string_view cell, char mark) {
  if (cell.starts_with('-')) cell.remove_prefix(1);
  const std::size_t at = cell.find(mark);
  return at >= 1 && at <= 3 && cell[0] != '0' && cell.size() == at + 4 &&
         io::is_digits(cell.substr(at + 1));
}

void note_mark(std::string_view cell, Count row, char mark, NumberReader::Evidence& evidence) {
  if (evidence.sure || cell.find(mark) == std::string_view::npos) return;
  if (evidence.row < 0) evidence = {row, std::string(cell)};
  evidence.sure = !may_separate_thousands(cell, mark);
}

// The cell with no currency signs, and with plain digits for full-width ones.
std::string without_symbols(std::string_view cell) {
  std::string text = io::normalized(cell);
  for (const std::string_view sign : {"$", "\u20AC", "\u00A3", "\u00A5", "\u20B9", "\u2019"}) {
    if (const std::size_t at = text.find(sign); at != std::string::npos)
      text.erase(at, sign.size());
  }
  for (std::size_t at = 0; (at = text.find("\xEF\xBC", at)) < text.size() - 2; ++at) {
    text.replace(at, 3, 1, static_cast<char>(text[at + 2] - '\x80' + ' '));
  }
  return text;
}

// Three or more runs of digits as in 2024-01-31 or 31/1/24 9:30, or two as in 9:30.
bool looks_like_date(std::string_view text) {
  for (const std::string_view half : {" AM", " PM", " UTC"}) {
    if (text.ends_with(half)) text.remove_suffix(half.size());
  }
  if (text.find_first_not_of("0123456789-/.:TZ+ ") != std::string_view::npos) return false;
  const auto count = [&](char mark) { return std::ranges::count(text, mark); };
  const bool clock = count(':') > 0 && text.size() - text.rfind(':') > 2;
  const bool dotted = count('.') == 2 && text.rfind('.') - text.find('.') <= 3;
  return io::is_digit(text.front()) && (count('-') >= 2 || count('/') == 2 || dotted || clock);
}

}  // namespace

std::optional<double> NumberReader::read_ascii(std::string_view cell, Count row) {
  if (const auto value = decimal_ != ',' ? parse_with(cell, '.') : std::nullopt) {
    note_mark(cell, row, '.', point_);
    return value;
  }
  const auto value = decimal_ != '.' ? parse_with(cell, ',') : std::nullopt;
  if (value) note_mark(cell, row, ',', comma_);
  return value;
}

std::optional<double> NumberReader::operator()(std::string_view cell, Count row) {
  if (const auto value = read_ascii(cell, row)) return value;
  std::string plain = io::normalized(cell);
  if (plain.starts_with('+') && !plain.starts_with("+-")) plain.erase(0, 1);
  return plain == cell ? std::nullopt : read_ascii(plain, row);
}

bool is_missing(std::string_view cell) {
  constexpr std::array<std::string_view, 7> marks{"",      "NaN",   "nan",    "#DIV/0!",
                                                  "#NUM!", "#REF!", "#VALUE!"};
  // "None" is far more often a level, and pandas writes nothing for a None.
  return std::ranges::count(marks, cell) > 0 || (io::marks_missing(cell) && cell != "None");
}

std::optional<bool> truth_of(std::string_view cell) {
  if (cell.size() != 4 && cell.size() != 5) return std::nullopt;
  const std::string word = lower_case(cell);
  return word == "true" || word == "false" ? std::optional(word == "true") : std::nullopt;
}

Look look_of(std::string_view cell) {
  // A word is the usual level, and needs no closer look.
  if (cell.empty() || (cell[0] >= 'A' && cell[0] <= 'z')) return Look::text;
  const std::string plain = without_symbols(cell);
  if (NumberReader(0)(plain, 0)) return Look::number;
  std::string_view text = plain;
  const std::size_t first = text.find_first_of(digits);
  if (first == std::string_view::npos || text.find_first_not_of("+-(<>~='\"., ") < first) {
    return Look::text;
  }
  if (looks_like_date(text)) return Look::date;
  text.remove_prefix(first);
  const std::string_view number = text.substr(0, text.find_first_not_of("0123456789.,' "));
  const std::string_view rest = text.substr(number.size());
  if (rest.find_first_not_of("%)-\" ") == std::string_view::npos) return Look::number;
  if (rest.find_first_of(digits) != std::string_view::npos) return Look::text;
  const bool fraction = number.find_first_of(".,") < number.find_last_of(digits);
  return fraction ? Look::number : Look::measure;
}

bool is_total(std::string_view cell) {
  constexpr std::array<std::string_view, 8> words{"total",    "totals", "grand total", "sum",
                                                  "subtotal", "summe",  "gesamt",      "totale"};
  if (cell.ends_with(':')) cell.remove_suffix(1);
  if (cell.size() < 3 || cell.size() > 11 || cell[0] < 'A') return false;
  return std::ranges::count(words, lower_case(cell)) > 0;
}

}  // namespace grnm::table
