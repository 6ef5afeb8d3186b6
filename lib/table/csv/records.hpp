#pragma once

#include <array>
#include <deque>
#include <string>
#include <string_view>
#include <vector>

#include "core/types.hpp"

namespace grnm::table {

using Record = std::vector<std::string_view>;

/// A cell without the blanks, NULs and byte-order marks around it.
std::string_view trimmed(std::string_view cell);

/// The text itself if it is UTF-8; otherwise it is taken as Windows-1252.
std::string as_utf8(std::string_view text);

/// Cuts text into records, and those into trimmed cells. Quotes are as in RFC 4180, and a line may
/// end in LF, CRLF or CR.
class Records {
 public:
  /// If the separator is a space, a run of blanks is one.
  Records(std::string_view text, char separator);

  /// Reads the next record that has a cell which is not empty; false at the end. The cells last
  /// until the next call. After a Fault, it goes on from the next line.
  bool next(Record& cells);

  /// The line on which the latest record starts.
  [[nodiscard]] Count line() const { return record_line_; }
  [[nodiscard]] Count unread_bytes() const { return end_ - at_; }

 private:
  void read_record(Record& cells);
  void skip_blanks();
  void end_line();
  std::string_view plain_cell();
  std::string_view quoted_cell();
  [[noreturn]] void refuse(const char* from, const char* cause);

  const char* at_;
  const char* end_;
  char separator_;
  std::array<bool, 256> ends_cell_{};
  Count line_ = 1;
  Count record_line_ = 0;
  std::deque<std::string> unescaped_;
};

}  // namespace grnm::table
