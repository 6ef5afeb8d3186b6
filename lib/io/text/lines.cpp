#include "io/text/lines.hpp"

#include <algorithm>

#include "io/fault.hpp"
#include "io/limits.hpp"
#include "io/text/tokens.hpp"

namespace grnm::io {
namespace {

// The length of the whole lines in `text`, looking from `from` on. A last CR may be half a CRLF.
std::size_t whole_lines(std::string_view text, std::size_t from) {
  if (text.ends_with('\r')) text.remove_suffix(1);
  for (std::size_t end = text.size(); end > from; --end) {
    if (is_line_end(text[end - 1])) return end;
  }
  return 0;
}

// Checks the first line as it grows, so that a file of no lines is never held whole.
class LineLimits {
 public:
  void check(std::string_view text) {
    for (; checked_ < text.size() && !is_line_end(text[checked_]); ++checked_) {
      const auto byte = static_cast<unsigned char>(text[checked_]);
      if (is_blank(text[checked_]) || byte == no_break_space) token_ = checked_ + 1;
      if (checked_ + 1 - token_ > limits::token_bytes) {
        throw Fault(fmt::format("{} runs on without a blank past the limit of {} MiB",
                                quote(text.substr(token_)), limits::token_bytes >> 20),
                    1);
      }
    }
    if (checked_ > limits::line_bytes) {
      throw Fault(fmt::format("is longer than the limit of {} MiB", limits::line_bytes >> 20), 1);
    }
  }

 private:
  static constexpr unsigned char no_break_space = 0xA0;
  std::size_t checked_ = 0;
  std::size_t token_ = 0;
};

}  // namespace

std::string_view take_line(std::string_view& text) {
  const std::string_view line(text.begin(), std::ranges::find_if(text, is_line_end));
  text.remove_prefix(line.size());
  text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<std::size_t>(text.size(), 1));
  return line;
}

std::size_t ChunkReader::read_whole_lines(Buffer<char>& bytes) {
  bytes.reserve(rest_.size() + chunk_bytes_ + Chunk::padding);
  bytes.resize(rest_.size());
  rest_.copy(bytes.data(), bytes.size());
  if (rest_.size() > chunk_bytes_) std::string().swap(rest_);  // A long line was put back.
  LineLimits line_limits;
  for (std::size_t searched = 0;; searched = bytes.size() - 1) {
    const std::size_t kept = bytes.size();
    bytes.resize(kept + chunk_bytes_);
    bytes.resize(kept + source_.read(std::span(bytes).subspan(kept)));
    const std::string_view text(bytes.data(), bytes.size());
    line_limits.check(text);
    if (text.size() < kept + chunk_bytes_) {
      if (!text.empty() && !is_line_end(text.back())) bytes.push_back('\n');
      return bytes.size();
    }
    if (const std::size_t length = whole_lines(text, searched); length > 0) return length;
  }
}

bool ChunkReader::next(Chunk& chunk) {
  if (position_ >= stop_) return false;
  std::size_t length = read_whole_lines(chunk.bytes);
  if (const auto wanted = static_cast<std::size_t>(stop_ - position_); wanted < length) {
    std::string_view unwanted = std::string_view(chunk.bytes.data(), length).substr(wanted - 1);
    take_line(unwanted);
    length -= unwanted.size();
  }
  rest_.assign(chunk.bytes.data() + length, chunk.bytes.size() - length);
  chunk.bytes.resize(length + Chunk::padding);
  std::fill_n(chunk.bytes.data() + length, Chunk::padding, '\0');
  chunk.text = {chunk.bytes.data(), length};
  position_ += static_cast<std::int64_t>(length);
  return length > 0;
}

void ChunkReader::put_back(const Chunk& chunk, std::size_t count) {
  rest_.insert(0, chunk.text.substr(chunk.text.size() - count));
  position_ -= static_cast<std::int64_t>(count);
}

}  // namespace grnm::io
