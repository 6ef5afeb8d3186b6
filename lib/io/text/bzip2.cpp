// A bzip2 stream is a run of independent blocks. Each starts with a 48-bit mark, at any bit, and
// with its checksum; another mark ends the stream. A block that is cut out and given a header and
// an end is a stream of its own, which libbz2 decodes on another thread.
#include <bzlib.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <deque>
#include <future>
#include <optional>
#include <string>

#include "io/text/codec.hpp"

namespace grnm::io {
namespace {

constexpr std::uint64_t block_mark = 0x314159265359;
constexpr std::uint64_t end_mark = 0x177245385090;
constexpr int mark_bits = 48;
constexpr int checksum_bits = 32;
// 900,000 symbols of 20 bits, and their tables.
constexpr std::int64_t longest_block_bits = 19'000'000;
// A mark's bits also occur by chance, once in 2^47 places.
constexpr int most_false_marks = 4;

// Whether a byte can be the first whole one of a mark.
constexpr std::array<bool, 256> may_be_in_mark = [] {
  std::array<bool, 256> table{};
  for (int before = 0; before < 8; ++before) {
    for (const auto mark : {block_mark, end_mark}) table[mark >> (40 - before) & 0xFF] = true;
  }
  return table;
}();

// The file's bytes from some place on. Places count bits from the start of the file.
struct BitWindow {
  std::string bytes;
  std::int64_t first_byte = 0;

  [[nodiscard]] std::int64_t end() const { return 8 * (first_byte + std::ssize(bytes)); }
  [[nodiscard]] unsigned char byte(std::int64_t number) const { return bytes[number - first_byte]; }

  [[nodiscard]] std::uint64_t read(std::int64_t place, int count) const {
    std::uint64_t word = 0;
    const std::int64_t last = (place + count - 1) / 8;
    for (std::int64_t number = place / 8; number <= last; ++number) word = word << 8 | byte(number);
    return word >> (8 * last + 8 - place - count) & ((std::uint64_t{1} << count) - 1);
  }

  // Moves `place` to the next mark, or as far as the bytes rule one out.
  bool find_mark(std::int64_t& place) const {
    for (; place + mark_bits <= end(); ++place) {
      const std::int64_t whole = (place + 7) / 8;
      if (!may_be_in_mark[byte(whole)]) {
        place = 8 * whole;
      } else if (const auto word = read(place, mark_bits); word == block_mark || word == end_mark) {
        return true;
      }
    }
    return false;
  }

  void forget_before(std::int64_t place) {
    bytes.erase(0, place / 8 - first_byte);
    first_byte = place / 8;
  }
};

// The first `bits` bits of `block`, from `place` on, as a whole stream.
std::string as_stream(const BitWindow& block, std::int64_t place, std::int64_t bits, char level) {
  std::string stream = std::string("BZh") + level;
  std::uint64_t pending = 0;
  int count = 0;
  const auto put = [&](std::uint64_t word, int length) {
    pending = pending << length | word;
    for (count += length; count >= 8; count -= 8)
      stream += static_cast<char>(pending >> (count - 8));
  };
  for (std::int64_t done = 0; done < bits; done += mark_bits) {
    const auto length = static_cast<int>(std::min<std::int64_t>(mark_bits, bits - done));
    put(block.read(place + done, length), length);
  }
  put(end_mark, mark_bits);
  put(block.read(place + mark_bits, checksum_bits), checksum_bits);
  put(0, 7);
  return stream;
}

// None if the stream is not valid.
std::optional<std::string> decode_stream(std::string packed) {
  bz_stream stream{};
  if (BZ2_bzDecompressInit(&stream, 0, 0) != BZ_OK) throw std::bad_alloc();
  const std::unique_ptr<bz_stream, int (*)(bz_stream*)> closer(&stream, BZ2_bzDecompressEnd);
  stream.next_in = packed.data();
  stream.avail_in = static_cast<unsigned>(packed.size());
  std::string text;
  int result = BZ_OK;
  while (result == BZ_OK && stream.avail_out == 0) {
    stream.avail_out = 1U << 20;
    text.resize(text.size() + stream.avail_out);
    stream.next_out = &text[text.size() - stream.avail_out];
    result = BZ2_bzDecompress(&stream);
  }
  if (result == BZ_MEM_ERROR) throw std::bad_alloc();
  if (result != BZ_STREAM_END) return std::nullopt;
  text.resize(text.size() - stream.avail_out);
  return text;
}

class Bzip2 final : public Codec {
 public:
  explicit Bzip2(int threads) : threads_(threads) {}

  Step step(Bytes& in, Bytes& out) override {
    const bool file_ended = in.empty();
    while (copied_ == text_.size()) {
      while (std::ssize(jobs_) <= threads_ && !damaged_) {
        if (cut_next()) continue;
        if (file_ended || damaged_) break;
        if (in.empty()) return Step::more;
        window_.bytes.append(in.data(), in.size());
        in = {};
      }
      if (jobs_.empty()) {
        if (damaged_ || at_.false_marks > 0) return Step::damaged;
        return at_.level == 0 && at_.place == window_.end() ? Step::finished : Step::more;
      }
      if (!finish_oldest()) return Step::damaged;
    }
    const std::size_t count = text_.copy(out.data(), out.size(), copied_);
    copied_ += count;
    out = out.subspan(count);
    return Step::more;
  }

 private:
  struct Cursor {
    std::int64_t place = 0;     // Of the next header or mark.
    std::int64_t searched = 0;  // The block at `place` does not end before this.
    char level = 0;             // Of the stream; 0 between streams.
    std::uint32_t checksum = 0;
    int false_marks = 0;
  };

  struct Job {
    Cursor block;
    std::future<std::optional<std::string>> text;
  };

  // Each of these passes one item. It returns false if more bytes are needed, or on damage.
  bool cut_next() {
    if (at_.level == 0) return pass_header();
    if (at_.place + mark_bits + checksum_bits > window_.end()) return false;
    const std::uint64_t mark = window_.read(at_.place, mark_bits);
    const auto checksum =
        static_cast<std::uint32_t>(window_.read(at_.place + mark_bits, checksum_bits));
    const std::int64_t after = at_.place + mark_bits + checksum_bits;
    if (mark == block_mark) return cut_block(after, checksum);
    damaged_ = mark != end_mark || checksum != at_.checksum;
    at_ = {.place = (after + 7) / 8 * 8};
    return !damaged_;
  }

  bool pass_header() {
    while (at_.place < window_.end() && window_.byte(at_.place / 8) == 0) at_.place += 8;
    if (jobs_.empty()) window_.forget_before(at_.place);
    if (at_.place + 32 > window_.end()) return false;
    const std::string header = window_.bytes.substr(at_.place / 8 - window_.first_byte, 4);
    damaged_ = header < "BZh1" || header > "BZh9";
    at_ = {.place = at_.place + 32, .level = header.back()};
    return !damaged_;
  }

  bool cut_block(std::int64_t content, std::uint32_t checksum) {
    at_.searched = std::max(at_.searched, content);
    const bool found = window_.find_mark(at_.searched);
    const std::int64_t bits = at_.searched - at_.place;
    damaged_ = bits > longest_block_bits;
    if (!found || damaged_) return false;
    // With both policies, a thread that cannot be started leaves the work to this one.
    const auto policy =
        threads_ > 1 ? std::launch::async | std::launch::deferred : std::launch::deferred;
    jobs_.push_back(
        {at_, std::async(policy, decode_stream, as_stream(window_, at_.place, bits, at_.level))});
    at_ = {.place = at_.searched,
           .level = at_.level,
           .checksum = std::rotl(at_.checksum, 1) ^ checksum};
    return true;
  }

  // A block that does not decode may have been cut at a false mark, so it is cut again at the next.
  bool finish_oldest() {
    std::optional<std::string> text = jobs_.front().text.get();
    if (!text) {
      at_ = jobs_.front().block;
      ++at_.searched;
      jobs_.clear();
      damaged_ = false;
      return ++at_.false_marks <= most_false_marks;
    }
    window_.forget_before(jobs_.front().block.searched);
    jobs_.pop_front();
    text_ = std::move(*text);
    copied_ = 0;
    return true;
  }

  int threads_;
  BitWindow window_;
  Cursor at_;
  bool damaged_ = false;  // After the blocks in `jobs_`.
  std::deque<Job> jobs_;
  std::string text_;
  std::size_t copied_ = 0;
};

}  // namespace

std::unique_ptr<Codec> make_bzip2(int threads) { return std::make_unique<Bzip2>(threads); }

}  // namespace grnm::io
