#include "io/libsvm/doubts.hpp"

#include <algorithm>

#include "io/text/tokens.hpp"

namespace grnm::io {
namespace {

using Warnings = std::vector<std::string>;

Fault without_rows(const Preamble& preamble) {
  if (preamble.titles.empty()) return Fault("is empty but for blanks and comments: no rows");
  return Fault(explain_bad_row(preamble.titles[0].content), preamble.titles[0].number);
}

// A lone number is also a valid row. Below 10 it is more likely a class than a count.
bool is_row_count(std::string_view line, std::int64_t rows_below) {
  return rows_below >= 10 && take_token(line) == std::to_string(rows_below) && line.empty();
}

// Returns whether the first row is really a count.
bool judge_preamble(const Piece& piece, const Survey& survey, Warnings& warnings) {
  const auto warn = [&](std::int64_t line, const std::string& text) {
    warnings.push_back(survey.locate(Fault(text, line), piece));
  };
  const std::int64_t rows = survey.rows_of(piece.file);
  if (rows == 0) throw Error(survey.locate(without_rows(piece.preamble), piece));
  if (piece.unsplit_pipe) warn(0, "a pipe cannot be split, so one process holds all its rows");
  for (const NumberedLine& title : piece.preamble.titles) {
    warn(title.number, fmt::format("skipped {} as a title or counts line", quote(title.content)));
  }
  if (!is_row_count(piece.preamble.first_data, rows - 1)) return false;
  warn(piece.preamble.lines + 1, fmt::format("skipped \"{}\" as the count of rows", rows - 1));
  return true;
}

void judge_weights(std::span<const Piece> pieces, const Survey& survey, Warnings& warnings) {
  const Census& census = survey.totals().census;
  const auto weighted = [](const Piece& piece) { return piece.first_weighted.number > 0; };
  const auto piece = std::ranges::find_if(pieces, weighted);
  if (census.surely_weighted_rows > 0 || piece == pieces.end()) return;
  const auto about = [&](std::string_view text) {
    const NumberedLine& first = piece->first_weighted;
    return survey.locate(Fault(fmt::format(fmt::runtime(text), quote(first.content)), first.number),
                         *piece);
  };
  if (census.weighted_rows < survey.totals().rows) {
    throw Error(
        about("the label is missing: the row starts with {}; if that is label:weight, give every "
              "row a weight"));
  }
  if (piece->file == 0 && piece->part == 0) {
    warnings.push_back(about("took {} and the like as label:weight"));
  }
}

}  // namespace

Warnings settle_doubts(std::span<const Piece> pieces, const Survey& survey, RowStore& store) {
  Warnings warnings;
  std::int64_t erased = 0;
  for (const Piece& piece : pieces) {
    if (piece.part == 0 && judge_preamble(piece, survey, warnings)) {
      store.erase_empty_row(piece.first_row - erased++);
    }
  }
  judge_weights(pieces, survey, warnings);
  if (survey.totals().census.weighted_rows > 0) store.complete_weights();
  return warnings;
}

}  // namespace grnm::io
