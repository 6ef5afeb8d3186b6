#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace grnm::io {

inline bool is_blank(char c) { return c == ' ' || c == '\t' || c == '\v' || c == '\f'; }
inline bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// Whether `text` is one or more digits.
bool is_digits(std::string_view text);

/// `text` with Unicode blanks and minus signs as their ASCII forms, and no byte-order marks.
std::string normalized(std::string_view text);

/// A line normalized, with no comment and no blanks at its end.
std::string content_of(std::string_view line);

/// Removes the first run of non-blanks from `line` and returns it; empty if there is none.
std::string_view take_token(std::string_view& line);

/// A spreadsheet's cell, without the separators after it and the quotes around it.
std::string_view bare_cell(std::string_view cell);

/// The number that is all of `token`, in any locale. It may be NaN or infinite.
std::optional<double> parse_number(std::string_view token);

/// Whether `token` is a whole number in digits that no double equals.
bool loses_digits(std::string_view token);

/// Whether `token` is what spreadsheets, R and databases write for a missing value.
bool marks_missing(std::string_view token);

/// What keeps `token` from being a finite number, worded to follow it; empty if it is one.
std::string_view number_problem(std::string_view token);

/// `text` in quotes for a message: shortened, and with unprintable bytes escaped.
std::string quote(std::string_view text);

}  // namespace grnm::io
