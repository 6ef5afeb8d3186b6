#include "report/weights.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <grnm/table.hpp>

#include "report/text.hpp"

namespace grnm::cli {

WeightTable::WeightTable(const Model& model, std::vector<const char*> headings)
    : model_(model), names_(feature_names(model)), headings_(std::move(headings)) {}

void WeightTable::add(std::optional<std::int64_t> feature, std::size_t output,
                      std::vector<double> numbers) {
  rows_.push_back({feature, output, std::move(numbers)});
}

void WeightTable::rename(std::string_view heading, const char* other) {
  std::ranges::replace(headings_, heading, other);
}

std::string WeightTable::name_of(std::optional<std::int64_t> feature) const {
  if (!feature) return "(intercept)";
  const bool named = *feature >= 1 && *feature <= std::ssize(names_);
  return named ? names_[*feature - 1] : fmt::format("x{}", *feature);
}

double WeightTable::output_of(const Row& row) const {
  return model_.labels.empty() ? static_cast<double>(row.output) : model_.labels[row.output];
}

std::string WeightTable::text() const {
  std::vector<std::string> names;
  std::vector<std::string> outputs;
  ByName<std::vector<double>> numbers;
  for (const char* heading : headings_) numbers.emplace_back(heading, std::vector<double>());
  for (const Row& row : rows_) {
    names.push_back(printable(name_of(row.feature)));
    if (model_.outputs() > 1) outputs.push_back(output_name(model_, row.output));
    for (std::size_t k = 0; k < numbers.size(); ++k) numbers[k].second.push_back(row.numbers[k]);
  }
  return fmt::format("{}\n", fmt::join(weight_lines(names, outputs, numbers), "\n"));
}

std::string WeightTable::csv() const {
  std::string csv = fmt::format("name,feature,output,{}\n", fmt::join(headings_, ","));
  for (const Row& row : rows_) {
    csv += fmt::format("{},{},{},{}\n", quoted_cell(name_of(row.feature)),
                       row.feature ? fmt::to_string(*row.feature) : "",
                       csv_cell(output_name(model_, row.output)), fmt::join(row.numbers, ","));
  }
  return csv;
}

void WeightTable::add_to(Json& json) const {
  json.set_each("weights", rows_, [&](const Row& row) {
    Json entry;
    entry.set("name", name_of(row.feature));
    if (row.feature) entry.set("feature", *row.feature);
    if (model_.outputs() > 1) entry.set("output", output_of(row));
    if (model_.outputs() > 1 && !model_.class_names.empty()) {
      entry.set("class", output_name(model_, row.output));
    }
    for (std::size_t k = 0; k < headings_.size(); ++k) entry.set(headings_[k], row.numbers[k]);
    return entry;
  });
}

}  // namespace grnm::cli
