#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "core/reducer.hpp"
#include "io/fault.hpp"
#include "io/libsvm/piece.hpp"

namespace grnm::io {

/// What all ranks have read, as each of them knows it.
class Survey {
 public:
  /// Collective.
  Survey(std::span<const Piece> mine, const RowStore& store, Reducer& ranks);

  struct Totals {
    Census census{};
    std::int64_t rows = 0;
    std::int64_t entries = 0;
  };

  [[nodiscard]] const Totals& totals() const { return totals_; }
  [[nodiscard]] std::int64_t rows_before(std::int64_t file) const;
  [[nodiscard]] std::int64_t rows_of(std::int64_t file) const {
    return rows_before(file + 1) - rows_before(file);
  }

  /// The message for a fault whose line counts from the start of `piece`. If the lines before
  /// that were not all counted, it says where the piece starts.
  [[nodiscard]] std::string locate(const Fault& fault, const Piece& piece) const;

 private:
  struct Tally {
    std::int64_t file;
    std::int64_t part;
    std::int64_t rows;   ///< With those of the pieces before it.
    std::int64_t lines;  ///< -1 if the piece was not read to its end.
  };

  [[nodiscard]] std::span<const Tally> tallies_of(std::int64_t file) const;

  std::vector<Tally> tallies_;
  Totals totals_;
};

}  // namespace grnm::io
