#include "values.hpp"

#include <fmt/format.h>

#include <charconv>
#include <cmath>
#include <cstdlib>
#include <grnm/error.hpp>

namespace grnm::cli {

// The program never leaves the "C" locale, so strtod always takes a decimal point.
std::optional<double> to_number(const std::string& text) {
  char* end = nullptr;
  const double number = std::strtod(text.c_str(), &end);
  if (text.empty() || *end != '\0') return std::nullopt;
  return number;
}

double to_real(const std::string& text) {
  const auto number = to_number(text);
  if (number && !std::isnan(*number)) return *number;
  throw OptionError(fmt::format("\"{}\" is not a number", text));
}

double to_nonnegative(const std::string& text) {
  const double number = to_real(text);
  if (number < 0) throw OptionError(fmt::format("{} is negative: use 0 or more", text));
  return number;
}

int to_small_whole(const std::string& text) {
  const double number = to_real(text);
  if (number == std::floor(number) && std::abs(number) <= 1e6) return static_cast<int>(number);
  throw OptionError(fmt::format("{} is not a small whole number", text));
}

char to_separator(const std::string& text) {
  if (text == "tab" || text == "\\t") return '\t';
  if (text.size() == 1) return text.front();
  throw OptionError(fmt::format("\"{}\" is neither one character nor tab", text));
}

char to_decimal_mark(const std::string& text) {
  if (text == "." || text == ",") return text.front();
  throw OptionError(fmt::format("\"{}\" is neither a point nor a comma", text));
}

std::uint64_t to_whole(const std::string& text, std::uint64_t least, std::uint64_t most) {
  std::uint64_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc{} || *end != '\0' || number < least || number > most) {
    throw OptionError(fmt::format("\"{}\" is not a whole number from {} to {}", text, least, most));
  }
  return number;
}

RowLabels to_row_labels(const std::string& text) {
  if (text == "yes" || text == "no") return text == "yes" ? RowLabels::present : RowLabels::absent;
  throw OptionError(fmt::format("\"{}\" is neither yes nor no", text));
}

Layout to_layout(const std::string& text) {
  if (text == "csr" || text == "csc") return text == "csr" ? Layout::csr : Layout::csc;
  throw OptionError(fmt::format("unknown layout \"{}\": use csr or csc", text));
}

ModelFormat to_model_format(const std::string& text) {
  if (text == "grnm") return ModelFormat::grnm;
  if (text == "liblinear") return ModelFormat::liblinear;
  throw OptionError(fmt::format("unknown format \"{}\": use grnm or liblinear", text));
}

std::vector<std::string> split_at_commas(const std::string& text) {
  std::vector<std::string> items(1);
  for (const char letter : text) {
    if (letter == ',' && items.back().ends_with('\\')) {
      items.back().back() = letter;
    } else if (letter == ',') {
      items.emplace_back();
    } else {
      items.back() += letter;
    }
  }
  return items;
}

ByName<std::string> split_into_pairs(const std::string& text, bool numbers) {
  ByName<std::string> pairs;
  std::string pending;
  for (const std::string& item : split_at_commas(text)) {
    const std::size_t sign = numbers ? item.rfind('=') : item.find('=');
    if (sign != std::string::npos) {
      pairs.emplace_back(std::exchange(pending, "") + item.substr(0, sign), item.substr(sign + 1));
    } else if (numbers || pairs.empty()) {
      pending += item + ',';
    } else {
      pairs.back().second += ',' + item;
    }
  }
  if (pending.empty()) return pairs;
  throw OptionError(fmt::format("\"{}\" is not a list of NAME=VALUE", text));
}

}  // namespace grnm::cli
