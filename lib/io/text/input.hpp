#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <span>
#include <string>

#include "io/text/source.hpp"

namespace grnm::io {

/// Told how many stored bytes have been read: after each read, and often while a pipe is silent.
/// It may throw to end the reading.
using Heartbeat = std::function<void(std::int64_t bytes)>;

/// What messages call the file.
std::string input_name(const std::filesystem::path& file);

/// The size of a regular file; 0 for standard input, a pipe or a file that is not there.
std::int64_t stored_size(const std::filesystem::path& file);

bool is_standard_input(const std::filesystem::path& file);

/// Whether the file can be read only once: standard input, a pipe or a device.
bool is_stream(const std::filesystem::path& file);

class FileSource;

/// The text of a file or of standard input ("-"), whatever its compression and encoding.
class Input {
 public:
  /// bzip2 and xz may be decompressed on `threads` threads.
  explicit Input(const std::filesystem::path& file, Heartbeat heartbeat = {}, int threads = 1);
  ~Input();

  Source& text() { return *text_; }

  /// Whether the text is the stored bytes themselves.
  [[nodiscard]] bool plain() const { return !decompressor_ && !converter_; }

  /// Passes over up to `count` bytes of text, and returns how many. A plain file seeks.
  std::int64_t skip(std::int64_t count);

  /// All of a plain regular file, mapped copy-on-write; null for any other input.
  [[nodiscard]] std::shared_ptr<const std::string_view> map() const;

 private:
  std::unique_ptr<FileSource> file_;
  std::unique_ptr<Source> decompressor_;
  std::unique_ptr<Source> converter_;
  Source* text_;
};

}  // namespace grnm::io
