#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "core/types.hpp"

namespace grnm::table {

/// Reads numbers with a decimal point or a decimal comma, and keeps the evidence for each.
class NumberReader {
 public:
  struct Evidence {
    Count row = -1;  ///< The first with this mark, or -1.
    std::string cell{};
    bool sure = false;  ///< Whether it has stood where it cannot separate thousands.
  };

  /// `decimal` is the only mark to take, or 0 for either.
  explicit NumberReader(char decimal) : decimal_(decimal) {}

  /// None if the cell is no number. It may be NaN or infinite.
  std::optional<double> operator()(std::string_view cell, Count row);

  [[nodiscard]] char decimal() const { return decimal_; }
  [[nodiscard]] const Evidence& point() const { return point_; }
  [[nodiscard]] const Evidence& comma() const { return comma_; }

 private:
  std::optional<double> read_ascii(std::string_view cell, Count row);

  char decimal_;
  Evidence point_;
  Evidence comma_;
};

/// Whether the cell is empty, or what a spreadsheet, R or a database writes for no value.
bool is_missing(std::string_view cell);

/// The value of "true" or "false" in any case.
std::optional<bool> truth_of(std::string_view cell);

/// Whether the cell is digits that start with a needless 0, as a code may and a number does not.
inline bool has_leading_zero(std::string_view cell) {
  return cell.size() > 1 && cell[0] == '0' && cell[1] >= '0' && cell[1] <= '9';
}

/// What a cell looks like.
enum class Look {
  text,
  number,   ///< It may have a currency, a percent sign, brackets or separated thousands.
  measure,  ///< A whole number and a word, which may be a level or a quantity.
  date
};

Look look_of(std::string_view cell);

/// Whether the cell is the word that starts a row of sums.
bool is_total(std::string_view cell);

}  // namespace grnm::table
