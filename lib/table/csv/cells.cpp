#include "table/csv/cells.hpp"

#include <cmath>

#include "io/text/tokens.hpp"

namespace grnm::table {

bool Cells::add_number(std::string_view cell, Count row, NumberReader& reader) {
  const std::optional<double> value = reader(cell, row);
  if (!value && !is_missing(cell)) return false;
  const bool padded = has_leading_zero(cell);
  if (exact_ && value && (padded || io::loses_digits(cell))) return false;
  if (padded && padded_row_ < 0) padded_row_ = row;
  numbers.push_back(value.value_or(NAN));
  return true;
}

void Cells::add(std::string_view cell, Count row, NumberReader& reader) {
  if (!is_text_) {
    if (add_number(cell, row, reader)) return;
    is_text_ = true;
    lost_rows_ = row > 0;
    numbers = Vector();
  }
  auto found = code_of_.find(cell);
  if (found == code_of_.end()) {
    texts_.push_back({std::string(cell), row, 0});
    found = code_of_.emplace(texts_.back().cell, code_of_.size()).first;
  }
  ++texts_[found->second].rows;
  codes.push_back(found->second);
}

void Cells::clear() {
  lost_rows_ = false;
  padded_row_ = -1;
  numbers.clear();
  codes.clear();
  code_of_.clear();
  texts_.clear();
}

}  // namespace grnm::table
