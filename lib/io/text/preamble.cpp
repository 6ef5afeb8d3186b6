#include "io/text/preamble.hpp"

#include <algorithm>
#include <array>

#include "io/fault.hpp"
#include "io/limits.hpp"
#include "io/text/tokens.hpp"

namespace grnm::io {
namespace {

struct Signature {
  std::string_view text;
  std::string_view kind;
};

constexpr std::array<Signature, 13> openings = {{
    {"PK\x03\x04", "a zip archive or a spreadsheet"},
    {"7z\xBC\xAF", "a 7z archive"},
    {"\x93NUMPY", "a binary NumPy array"},
    {"PAR1", "a binary Parquet file"},
    {"\x89HDF", "a binary HDF5 file"},
    {"%PDF", "a PDF document"},
    {"%%MatrixMarket", "a Matrix Market file"},
    {"solver_type ", "a LIBLINEAR model file"},
    {"svm_type ", "a LIBSVM model file"},
    {"version https://git-lfs", "a Git LFS pointer"},
    {"<!", "an HTML page"},
    {"<html", "an HTML page"},
    {"<?xml", "an XML document"},
}};

bool has_arff_header(std::string_view head) {
  while (!head.empty()) {
    std::string_view line = take_line(head);
    const std::string_view word = take_token(line);
    if (word == "@relation" || word == "@RELATION" || word == "@Relation") return true;
  }
  return false;
}

bool is_control(char c) {
  return static_cast<unsigned char>(c) < ' ' && !is_blank(c) && !is_line_end(c);
}

std::string_view kind_of(std::string_view head) {
  constexpr std::size_t tar_mark = 257;
  if (head.size() > tar_mark && head.substr(tar_mark).starts_with("ustar")) return "a tar archive";
  const std::string text = normalized(head);
  for (const Signature& opening : openings) {
    if (text.starts_with(opening.text)) return opening.kind;
  }
  // A few stray bytes are better reported with their line.
  if (std::ranges::count_if(text, is_control) > 1 + std::ssize(text) / 20) return "a binary file";
  if (text.starts_with('{')) {
    return text.find("\"grnm-model\"") == std::string::npos ? "JSON" : "a grnm model file";
  }
  return has_arff_header(text) ? "an ARFF file" : "";
}

bool starts_as_number(std::string_view token) {
  return token.find_first_of("+-.:0123456789") == 0 || parse_number(token);
}

// A number on either side of a colon.
bool resembles_entry(std::string_view token) {
  const std::size_t colon = token.find(':');
  if (colon == std::string_view::npos) return false;
  return starts_as_number(token) || starts_as_number(token.substr(colon + 1));
}

// A damaged row must not pass for a title: any line that might be one is left to the parser.
// Two or three whole numbers are counts, but only once: twice, they are a table.
bool is_title(std::string_view line, bool after_counts) {
  const std::string_view first = bare_cell(take_token(line));
  if (resembles_entry(first) || marks_missing(first)) return false;
  int others = 0;
  int entries = 0;
  int numbers = 0;
  int counts = 0;
  for (auto token = take_token(line); !token.empty(); token = take_token(line)) {
    ++others;
    entries += static_cast<int>(resembles_entry(token));
    numbers += static_cast<int>(starts_as_number(token));
    counts += static_cast<int>(is_digits(token));
  }
  if (!starts_as_number(first)) return entries == 0 || 2 * entries < others;
  if (others == 0 || entries > 0) return false;
  // Words may follow a year, a date or a count, but not what is likelier a label.
  if (numbers < others) return first.size() >= 2 && is_digits(first.substr(0, 2));
  return !after_counts && is_digits(first) && counts == others && others <= 2;
}

}  // namespace

void refuse_other_kinds(Source& text, std::string_view expected) {
  const std::string_view head = text.peek(4096);
  if (const std::string_view kind = kind_of(head); !kind.empty()) {
    throw Fault(fmt::format("seems to be {}, not {}", kind, expected));
  }
}

void refuse_if_empty(Source& text) {
  if (text.peek(1).empty()) throw Fault("is empty");
}

Preamble skip_preamble(ChunkReader& reader) {
  constexpr std::size_t enough_to_judge = 1024;
  Preamble preamble;
  try {
    for (Chunk chunk; reader.next(chunk);) {
      for (std::string_view text = chunk.text; !text.empty(); ++preamble.lines) {
        const std::size_t unread = text.size();
        const std::string_view line = take_line(text);
        std::string content = content_of(line.substr(0, 4 * enough_to_judge));
        if (content.size() <= enough_to_judge) content = content_of(line);
        if (content.empty() && line.find('#') == std::string_view::npos) ++preamble.blank_lines;
        if (content.empty()) continue;
        const bool after_counts =
            !preamble.titles.empty() && is_digit(preamble.titles.back().content.front());
        const bool title = content.size() <= enough_to_judge && is_title(content, after_counts);
        if (!title || std::ssize(preamble.titles) == limits::title_lines) {
          preamble.first_data = content.substr(0, enough_to_judge);
          reader.put_back(chunk, unread);
          return preamble;
        }
        preamble.titles.push_back({preamble.lines + 1, std::move(content)});
      }
    }
  } catch (const Fault& fault) {
    throw fault.after(preamble.lines);
  }
  return preamble;
}

}  // namespace grnm::io
