#include "io/libsvm/doubts.hpp"

#include <algorithm>

#include "io/text/tokens.hpp"

namespace grnm::io {
namespace {

using Warnings = std::vector<std::string>;

Fault without_rows(const Piece& piece) {
  const std::vector<NumberedLine>& titles = piece.preamble.titles;
  if (piece.empty) return Fault("is empty");
  if (titles.empty()) return Fault("is empty but for blanks and comments: no rows");
  return Fault(explain_bad_row(titles[0].content), titles[0].number);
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
  if (rows == 0 && (survey.totals().rows == 0 || !piece.preamble.titles.empty())) {
    throw Error(survey.locate(without_rows(piece), piece));
  }
  if (piece.unsplit_pipe) warn(0, "a pipe cannot be split, so one process holds all its rows");
  for (const NumberedLine& title : piece.preamble.titles) {
    warn(title.number, fmt::format("skipped {} as a title or counts line", quote(title.content)));
  }
  if (!is_row_count(piece.preamble.first_data, rows - 1)) return false;
  warn(piece.preamble.lines + 1, fmt::format("skipped \"{}\" as the count of rows", rows - 1));
  return true;
}

// Rows of index:value alone are valid as they were read, but may have been meant the other way.
void judge_labels(const Piece& piece, RowLabels stated, const Survey& survey, Warnings& warnings) {
  const auto warn = [&](const char* text) {
    warnings.push_back(survey.locate(Fault(text), piece));
  };
  const Census& census = survey.totals().census;
  if (piece.labelled && piece.looks_labelled != Labelled::yes && census.surely_weighted_rows > 0) {
    warn("took the start of each row as label:weight, but the rows may have no labels");
  }
  if (stated == RowLabels::unknown && piece.looks_labelled == Labelled::probably_not) {
    warn("took the rows to have no labels, but they may start with label:weight");
  }
  if (!piece.labelled && piece.preamble.blank_lines + census.blank_lines > 0) {
    warn("skipped blank lines: write 1:0 for a row that has no label and no entries");
  }
  if (piece.file == 0 && census.long_labels > 0) {
    warn(
        "some labels are whole numbers beyond 2^53, and were rounded: if they are classes, "
        "distinct ones may have become one, so give them smaller numbers");
  }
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
  if (piece->part == 0 && survey.rows_before(piece->file) == 0) {
    warnings.push_back(about("took {} and the like as label:weight"));
  }
}

}  // namespace

Warnings settle_doubts(std::span<const Piece> pieces, RowLabels labels, const Survey& survey,
                       RowStore& store) {
  Warnings warnings;
  std::int64_t erased = 0;
  for (const Piece& piece : pieces) {
    if (piece.part > 0) continue;
    if (judge_preamble(piece, survey, warnings)) store.erase_empty_row(piece.first_row - erased++);
    judge_labels(piece, labels, survey, warnings);
  }
  judge_weights(pieces, survey, warnings);
  store.complete(survey.totals().census);
  return warnings;
}

}  // namespace grnm::io
