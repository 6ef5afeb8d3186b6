#include "io/libsvm/survey.hpp"

#include <algorithm>

namespace grnm::io {

Survey::Survey(std::span<const Piece> mine, const RowStore& store, Reducer& ranks) {
  for (const Piece& p : mine) tallies_.push_back({p.file, p.part, p.rows, p.whole ? p.lines : -1});
  tallies_ = ranks.gather<Tally>(tallies_);
  for (std::size_t k = 1; k < tallies_.size(); ++k) tallies_[k].rows += tallies_[k - 1].rows;
  const Totals own{store.census, store.rows(), std::ssize(store.values)};
  for (const Totals& other : ranks.gather<Totals>({own})) {
    totals_.census += other.census;
    totals_.rows += other.rows;
    totals_.entries += other.entries;
  }
}

std::span<const Survey::Tally> Survey::tallies_of(std::int64_t file) const {
  return {std::ranges::lower_bound(tallies_, file, {}, &Tally::file),
          std::ranges::upper_bound(tallies_, file, {}, &Tally::file)};
}

std::int64_t Survey::rows_before(std::int64_t file) const {
  const auto first = std::ranges::lower_bound(tallies_, file, {}, &Tally::file);
  return first == tallies_.begin() ? 0 : std::prev(first)->rows;
}

std::string Survey::locate(const Fault& fault, const Piece& piece) const {
  std::int64_t lines = 0;
  for (const Tally& tally : tallies_of(piece.file).first(piece.part)) {
    if (tally.lines < 0) {
      return fault.message(
          fmt::format("{}, after its first {} bytes", input_name(piece.path), piece.first_byte));
    }
    lines += tally.lines;
  }
  return fault.after(lines).message(input_name(piece.path));
}

}  // namespace grnm::io
