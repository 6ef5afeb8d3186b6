#pragma once

#include <grnm/table.hpp>
#include <span>
#include <string>

#include "table/csv/sheet.hpp"

namespace grnm::table {

/// Takes the cells of a Sheet as numbers, levels or labels. Each refuses, by its line, a cell that
/// is missing or is not what its column needs.
class Interpreter {
 public:
  explicit Interpreter(Sheet& sheet) : sheet_(sheet) {}

  /// From now on, the rows whose factor is 0 may lack values.
  void delete_rows(ConstSpan factors);

  /// 0 for each deleted row and 1 for the others; empty if none was deleted.
  [[nodiscard]] ConstSpan kept() const { return kept_; }

  /// TRUE and FALSE are 1 and 0. The numbers last as long as the Sheet.
  ConstSpan numbers(Cells& cells, std::string_view advice = "");

  /// Whether a column that nobody has declared holds levels. One that is nearly all numbers, or
  /// that holds dates or formatted numbers, is refused, since its levels would make a useless
  /// model.
  bool holds_levels(Cells& cells);

  /// Whether the cells are all numbers, or all TRUE or FALSE, or most of them are numbers and
  /// `leniently` holds.
  bool holds_numbers(const Cells& cells, bool leniently) const;

  /// Levels that differ from `known` ones only in how a number or a truth is written get their
  /// spelling. In a `declared` column, NA and its kin are levels. The codes go into `codes`.
  LevelCells levels(const Cells& cells, bool declared, std::span<const std::string> known,
                    std::vector<Index>& codes);

  /// The levels of a column whose `order` is given, which has no others.
  void impose_order(const Cells& cells, std::span<const std::string> order, LevelCells& levels,
                    std::span<Index> codes);

  Labels labels(const Cells& cells, std::span<const std::string> known = {});

 private:
  [[nodiscard]] bool deleted(Count row) const { return !kept_.empty() && kept_[row] == 0; }
  [[nodiscard]] std::optional<double> number_in(std::string_view cell) const;
  [[noreturn]] void refuse(const Cells& cells, Count row, std::string_view fault) const;
  std::vector<std::string> spellings(const Cells& cells, std::span<const std::string> known) const;
  void warn_of_slips(const Cells& cells, std::span<const std::string> spelled);

  Sheet& sheet_;
  Vector kept_;
};

}  // namespace grnm::table
