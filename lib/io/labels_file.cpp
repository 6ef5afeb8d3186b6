#include <algorithm>
#include <cmath>
#include <grnm/io.hpp>
#include <numeric>
#include <unordered_map>

#include "io/fault.hpp"
#include "io/limits.hpp"
#include "io/text/input.hpp"
#include "io/text/preamble.hpp"
#include "io/text/tokens.hpp"

namespace grnm {
namespace io {
namespace {

struct Label {
  std::string name;             // One spelling for each number.
  std::optional<double> value;  // None for text.
};

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

Label number_label(std::string_view token, double value) {
  if (value != std::floor(value)) return {fmt::format("{}", value), value};
  if (!loses_digits(token)) return {fmt::format("{:.0f}", value + 0.0), value};
  return {fmt::format("{}{}", value < 0 ? "-" : "", token.substr(token.find_first_not_of("+-0"))),
          value};
}

// None for a blank line or a comment. The `first` may be a line of counts. A Fault is on line 1.
std::optional<Label> label_on(std::string_view line, bool first) {
  const std::string whole = normalized(line);
  std::string_view text = trimmed(whole);
  // In text, a # after the first character belongs to the label.
  const std::string_view content = trimmed(text.substr(0, text.find('#')));
  if (content.empty() && !marks_missing(text)) return std::nullopt;
  if (parse_number(content)) text = content;
  if (text.size() > 1 && text.front() == '"' && text.back() == '"') {
    text = text.substr(1, text.size() - 2);
  }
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
};

LabelList read_list(Source& text) {
  refuse_if_empty(text);
  refuse_other_kinds(text, "a list of labels");
  LabelList list;
  std::unordered_map<std::string, std::size_t> known;
  ChunkReader reader(text, default_chunk_bytes);
  std::int64_t lines = 0;
  try {
    for (Chunk chunk; reader.next(chunk);) {
      for (; !chunk.text.empty(); ++lines) {
        std::optional<Label> label = label_on(take_line(chunk.text), known.empty());
        if (!label) continue;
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
  const auto is_number = [](const Label& label) { return label.value.has_value(); };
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

bool comes_before(const Label& one, const Label& other) {
  if (one.value != other.value) return one.value && (!other.value || *one.value < *other.value);
  if (!one.value) return one.name < other.name;
  // Two long numbers that round to one double.
  const auto size = [](const Label& label) { return std::pair(label.name.size(), label.name); };
  return *one.value > 0 ? size(one) < size(other) : size(one) > size(other);
}

Labels numbered(LabelList list, std::int64_t headings) {
  std::vector<std::size_t> order(list.distinct.size() - headings);
  std::iota(order.begin(), order.end(), headings);
  std::ranges::sort(order, comes_before,
                    [&](std::size_t k) -> const Label& { return list.distinct[k]; });
  const bool exact = std::ranges::all_of(order, [&](std::size_t k) {
    return list.distinct[k].value && !loses_digits(list.distinct[k].name);
  });
  Labels labels;
  std::vector<double> number_of(list.distinct.size());
  for (const std::size_t k : order) {
    number_of[k] =
        exact ? list.distinct[k].value.value_or(0) : static_cast<double>(labels.names.size());
    if (!exact) labels.names.push_back(std::move(list.distinct[k].name));
  }
  labels.numbers = std::move(list.places);
  labels.numbers.erase(labels.numbers.begin(), labels.numbers.begin() + headings);
  for (double& number : labels.numbers) number = number_of[static_cast<std::size_t>(number)];
  return labels;
}

}  // namespace
}  // namespace io

Labels GRNM_ABI::read_labels(const std::filesystem::path& file, std::int64_t expected) {
  return io::naming_file(io::input_name(file), [&] {
    io::Input input(file);
    io::LabelList list = io::read_list(input.text());
    const std::int64_t headings = io::count_headings(list, expected);
    const bool in_doubt =
        headings > 0 && headings < std::ssize(list.distinct) && !list.distinct[headings].value;
    const std::string first = in_doubt ? list.distinct.front().name : "";
    Labels labels = io::numbered(std::move(list), headings);
    if (in_doubt) {
      labels.warnings.push_back(
          fmt::format("{}: skipped {} as a heading", io::input_name(file), io::quote(first)));
    }
    return labels;
  });
}

}  // namespace grnm
