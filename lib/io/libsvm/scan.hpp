#pragma once

#include <fast_float/fast_float.h>

#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>

#include "io/text/lines.hpp"
#include "io/text/tokens.hpp"

// The inner loop of the reader. Each scanner takes a place in a padded chunk, and returns the place
// after what it read, or null if that is not valid.
namespace grnm::io {

inline bool ends_row(char c) { return is_line_end(c) || c == '#'; }

inline const char* skip_blanks(const char* p) {
  while (is_blank(*p)) ++p;
  return p;
}

/// Reads up to 8 digits with no branch on their number, which no predictor can guess.
inline int scan_digits(const char* p, std::uint64_t& value) {
  static_assert(std::endian::native == std::endian::little);
  constexpr std::uint64_t each = 0x0101010101010101;
  std::uint64_t word = 0;
  std::memcpy(&word, p, sizeof word);
  word ^= '0' * each;
  const int count = std::countr_zero(((word + 0x76 * each) | word) & (0x80 * each)) / 8;
  // Move the digits to the top, then join neighbours: bytes, pairs, fours.
  word = (word << (32 - 4 * count)) << (32 - 4 * count);
  word = ((word * (10 * 0x100 + 1)) >> 8) & 0x00FF00FF00FF00FF;
  word = ((word * (100 * 0x10000 + 1)) >> 16) & 0x0000FFFF0000FFFF;
  value = (word * (10000 * 0x100000000 + 1)) >> 32;
  return count;
}

inline const char* scan_index(const char* p, std::int64_t& index) {
  std::uint64_t head = 0;
  const int count = scan_digits(p, head);
  if (count == 0) return nullptr;
  index = static_cast<std::int64_t>(head);
  for (p += count; is_digit(*p); ++p) {
    const int digit = *p - '0';
    if (index > (std::numeric_limits<std::int64_t>::max() - digit) / 10) return nullptr;
    index = 10 * index + digit;
  }
  return p;
}

/// Reads a finite number. `end` is that of the chunk.
inline const char* scan_number(const char* p, const char* end, double& value) {
  if (is_digit(p[0]) && p[1] == ' ') {  // Nearly every value of binary or count data.
    value = p[0] - '0';
    return p + 1;
  }
  if (p[0] == '+' && p[1] != '-') ++p;
  const auto result = fast_float::from_chars(p, end, value);
  return result.ec != std::errc::invalid_argument && std::isfinite(value) ? result.ptr : nullptr;
}

}  // namespace grnm::io
