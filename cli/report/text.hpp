#pragma once

#include <cstddef>
#include <filesystem>
#include <grnm/model.hpp>
#include <grnm/svg.hpp>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace grnm::cli {

using svg::printable;

/// One line of a summary: the name, then the value in a column of its own.
std::string field(std::string_view name, std::string_view value);

std::string gap_text(std::optional<double> gap);

/// A short name for a data set, for the title of a plot.
std::string data_name(const std::vector<std::filesystem::path>& files);

/// The name that the model has for a class, or else its label.
std::string class_name(const Model& model, double label);

/// The class of one of several outputs, or else its number from 0. Empty if there is only one.
std::string output_name(const Model& model, std::size_t output);

/// Text as a cell of CSV, in quotes, that no spreadsheet takes for a formula.
std::string quoted_cell(std::string_view text);
/// The same, but a number or a plain word stands as it is.
std::string csv_cell(const std::string& text);

std::size_t nonzeros(const Model& model);

/// A line for each of the rows, with its share of the values between commas or else blanks.
std::string number_lines(std::span<const double> values, std::int64_t rows, bool csv);

}  // namespace grnm::cli
