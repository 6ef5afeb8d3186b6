#include "io/libsvm/scan.hpp"

#include <fast_float/fast_float.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstring>

#include "io/text/lines.hpp"
#include "io/text/tokens.hpp"

namespace grnm::io {

const char* scan_number(const char* p, const char* end, double& value) {
  // Most labels are a digit with or without a sign, in an order that no branch predictor can guess.
  const int sign = static_cast<int>(p[0] == '+') - static_cast<int>(p[0] == '-');
  const char* const digit = p + (sign & 1);
  if (digit[1] == ' ' && is_digit(digit[0])) {
    value = std::copysign(static_cast<double>(digit[0] - '0'), static_cast<double>(sign));
    return digit + 1;
  }
  if (p[0] == '+' && p[1] != '-') ++p;
  const auto result = fast_float::from_chars(p, end, value);
  return result.ec != std::errc::invalid_argument && std::isfinite(value) ? result.ptr : nullptr;
}

const char* scan_entry(const char* p, const char* end, RowEntries& row) {
  std::int64_t index = 0;
  double value = 0;
  const auto [colon, error] = std::from_chars(p, end, index);
  if (!is_digit(*p) || error != std::errc() || *colon != ':') return nullptr;
  p = scan_number(colon + 1, end, value);
  if (p != nullptr) row.add(index, value);
  return p;
}

#ifdef __SSE2__
namespace {

// A bit for each of the next 32 bytes that is not a digit, and every bit above those. Knowing all
// the marks of an entry at once, the processor can start on the next before it converts this one.
std::uint64_t find_marks(const char* p) {
  static_assert(Chunk::padding >= 32 + 8);
  const auto digits = [](const char* half) {
    const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(half));
    const __m128i shifted = _mm_add_epi8(bytes, _mm_set1_epi8(0x80 - '0'));
    return static_cast<std::uint32_t>(
        _mm_movemask_epi8(_mm_cmplt_epi8(shifted, _mm_set1_epi8(-128 + 10))));
  };
  return ~std::uint64_t{digits(p) | digits(p + 16) << 16};
}

unsigned take_mark(std::uint64_t& marks) {
  const auto place = static_cast<unsigned>(__builtin_ctzll(marks));
  marks &= marks - 1;
  return place;
}

// 1 to 8 digits, with no branch on their number: moves them to the top of a word, then joins
// neighbouring bytes, pairs and fours.
std::int64_t short_integer(const char* p, unsigned length) {
  std::uint64_t word = 0;
  std::memcpy(&word, p, sizeof word);
  word = (word << (64 - 8 * length)) & 0x0F0F0F0F0F0F0F0F;
  word = ((word * (10 * 0x100 + 1)) >> 8) & 0x00FF00FF00FF00FF;
  word = ((word * (100 * 0x10000 + 1)) >> 16) & 0x0000FFFF0000FFFF;
  return static_cast<std::int64_t>((word * (10000 * 0x100000000 + 1)) >> 32);
}

template <class T, std::size_t count>
constexpr std::array<T, count> powers_of_ten = [] {
  std::array<T, count> powers{1};
  for (std::size_t i = 1; i < count; ++i) powers[i] = 10 * powers[i - 1];
  return powers;
}();

// Reads [-]digits[.digits][e-dd] from p[start] on, if its digits and its power of ten are exact as
// doubles: one division then rounds correctly (Clinger, 1990). Returns its end, or 0.
unsigned short_decimal(const char* p, unsigned start, std::uint64_t marks, double& value) {
  constexpr const auto& scale = powers_of_ten<std::int64_t, 19>;
  constexpr const auto& exact = powers_of_ten<double, 23>;
  const unsigned negative = p[start] == '-' ? 1 : 0;
  start += negative;
  marks &= marks - negative;
  unsigned stop = take_mark(marks);
  const unsigned whole = stop - start;
  if (whole - 1 >= 8) return 0;
  std::int64_t digits = whole == 1 ? p[start] - '0' : short_integer(p + start, whole);
  unsigned places = 0;
  if (p[stop] == '.') {
    start = stop + 1;
    stop = take_mark(marks);
    places = stop - start;
    if (places == 0 || whole + places > 18) return 0;
    digits *= scale[places];
    for (; stop - start > 8; start += 8)
      digits += short_integer(p + start, 8) * scale[stop - start - 8];
    digits += short_integer(p + start, stop - start);
  }
  if (p[stop] == 'e' && p[stop + 1] == '-' && is_digit(p[stop + 2]) && is_digit(p[stop + 3])) {
    places += 10 * (p[stop + 2] - '0') + (p[stop + 3] - '0');
    stop += 4;
  }
  if (digits > std::int64_t{1} << 53 || places >= exact.size()) return 0;
  const double size = static_cast<double>(digits) / exact[places];
  value = std::bit_cast<double>(std::bit_cast<std::uint64_t>(size) | std::uint64_t{negative} << 63);
  return stop;
}

}  // namespace

const char* scan_plain_entries(const char* p, RowEntries& row) {
  RowEntries entries = row;  // A copy stays in registers.
  while (true) {
    std::uint64_t marks = find_marks(p);
    const unsigned colon = take_mark(marks);
    if (colon - 1 >= 8 || p[colon] != ':') break;
    unsigned stop = colon + 2;
    double value = p[colon + 1] - '0';
    // One digit is nearly every value of binary or count data.
    if (p[stop] != ' ' || !is_digit(p[colon + 1])) {
      stop = short_decimal(p, colon + 1, marks, value);
      if (p[stop] != ' ' && !is_line_end(p[stop])) break;
    }
    entries.add(short_integer(p, colon), value);
    p += stop;
    if (*p != ' ') break;
    ++p;
  }
  row = entries;
  return p;
}
#else
const char* scan_plain_entries(const char* p, RowEntries& /*row*/) { return p; }
#endif

}  // namespace grnm::io
