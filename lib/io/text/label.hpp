#pragma once

#include <grnm/io.hpp>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace grnm::io {

/// The name of a class, a stratum, a cluster or a level.
struct Label {
  std::string name;             ///< One spelling for each number.
  std::optional<double> value;  ///< None for text.
};

/// `token` is the finite `value`, whose digits are all kept if it is a long whole number.
Label number_label(std::string_view token, double value);

/// Numbers come first, by value, and then text.
bool comes_before(const Label& one, const Label& other);

/// The labels of rows, each of which has a place among the `spelled`, or NaN. Those may repeat.
Labels numbered(std::span<const Label> spelled, std::vector<double> places);

/// The places of the first two names that differ only in case, accents, blanks or a final point.
std::optional<std::pair<std::size_t, std::size_t>> look_alikes(std::span<const std::string> names);

}  // namespace grnm::io
