#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "io/libsvm/parse.hpp"
#include "io/text/tokens.hpp"

namespace grnm::io {
namespace {

constexpr auto npos = std::string_view::npos;

bool has_separator(std::string_view text) { return text.find_first_of(",;") != npos; }

std::string table_problem(std::string_view line) {
  std::string_view rest = line;
  take_token(rest);
  const std::string_view second = take_token(rest);
  const std::size_t colon = line.find(':');
  // A time of day in a CSV row has two colons and then a comma; a decimal comma has one.
  const bool has_time = std::ranges::count(second, ':') > 1 && has_separator(line);
  if (colon != npos && !has_time) return "";
  std::string_view kind = "CSV";
  if (!has_separator(line)) {
    if (!parse_number(second)) return "";
    kind = "a table of plain numbers (CSV or TSV)";
  }
  return fmt::format(
      "{} seems to be {}, not LIBSVM text: write \"label index:value ...\", "
      "or read it as a table by naming its target column",
      quote(line), kind);
}

std::string label_problem(std::string_view field, bool indented) {
  const std::size_t colon = field.find(':');
  const std::string_view label = field.substr(0, colon);
  if (colon != npos && ((indented && is_digits(label)) || label.empty() || label == "qid")) {
    return fmt::format("the label is missing: the row starts with {}", quote(field));
  }
  if (has_separator(label)) {
    return fmt::format("the label {} is a list or has a decimal comma: write one number",
                       quote(label));
  }
  if (const auto problem = number_problem(label); !problem.empty()) {
    return fmt::format("the label {} {}", quote(label), problem);
  }
  if (colon == npos) return "";
  const std::string_view weight = field.substr(colon + 1);
  if (const auto problem = number_problem(weight); !problem.empty()) {
    return fmt::format("the weight in {} {}", quote(field), problem);
  }
  if (parse_number(weight) >= 0) return "";
  return fmt::format("the weight in {} is negative, or the row's label is missing", quote(field));
}

std::string_view index_problem(std::string_view index) {
  if (index.empty()) return "is missing";
  if (index.starts_with('-') && is_digits(index.substr(1))) return "is negative";
  if (!is_digits(index)) return "is not a whole number in plain digits";
  std::int64_t value = 0;
  const auto result = std::from_chars(index.data(), index.data() + index.size(), value);
  return result.ec == std::errc() ? "" : "overflows the limit of 2^63 - 1";
}

std::string entry_problem(std::string_view entry) {
  const std::size_t colon = entry.find(':');
  if (colon == npos) return fmt::format("{} is not index:value", quote(entry));
  if (entry.starts_with("qid:")) {
    return fmt::format("{} must be one ASCII word, right after the label", quote(entry));
  }
  if (const auto problem = index_problem(entry.substr(0, colon)); !problem.empty()) {
    return fmt::format("the index in {} {}", quote(entry), problem);
  }
  const std::string_view value = entry.substr(colon + 1);
  const std::string_view problem = value.empty() ? "is missing" : number_problem(value);
  return problem.empty() ? "" : fmt::format("the value in {} {}", quote(entry), problem);
}

}  // namespace

std::string explain_bad_row(std::string_view line, bool labelled) {
  std::string problem = table_problem(line);
  std::string_view rest = line;
  if (problem.empty() && labelled)
    problem = label_problem(take_token(rest), is_blank(line.front()));
  std::string query_problem;
  for (auto field = take_token(rest); problem.empty() && !field.empty(); field = take_token(rest)) {
    // A query id is to blame only if nothing else is.
    (field.starts_with("qid:") ? query_problem : problem) = entry_problem(field);
  }
  if (problem.empty()) problem = query_problem;
  return labelled ? problem : problem + " (the rows are read as having no labels)";
}

}  // namespace grnm::io
