#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <string_view>

namespace grnm::io {

/// A stream of bytes with look-ahead.
class Source {
 public:
  virtual ~Source() = default;

  /// Fills `out`, or as much of it as the stream has left, and returns the count.
  std::size_t read(std::span<char> out) {
    std::size_t filled = ahead_.copy(out.data(), out.size());
    ahead_.erase(0, filled);
    while (filled < out.size() && !ended_) {
      const std::size_t count = read_some(out.subspan(filled));
      ended_ = count == 0;
      filled += count;
    }
    return filled;
  }

  /// Up to `count` of the next bytes, which stay unread.
  std::string_view peek(std::size_t count) {
    std::string bytes(std::max(count, ahead_.size()), '\0');
    bytes.resize(read(bytes));
    ahead_ = std::move(bytes);
    return std::string_view(ahead_).substr(0, count);
  }

 protected:
  /// Returns 0 at the end only.
  virtual std::size_t read_some(std::span<char> out) = 0;

  [[nodiscard]] std::string_view peeked() const { return ahead_; }

  void forget_position() {
    ahead_.clear();
    ended_ = false;
  }

 private:
  std::string ahead_;
  bool ended_ = false;
};

/// The content of `packed` if it is gzip, bzip2, xz or zstd; otherwise null.
std::unique_ptr<Source> decompressed(Source& packed, int threads);

/// `text` as UTF-8 if it is UTF-16; otherwise null.
std::unique_ptr<Source> from_utf16(Source& text);

}  // namespace grnm::io
