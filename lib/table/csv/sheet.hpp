#pragma once

#include <filesystem>
#include <grnm/table.hpp>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "table/csv/cells.hpp"
#include "table/csv/header.hpp"

namespace grnm::table {

/// The chosen columns of some files, cell by cell, and the line that each row came from.
class Sheet {
 public:
  /// Loads the files and finds their headers, which should have some of the `expected` names.
  Sheet(std::span<const std::filesystem::path> files, const TableOptions& options,
        std::span<const std::string> expected, const ReadOptions& reading);

  [[nodiscard]] const Header& header() const { return files_.front().header; }

  /// Whether every file has this column.
  [[nodiscard]] bool has(const std::string& name) const;

  /// The place of this column in the first file. Every file must have it; a message says what it is
  /// wanted `as`.
  [[nodiscard]] Count require(const std::string& name, std::string_view as) const;

  /// Has the column read. The two switches are those of Cells, and hold if any call gives them.
  void choose(const std::string& name, std::string_view as, bool is_text, bool exact = false);

  /// Reads the chosen columns, and lets go of the text.
  void read();

  [[nodiscard]] Count rows() const { return rows_; }
  [[nodiscard]] Cells& cells(const std::string& name);
  [[nodiscard]] NumberReader& reader() { return reader_; }

  /// Throws an Error if the numbers that were read leave their decimal mark in doubt.
  void require_one_decimal_mark() const;

  /// The message with the file and the line of this row before it; row -1 is the first header.
  [[nodiscard]] std::string at(Count row, const std::string& message) const;
  void warn(Count row, const std::string& message) { warnings.push_back(at(row, message)); }

  std::vector<std::string> warnings;

 private:
  struct File {
    std::string name;
    std::shared_ptr<const std::string_view> text;
    Header header;
  };
  struct Choice {
    std::string name{};
    bool is_text = false;
    bool exact = false;
  };
  /// From this row on, each row has one line of this file.
  struct Run {
    Count row;
    Count line;
    const File* file;
  };

  void read_all();
  void read_rows(const File& file);

  const ReadOptions& reading_;
  std::vector<File> files_;
  std::vector<Choice> choices_;  ///< For each column of the first file; unnamed if not chosen.
  std::vector<std::unique_ptr<Cells>> cells_;
  NumberReader reader_;
  Count rows_ = 0;
  std::vector<Run> runs_;
};

}  // namespace grnm::table
