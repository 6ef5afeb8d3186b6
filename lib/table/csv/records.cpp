#include "table/csv/records.hpp"

#include <algorithm>
#include <bit>

#include "io/fault.hpp"
#include "io/text/lines.hpp"
#include "io/text/tokens.hpp"
#include "table/names.hpp"

namespace grnm::table {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view byte_order_mark = "\uFEFF";
constexpr std::array paddings{" "sv,      "\t"sv,     "\0"sv,     "\x1A"sv,   "\u00A0"sv,
                              "\u2007"sv, "\u200B"sv, "\u202F"sv, "\u3000"sv, byte_order_mark};

// The code points of the bytes 0x80 to 0x9F in Windows-1252. Any other byte is its own.
constexpr std::u16string_view windows_1252 =
    u"\u20AC\uFFFD\u201A\u0192\u201E\u2026\u2020\u2021\u02C6\u2030\u0160\u2039\u0152\uFFFD\u017D"
    u"\uFFFD\uFFFD\u2018\u2019\u201C\u201D\u2022\u2013\u2014\u02DC\u2122\u0161\u203A\u0153\uFFFD"
    u"\u017E\u0178";

bool is_graphic(char c) { return c > ' ' && c <= '~'; }

bool is_utf8(std::string_view text) {
  int awaited = 0;
  for (const char c : text) {
    const int ones = std::countl_one(static_cast<unsigned char>(c));
    if ((ones == 1) != (awaited > 0) || ones > 4) return false;
    awaited = ones == 1 ? awaited - 1 : std::max(ones - 1, 0);
  }
  return awaited == 0;
}

}  // namespace

std::string_view trimmed(std::string_view cell) {
  for (std::size_t before = 0; !cell.empty() && cell.size() != before;) {
    if (is_graphic(cell.front()) && is_graphic(cell.back())) break;
    before = cell.size();
    for (const std::string_view padding : paddings) {
      if (cell.starts_with(padding)) cell.remove_prefix(padding.size());
      if (cell.ends_with(padding)) cell.remove_suffix(padding.size());
    }
  }
  return cell;
}

std::string as_utf8(std::string_view text) {
  if (is_utf8(text)) return std::string(text);
  std::string result;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    const unsigned code = byte >= 0x80 && byte < 0xA0 ? windows_1252[byte - 0x80] : byte;
    const auto append = [&](unsigned bits) { result += static_cast<char>(bits); };
    if (code >= 0x800) append(0xE0 | code >> 12);
    if (code >= 0x80) append(code >= 0x800 ? 0x80 | (code >> 6 & 0x3F) : 0xC0 | code >> 6);
    append(code >= 0x80 ? 0x80 | (code & 0x3F) : code);
  }
  return std::string(trimmed(result));
}

Records::Records(std::string_view text, char separator)
    : at_(text.data()), end_(text.data() + text.size()), separator_(separator) {
  for (const char c : {separator, '\n', '\r'}) ends_cell_[static_cast<unsigned char>(c)] = true;
}

bool Records::next(Record& cells) {
  while (at_ != end_) {
    read_record(cells);
    if (!std::ranges::all_of(cells, &std::string_view::empty)) return true;
  }
  return false;
}

void Records::read_record(Record& cells) {
  cells.clear();
  if (!unescaped_.empty()) unescaped_.clear();
  record_line_ = line_;
  // Files that were joined have one in the middle.
  if (std::string_view(at_, end_).starts_with(byte_order_mark)) at_ += byte_order_mark.size();
  while (true) {
    skip_blanks();
    cells.push_back(at_ != end_ && *at_ == '"' ? quoted_cell() : plain_cell());
    if (at_ == end_ || io::is_line_end(*at_)) break;
    if (*at_ == separator_) ++at_;
  }
  end_line();
}

void Records::skip_blanks() {
  while (at_ != end_ && (*at_ == ' ' || (*at_ == '\t' && separator_ != '\t'))) ++at_;
}

void Records::end_line() {
  if (at_ != end_ && *at_++ == '\r' && at_ != end_ && *at_ == '\n') ++at_;
  ++line_;
}

std::string_view Records::plain_cell() {
  const char* const first = at_;
  const char* last = first;
  while (last != end_ && !ends_cell_[static_cast<unsigned char>(*last)]) ++last;
  at_ = last;
  return trimmed({first, last});
}

std::string_view Records::quoted_cell() {
  const char* const opening = at_++;
  Count breaks = 0;
  bool escapes = false;
  for (;; ++at_) {
    if (at_ == end_) refuse(opening, "opens a quote that is never closed");
    if (*at_ == '\r' || (*at_ == '\n' && at_[-1] != '\r')) ++breaks;
    if (*at_ != '"') continue;
    if (at_ + 1 == end_ || at_[1] != '"') break;
    escapes = true;
    ++at_;
  }
  std::string_view cell(opening + 1, at_++);
  if (!plain_cell().empty()) {
    refuse(opening, "goes on after its closing quote: inside quotes, write a quote twice");
  }
  line_ += breaks;
  if (escapes) {
    std::string& text = unescaped_.emplace_back();
    for (std::size_t k = 0; k < cell.size(); k += cell[k] == '"' ? 2 : 1) text += cell[k];
    cell = text;
  }
  return trimmed(cell);
}

void Records::refuse(const char* from, const char* cause) {
  at_ = std::find_if(from, end_, io::is_line_end);
  const std::string_view cell(from, at_);
  end_line();
  throw io::Fault(fmt::format("{} {}", in_quotes(cell), cause), line_ - 1);
}

}  // namespace grnm::table
