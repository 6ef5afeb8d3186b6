#include "report/text.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "values.hpp"

namespace grnm::cli {

std::string field(std::string_view name, std::string_view value) {
  return fmt::format("{:<13} {}\n", name, printable(value));
}

std::string gap_text(std::optional<double> gap) {
  return gap ? fmt::format("{:.1e}", *gap) : "none";
}

std::string data_name(const std::vector<std::filesystem::path>& files) {
  const auto first = files.front() == "-" ? "standard input" : files.front().filename().string();
  return files.size() == 1 ? first : fmt::format("{} and {} more", first, files.size() - 1);
}

std::string class_name(const Model& model, double label) {
  if (model.class_names.empty()) return fmt::format("{}", label);
  return printable(model.class_names.at(static_cast<std::size_t>(label)));
}

std::string output_name(const Model& model, std::size_t output) {
  if (model.outputs() == 1) return "";
  return model.labels.empty() ? fmt::to_string(output) : class_name(model, model.labels[output]);
}

// A spreadsheet runs a cell that starts with one of = + - @, even if it is quoted.
std::string quoted_cell(std::string_view text) {
  const std::string shown = printable(text);
  const auto first = shown.find_first_not_of(' ');
  const bool formula = first != std::string::npos && shown.find_first_of("=+-@") == first;
  std::string cell = formula ? "\"'" : "\"";
  for (const char letter : shown) cell.append(letter == '"' ? 2 : 1, letter);
  return cell + '"';
}

std::string csv_cell(const std::string& text) {
  const bool number =
      text.find_first_not_of("0123456789.e+-") == std::string::npos && to_number(text);
  const bool word = text.find_first_of(",;\"=+-@") == std::string::npos && printable(text) == text;
  return number || word ? text : quoted_cell(text);
}

std::size_t nonzeros(const Model& model) {
  return model.values.size() - std::ranges::count(model.values, 0.0);
}

std::string number_lines(std::span<const double> values, std::int64_t rows, bool csv) {
  const char separator = csv ? ',' : ' ';
  fmt::memory_buffer text;
  const std::size_t per_row = rows > 0 ? values.size() / static_cast<std::size_t>(rows) : 1;
  for (std::size_t i = 0; i < values.size(); ++i) {
    fmt::format_to(fmt::appender(text), "{}{}", values[i],
                   (i + 1) % per_row == 0 ? '\n' : separator);
  }
  return fmt::to_string(text);
}

}  // namespace grnm::cli
