#pragma once

#include <cstddef>
#include <cstdint>
#include <grnm/model.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "report/json.hpp"

namespace grnm::cli {

/// A table with a row for each of some weights of a model, and a column for each kind of number.
class WeightTable {
 public:
  /// `model` must outlive it.
  WeightTable(const Model& model, std::vector<const char*> headings);

  /// The intercept has no feature.
  void add(std::optional<std::int64_t> feature, std::size_t output, std::vector<double> numbers);

  void rename(std::string_view heading, const char* other);

  [[nodiscard]] std::string name_of(std::optional<std::int64_t> feature) const;

  [[nodiscard]] std::string text() const;
  [[nodiscard]] std::string csv() const;
  void add_to(Json& json) const;

 private:
  struct Row {
    std::optional<std::int64_t> feature;
    std::size_t output;
    std::vector<double> numbers;
  };

  /// The class, or the number of the output counted from 0.
  [[nodiscard]] double output_of(const Row& row) const;

  const Model& model_;
  std::vector<std::string> names_;
  std::vector<const char*> headings_;
  std::vector<Row> rows_;
};

}  // namespace grnm::cli
