#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>

#include "core/buffer.hpp"
#include "io/text/source.hpp"

namespace grnm::io {

inline bool is_line_end(char c) { return c == '\n' || c == '\r'; }

/// Removes the first line from `text`, with its LF, CRLF or CR, and returns it without them.
std::string_view take_line(std::string_view& text);

/// Whole lines. The last has a line end, and `padding` bytes after it may be read.
struct Chunk {
  static constexpr std::size_t padding = 48;
  Buffer<char> bytes;
  std::string_view text;
};

/// Cuts a stream into chunks. A Fault from it is on line 1, counting from the chunk not delivered.
class ChunkReader {
 public:
  /// `position` is where `source` stands in the whole text.
  ChunkReader(Source& source, std::size_t chunk_bytes, std::int64_t position = 0)
      : source_(source), chunk_bytes_(chunk_bytes), position_(position) {}

  /// False at the end.
  bool next(Chunk& chunk);

  /// Hands back the last `count` bytes of the latest chunk, which must be whole lines.
  void put_back(const Chunk& chunk, std::size_t count);

  /// Leaves out the lines that start at or after `position`.
  void stop_at(std::int64_t position) { stop_ = position; }

  /// Where the next chunk starts.
  [[nodiscard]] std::int64_t position() const { return position_; }

 private:
  std::size_t read_whole_lines(Buffer<char>& bytes);

  Source& source_;
  std::size_t chunk_bytes_;
  std::int64_t position_;
  std::int64_t stop_ = std::numeric_limits<std::int64_t>::max();
  std::string rest_;
};

inline constexpr std::size_t default_chunk_bytes = std::size_t{1} << 16;

}  // namespace grnm::io
