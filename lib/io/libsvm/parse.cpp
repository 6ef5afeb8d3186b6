#include "io/libsvm/parse.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>
#include <functional>
#include <utility>

#include "io/fault.hpp"
#include "io/libsvm/scan.hpp"
#include "io/text/tokens.hpp"

namespace grnm::io {
namespace {

bool ends_row(char c) { return is_line_end(c) || c == '#'; }
bool ends_field(char c) { return is_blank(c) || ends_row(c); }

const char* skip_blanks(const char* p) {
  while (is_blank(*p)) ++p;
  return p;
}

// A number keeps its value, and other text is hashed (FNV-1a). Two ids that collide share a fold.
std::int64_t query_number(std::string_view id) {
  std::int64_t number = 0;
  if (is_digits(id) && std::from_chars(id.data(), id.data() + id.size(), number).ec == std::errc())
    return number;
  std::uint64_t hash = 0xCBF29CE484222325;
  for (const char c : id) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001B3;
  return static_cast<std::int64_t>(hash >> 1);
}

class Parser {
 public:
  Parser(Block& block, bool labelled) : block_(block), labelled_(labelled) {}

  void parse(std::string_view text) {
    const char* const end = text.data() + text.size();
    for (const char* p = text.data(); p != end;) {
      ++block_.lines;
      const char* const stop = parse_line(p, end);
      if (stop != nullptr && *stop == '\n') {
        p = stop + 1;
        continue;
      }
      std::string_view rest(stop != nullptr ? stop : p, end);
      const std::string_view line = take_line(rest);
      if (stop == nullptr) parse_unusual_line(line);
      p = rest.data();
    }
  }

 private:
  // Unicode blanks and signs cost nothing until a line fails.
  void parse_unusual_line(std::string_view line) {
    const std::string content = content_of(line);
    const std::string padded = content + std::string(Chunk::padding, '\n');
    if (parse_line(padded.data(), padded.data() + padded.size()) == nullptr) {
      throw Fault(explain_bad_row(content, labelled_), block_.lines);
    }
  }

  // Returns the place of the line end or comment; or null, having added nothing.
  const char* parse_line(const char* const line, const char* end) {
    const char* p = skip_blanks(line);
    if (!labelled_) return parse_unlabelled(p, end);
    if (ends_row(*p)) return p;
    double label = 0;
    double weight = 1;
    const char* const start = p;
    p = scan_number(p, end, label);
    if (p == nullptr) return nullptr;
    const bool weighted = *p == ':';
    if (weighted) {
      // Writers leave the label's place blank when a row has none.
      if (start != line && is_digits({start, p})) return nullptr;
      p = scan_number(p + 1, end, weight);
      if (p == nullptr || weight < 0) return nullptr;
    }
    if (!ends_field(*p)) return nullptr;
    const std::string_view field(start, p);
    p = parse_entries(take_query(skip_blanks(p)), end);
    if (p == nullptr) return nullptr;
    if (weighted) add_weight(field, label, weight);
    if (std::abs(label) >= 0x1p53 && loses_digits(field.substr(0, field.find(':')))) {
      ++block_.census.long_labels;
    }
    add_row(label);
    return p;
  }

  const char* parse_unlabelled(const char* p, const char* end) {
    block_.census.blank_lines += static_cast<int>(is_line_end(*p));
    if (ends_row(*p)) return p;
    p = parse_entries(take_query(p), end);
    if (p == nullptr) return nullptr;
    ++block_.census.unlabelled_rows;
    add_row(0);
    return p;
  }

  void add_row(double label) {
    if (query_ != no_query) {
      ++block_.census.rows_with_query;
      block_.queries.resize(block_.labels.size(), no_query);
      block_.queries.push_back(query_);
    }
    block_.labels.push_back(label);
    block_.row_ends.push_back(static_cast<std::int64_t>(block_.entries));
  }

  const char* take_query(const char* p) {
    query_ = no_query;
    if (std::memcmp(p, "qid:", 4) != 0 || ends_field(p[4])) return p;
    // Stopping at a byte outside ASCII keeps a no-break space from hiding the next entry.
    const char* stop = p + 4;
    while (*stop > ' ' && *stop <= '~' && *stop != '#' && *stop != ':') ++stop;
    if (!ends_field(*stop)) return p;
    query_ = query_number({p + 4, stop});
    return skip_blanks(stop);
  }

  const char* parse_entries(const char* p, const char* end) {
    RowEntries row{block_.indices.data() + block_.entries, block_.values.data() + block_.entries};
    while (!ends_row(*p)) {
      p = skip_blanks(scan_plain_entries(p, row));
      if (ends_row(*p)) break;
      p = scan_entry(p, end, row);
      if (p == nullptr || !ends_field(*p)) return nullptr;
      p = skip_blanks(p);
    }
    finish_row({row.indices, row.count}, {row.values, row.count}, row.irregular);
    return p;
  }

  void finish_row(std::span<std::int64_t> indices, std::span<double> values, bool irregular) {
    first_index_ = indices.empty() ? std::numeric_limits<std::int64_t>::max() : indices.front();
    if (indices.empty()) return;
    if (irregular) sort_row(indices, values);
    block_.census.smallest_index = std::min(block_.census.smallest_index, indices.front());
    block_.census.largest_index = std::max(block_.census.largest_index, indices.back());
    block_.entries += irregular ? drop_zeros(indices, values) : indices.size();
  }

  void sort_row(std::span<std::int64_t> indices, std::span<double> values) {
    if (std::ranges::adjacent_find(indices, std::greater_equal()) == indices.end()) return;
    sorted_.resize(indices.size());
    for (std::size_t k = 0; k < indices.size(); ++k) sorted_[k] = {indices[k], values[k]};
    std::ranges::sort(sorted_, {}, &Entry::first);
    for (std::size_t k = 0; k < indices.size(); ++k) {
      std::tie(indices[k], values[k]) = sorted_[k];
      if (k > 0 && indices[k] == indices[k - 1]) {
        throw Fault(fmt::format(R"(index {0} is repeated ("{0}:{1}" and "{0}:{2}"): keep one)",
                                indices[k], values[k - 1], values[k]),
                    block_.lines);
      }
    }
  }

  static std::size_t drop_zeros(std::span<std::int64_t> indices, std::span<double> values) {
    std::size_t kept = 0;
    for (std::size_t k = 0; k < values.size(); ++k) {
      indices[kept] = indices[k];
      values[kept] = values[k];
      kept += static_cast<std::size_t>(values[k] != 0);
    }
    return kept;
  }

  void add_weight(std::string_view field, double label, double weight) {
    if (block_.census.weighted_rows++ == 0) {
      block_.first_weighted = {block_.lines, std::string(field)};
    }
    const bool could_be_index =
        is_digits(field.substr(0, field.find(':'))) && label < static_cast<double>(first_index_);
    block_.census.surely_weighted_rows += static_cast<int>(!could_be_index);
    block_.weights.resize(block_.labels.size(), 1.0);
    block_.weights.push_back(weight);
  }

  using Entry = std::pair<std::int64_t, double>;

  Block& block_;
  bool labelled_;
  std::vector<Entry> sorted_;
  std::int64_t first_index_ = 0;  // Of the latest row, as written.
  std::int64_t query_ = no_query;
};

// "1:1 " is the shortest entry. Counting is worth its time only for a very long line.
std::size_t most_entries(std::string_view text) {
  if (text.size() <= 8 * default_chunk_bytes) return text.size() / 4;
  return static_cast<std::size_t>(std::ranges::count(text, ':'));
}

}  // namespace

Census& Census::operator+=(const Census& other) {
  smallest_index = std::min(smallest_index, other.smallest_index);
  largest_index = std::max(largest_index, other.largest_index);
  weighted_rows += other.weighted_rows;
  surely_weighted_rows += other.surely_weighted_rows;
  unlabelled_rows += other.unlabelled_rows;
  rows_with_query += other.rows_with_query;
  long_labels += other.long_labels;
  blank_lines += other.blank_lines;
  return *this;
}

void parse_chunk(const Chunk& chunk, bool labelled, Block& block) {
  if (const std::size_t room = most_entries(chunk.text); room > block.values.size()) {
    block.indices = Buffer<std::int64_t>(room + room / 8);
    block.values = Buffer<double>(room + room / 8);
  }
  block.entries = 0;
  block.row_ends.clear();
  block.labels.clear();
  block.weights.clear();
  block.queries.clear();
  block.lines = 0;
  block.census = {};
  Parser(block, labelled).parse(chunk.text);
}

}  // namespace grnm::io
