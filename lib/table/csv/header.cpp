#include "table/csv/header.hpp"

#include <algorithm>
#include <optional>
#include <tuple>
#include <unordered_set>

#include "io/text/lines.hpp"
#include "io/text/tokens.hpp"
#include "table/names.hpp"

namespace grnm::table {
namespace {

// The first records of a file decide its separator and its header.
constexpr std::size_t sampled_records = 60;
constexpr std::string_view usual_separators = ",;\t| ";

struct SampledRecord {
  Count line = 0;
  std::vector<std::string> cells{};
  Count filled = 0;
  bool expected = false;  // Whether it has one of the expected names.
};

using Expected = std::unordered_set<std::string>;

std::vector<SampledRecord> sample_of(std::string_view text, char separator, const Expected& names) {
  std::vector<SampledRecord> sample;
  Records records(text, separator);
  Record cells;
  for (std::size_t tries = 0; tries < sampled_records; ++tries) {
    try {
      if (!records.next(cells)) break;
    } catch (const io::Fault&) {
      continue;  // It may be a title, or have another separator. In a row it is reported later.
    }
    SampledRecord& record = sample.emplace_back(SampledRecord{records.line()});
    for (const std::string_view cell : cells) {
      record.cells.push_back(as_utf8(cell));
      record.filled += Count{!cell.empty()};
      record.expected = record.expected || names.contains(lower_case(record.cells.back()));
    }
  }
  return sample;
}

// The median of some count over the later half of the records, which are rows if any are.
template <class Counted>
Count typical(std::span<const SampledRecord> sample, const Counted& counted) {
  std::vector<Count> counts;
  for (const SampledRecord& record : sample.subspan(sample.size() / 2)) {
    counts.push_back(counted(record));
  }
  std::ranges::sort(counts);
  return counts[counts.size() / 2];
}

// What the first records are under one separator.
struct Reading {
  char separator;
  std::vector<SampledRecord> sample;
  std::size_t header = 0;

  // A title fills no more than half as many cells as a row does.
  Reading(char mark, std::vector<SampledRecord> records)
      : separator(mark), sample(std::move(records)) {
    const Count usual = typical(sample, [](const SampledRecord& record) { return record.filled; });
    const auto wide = [&](const SampledRecord& record) { return 2 * record.filled > usual; };
    auto found = std::ranges::find_if(
        sample, [&](const SampledRecord& record) { return record.expected && wide(record); });
    if (found == sample.end()) found = std::ranges::find_if(sample, wide);
    header = found - sample.begin();
  }

  [[nodiscard]] Count usual_cells() const {
    return typical(std::span(sample).subspan(header),
                   [](const SampledRecord& record) { return std::ssize(record.cells); });
  }

  [[nodiscard]] auto merit() const {
    const SampledRecord& names = sample[header];
    const bool regular = std::abs(usual_cells() - std::ssize(names.cells)) <= 1;
    const bool split = names.cells.size() > 1;
    return std::tuple(names.expected, separator != ' ' && split, regular, split, -names.line);
  }

  // R's write.table has no cell above the row names. Rows that end in a separator are as long.
  [[nodiscard]] bool lacks_first() const {
    const std::size_t longer = sample[header].cells.size() + 1;
    const auto rows = std::span(sample).subspan(header + 1);
    const auto is_longer = [&](const SampledRecord& row) { return row.cells.size() == longer; };
    const auto fills_last = [](const SampledRecord& row) { return !row.cells.back().empty(); };
    std::unordered_set<std::string_view> row_names;
    for (const SampledRecord& row : rows) row_names.insert(row.cells.front());
    return std::ranges::all_of(rows, is_longer) && std::ranges::any_of(rows, fills_last) &&
           row_names.size() == rows.size();
  }
};

// Excel takes a first line "sep=;" as the separator.
char declared_separator(std::string_view text) {
  std::string_view line = io::take_line(text);
  if (line.starts_with("\uFEFF")) line.remove_prefix(3);
  if (line.size() == 7 && line.front() == '"') line = line.substr(1, 5);
  return line.size() == 5 && lower_case(line).starts_with("sep=") ? line.back() : '\0';
}

// pandas calls the columns of an array 0, 1, ...
bool is_a_row(std::span<const std::string> cells) {
  Count named = 0;
  Count numbers = 0;
  bool counts = true;
  for (std::string cell : cells) {
    if (cell.empty()) continue;
    counts = counts && cell == std::to_string(named);
    std::ranges::replace(cell, ',', '.');
    numbers += Count{io::parse_number(cell).has_value()};
    ++named;
  }
  return !counts && 2 * numbers >= named;
}

}  // namespace

Count Header::find(const std::string& name) const {
  if (trimmed(name).empty()) return -1;
  std::vector<Count> exact;
  std::vector<Count> alike;
  for (auto [at, end] = places.equal_range(lower_case(trimmed(name))); at != end; ++at) {
    (names[at->second] == name ? exact : alike).push_back(at->second);
  }
  const std::vector<Count>& found = exact.empty() ? alike : exact;
  if (found.size() <= 1) return found.empty() ? -1 : found.front();
  throw io::Fault(fmt::format("several columns have the name {}", in_quotes(name)), line);
}

Count Header::require(const std::string& name, std::string_view as) const {
  if (const Count place = find(name); place >= 0) return place;
  throw io::Fault(fmt::format("the header has no column {} {}{}", in_quotes(name), as,
                              offer_nearest(name, names)),
                  line);
}

Records Header::rows_of(std::string_view text) const {
  Records records(text, separator);
  for (Record cells; records.line() < line;) {
    try {
      if (!records.next(cells)) break;
    } catch (const io::Fault&) {
      continue;  // A title need not be valid.
    }
  }
  return records;
}

Header find_header(std::string_view text, char separator, std::span<const std::string> expected) {
  Expected names;
  for (const std::string& name : expected) {
    if (!name.empty()) names.insert(lower_case(trimmed(name)));
  }
  const char declared = declared_separator(text);
  if (separator == 0) separator = declared;
  std::optional<Reading> best;
  for (const char mark : separator != 0 ? std::string_view(&separator, 1) : usual_separators) {
    std::vector<SampledRecord> sample = sample_of(text, mark, names);
    if (declared != 0 && !sample.empty() && sample.front().line == 1) sample.erase(sample.begin());
    if (sample.empty()) continue;
    Reading reading(mark, std::move(sample));
    if (!best || reading.merit() > best->merit()) best = std::move(reading);
  }
  if (!best) throw io::Fault("has no header and no rows");

  const SampledRecord& found = best->sample[best->header];
  if (!found.expected && is_a_row(found.cells)) {
    throw io::Fault(fmt::format("has {} where the names of the columns should be: add a header",
                                listed(found.cells, 3)),
                    found.line);
  }
  Header header{best->separator, found.line, found.cells, best->lacks_first()};
  if (header.lacks_first) header.names.emplace(header.names.begin());
  for (Count j = 0; j < std::ssize(header.names); ++j) {
    header.places.emplace(lower_case(header.names[j]), j);
  }
  if (best->header > 0) {
    const SampledRecord& title = best->sample.front();
    header.doubts.emplace_back(fmt::format("skipped {} and all else above the header on line {}",
                                           in_quotes(title.cells.front()), header.line),
                               title.line);
  }
  return header;
}

}  // namespace grnm::table
