#include <algorithm>
#include <cmath>
#include <grnm/io.hpp>
#include <unordered_map>

#include "io/fault.hpp"
#include "io/limits.hpp"
#include "io/text/input.hpp"
#include "io/text/label.hpp"
#include "io/text/preamble.hpp"
#include "io/text/tokens.hpp"

namespace grnm {
namespace io {
namespace {

bool is_number(const Label& label) { return label.value.has_value(); }

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

// None for a blank line or a comment. The `first` may be a line of counts. A Fault is on line 1.
std::optional<Label> label_on(std::string_view line, bool first) {
  const std::string whole = normalized(line);
  std::string_view text = trimmed(whole);
  // In text, a # after the first character belongs to the label.
  const std::string_view content = trimmed(text.substr(0, text.find('#')));
  if (content.empty() && !marks_missing(text)) return std::nullopt;
  if (parse_number(content)) text = content;
  text = bare_cell(text);
  const std::optional<double> value = parse_number(text);
  if (text.empty() || marks_missing(text) || (value && !std::isfinite(*value))) {
    throw Fault(
        fmt::format("the label {} is missing or not finite: give every line one", quote(text)), 1);
  }
  if (value) return number_label(text, *value);
  std::string_view rest = text;
  if (!first && parse_number(take_token(rest)) && parse_number(take_token(rest))) {
    throw Fault(fmt::format("{} has several fields: write one label a line", quote(text)), 1);
  }
  return Label{std::string(text), std::nullopt};
}

// The distinct labels in the order in which they first occur, and the place among them of each.
struct LabelList {
  std::vector<Label> distinct;
  std::vector<double> places;
  std::int64_t gap = 0;  // The first line between two labels that has none.
};

LabelList read_list(Source& text) {
  refuse_if_empty(text);
  refuse_other_kinds(text, "a list of labels");
  LabelList list;
  std::unordered_map<std::string, std::size_t> known;
  ChunkReader reader(text, default_chunk_bytes);
  std::int64_t lines = 0;
  std::int64_t last = 0;  // The line of the latest label.
  try {
    for (Chunk chunk; reader.next(chunk);) {
      for (; !chunk.text.empty(); ++lines) {
        std::optional<Label> label = label_on(take_line(chunk.text), known.empty());
        if (!label) continue;
        if (list.gap == 0 && last > 0 && last < lines) list.gap = last + 1;
        last = lines + 1;
        const auto [entry, added] = known.try_emplace(label->name, known.size());
        if (added) list.distinct.push_back(std::move(*label));
        list.places.push_back(static_cast<double>(entry->second));
      }
    }
  } catch (const Fault& fault) {
    throw fault.after(lines);
  }
  return list;
}

// Headings are text that does not occur again. Above numbers they are plainly so; above text, only
// a count that is too high tells them from labels.
std::int64_t count_headings(const LabelList& list, std::int64_t expected) {
  const auto first_number = std::ranges::find_if(list.distinct, is_number);
  const bool numbers = first_number != list.distinct.end() &&
                       std::all_of(first_number, list.distinct.end(), is_number);
  const std::int64_t texts = first_number - list.distinct.begin();
  const std::int64_t count = numbers ? texts : std::ssize(list.places) - expected;
  if (count < 0 || count > std::min<std::int64_t>(texts, limits::title_lines)) return 0;
  const auto uses = std::ranges::count_if(
      list.places, [&](double place) { return place < static_cast<double>(count); });
  return uses == count ? count : 0;
}

// Any text is a valid label, so a slip in the file can only be guessed at.
std::vector<Fault> doubts_about(const LabelList& list, std::int64_t headings) {
  std::vector<Fault> doubts;
  const std::span<const Label> labels = std::span(list.distinct).subspan(headings);
  if (labels.empty() || std::ranges::all_of(labels, is_number)) return doubts;
  if (headings > 0) {
    doubts.emplace_back(fmt::format("skipped {} as a heading", quote(list.distinct[0].name)));
  } else if (list.gap > 0) {
    doubts.emplace_back("skipped this line, which has no label", list.gap);
  }
  std::vector<std::string> names;
  for (const Label& label : labels) names.push_back(label.name);
  if (const auto twins = look_alikes(names)) {
    doubts.emplace_back(fmt::format("{} and {} look alike, but are different labels",
                                    quote(names[twins->first]), quote(names[twins->second])));
  }
  return doubts;
}

}  // namespace
}  // namespace io

Labels GRNM_ABI::read_labels(const std::filesystem::path& file, std::int64_t expected) {
  return io::naming_file(io::input_name(file), [&] {
    io::Input input(file);
    io::LabelList list = io::read_list(input.text());
    const std::int64_t headings = io::count_headings(list, expected);
    const std::vector<io::Fault> doubts = io::doubts_about(list, headings);
    list.places.erase(list.places.begin(), list.places.begin() + headings);
    for (double& place : list.places) place -= static_cast<double>(headings);
    Labels labels =
        io::numbered(std::span(list.distinct).subspan(headings), std::move(list.places));
    for (const io::Fault& doubt : doubts)
      labels.warnings.push_back(doubt.message(io::input_name(file)));
    return labels;
  });
}

}  // namespace grnm
