#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "io/descriptor.hpp"

namespace grnm::io {

/// What messages call the file.
std::string output_name(const std::filesystem::path& file);

/// A file being written. A regular file is untouched until `commit` replaces it in one step; a
/// pipe, a device or standard output ("-") gets the bytes as they come.
class Output {
 public:
  explicit Output(const std::filesystem::path& file);
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;
  ~Output();

  void write(std::string_view bytes);
  void commit();

 private:
  void open_temporary();
  void name_temporary();
  void send(std::string_view bytes);

  std::filesystem::path target_;     // Empty unless it is to be replaced.
  std::filesystem::path temporary_;  // Empty while it has no name.
  Descriptor descriptor_;
  std::string pending_;
};

}  // namespace grnm::io
