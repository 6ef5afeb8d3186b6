#include <bzlib.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "io/fault.hpp"
#include "io/limits.hpp"
#include "io/text/source.hpp"

namespace grnm::io {
namespace {

using namespace std::string_view_literals;
using Bytes = std::span<char>;

enum class Step { more, finished, damaged, window_too_large };

// zlib, bzip2 and liblzma share this calling convention. Drops the bytes used from both spans.
template <class Stream, class Call>
int advance(Stream& stream, Bytes& in, Bytes& out, const Call& call) {
  stream.next_in = reinterpret_cast<decltype(stream.next_in)>(in.data());
  stream.avail_in = static_cast<unsigned>(in.size());
  stream.next_out = reinterpret_cast<decltype(stream.next_out)>(out.data());
  stream.avail_out = static_cast<unsigned>(out.size());
  const int result = call();
  in = in.last(stream.avail_in);
  out = out.last(stream.avail_out);
  return result;
}

void require_memory(bool obtained) {
  if (!obtained) throw std::bad_alloc();
}

// Each codec decodes one member; a file may hold several, one after another.
struct Gzip {
  static constexpr std::string_view name = "gzip";
  z_stream stream{};
  void open() { require_memory(inflateInit2(&stream, 16 + MAX_WBITS) == Z_OK); }
  void close() { inflateEnd(&stream); }
  Step step(Bytes& in, Bytes& out) {
    const int result = advance(stream, in, out, [&] { return inflate(&stream, Z_NO_FLUSH); });
    require_memory(result != Z_MEM_ERROR);
    if (result == Z_STREAM_END) return Step::finished;
    return result == Z_OK || result == Z_BUF_ERROR ? Step::more : Step::damaged;
  }
};

struct Bzip2 {
  static constexpr std::string_view name = "bzip2";
  bz_stream stream{};
  void open() { require_memory(BZ2_bzDecompressInit(&stream, 0, 0) == BZ_OK); }
  void close() { BZ2_bzDecompressEnd(&stream); }
  Step step(Bytes& in, Bytes& out) {
    const int result = advance(stream, in, out, [&] { return BZ2_bzDecompress(&stream); });
    require_memory(result != BZ_MEM_ERROR);
    if (result == BZ_STREAM_END) return Step::finished;
    return result == BZ_OK ? Step::more : Step::damaged;
  }
};

struct Xz {
  static constexpr std::string_view name = "xz";
  lzma_stream stream{};
  void open() {
    constexpr std::uint64_t window_and_state = (1U << limits::window_log2) + (1U << 20);
    require_memory(lzma_stream_decoder(&stream, window_and_state, 0) == LZMA_OK);
  }
  void close() { lzma_end(&stream); }
  Step step(Bytes& in, Bytes& out) {
    const int result = advance(stream, in, out, [&] { return lzma_code(&stream, LZMA_RUN); });
    require_memory(result != LZMA_MEM_ERROR);
    if (result == LZMA_STREAM_END) return Step::finished;
    if (result == LZMA_MEMLIMIT_ERROR) return Step::window_too_large;
    return result == LZMA_OK || result == LZMA_BUF_ERROR ? Step::more : Step::damaged;
  }
};

struct Zstd {
  static constexpr std::string_view name = "zstd";
  ZSTD_DCtx* context = nullptr;
  void open() {
    context = ZSTD_createDCtx();
    require_memory(context != nullptr);
    ZSTD_DCtx_setParameter(context, ZSTD_d_windowLogMax, limits::window_log2);
  }
  void close() { ZSTD_freeDCtx(std::exchange(context, nullptr)); }
  Step step(Bytes& in, Bytes& out) const {
    ZSTD_inBuffer from{in.data(), in.size(), 0};
    ZSTD_outBuffer to{out.data(), out.size(), 0};
    const std::size_t result = ZSTD_decompressStream(context, &to, &from);
    in = in.subspan(from.pos);
    out = out.subspan(to.pos);
    const ZSTD_ErrorCode error = ZSTD_getErrorCode(result);
    require_memory(error != ZSTD_error_memory_allocation);
    if (error == ZSTD_error_frameParameter_windowTooLarge) return Step::window_too_large;
    if (error != ZSTD_error_no_error) return Step::damaged;
    return result == 0 ? Step::finished : Step::more;
  }
};

template <class Codec>
class Decompressor final : public Source {
 public:
  explicit Decompressor(Source& packed) : packed_(packed) {}
  Decompressor(const Decompressor&) = delete;
  Decompressor& operator=(const Decompressor&) = delete;
  ~Decompressor() override { codec_.close(); }

 private:
  std::size_t read_some(Bytes out) override {
    Bytes room = out;
    while (room.size() == out.size() && (in_member_ || open_member())) {
      const bool starved = !refill();
      accept(codec_.step(in_, room));
      if (starved && in_member_ && room.size() == out.size()) refuse("is cut off");
    }
    count_output(out.size() - room.size());
    return out.size() - room.size();
  }

  bool refill() {
    if (in_.empty()) {
      in_ = Bytes(buffer_).first(packed_.read(buffer_));
      bytes_in_ += std::ssize(in_);
    }
    return !in_.empty();
  }

  // Zeros may pad the space after a member.
  bool open_member() {
    while (refill() && in_.front() == '\0') in_ = in_.subspan(1);
    if (in_.empty()) return false;
    codec_.close();
    codec_.open();
    in_member_ = true;
    return true;
  }

  void accept(Step step) {
    if (step == Step::damaged) refuse("is damaged");
    if (step == Step::window_too_large) {
      refuse(fmt::format("needs a window above the limit of {} MiB; decompress it first",
                         1 << (limits::window_log2 - 20)));
    }
    in_member_ = step == Step::more;
  }

  void count_output(std::size_t bytes) {
    bytes_out_ += static_cast<std::int64_t>(bytes);
    if (bytes_out_ > std::max(limits::expansion_allowance, limits::expansion * bytes_in_)) {
      refuse(fmt::format("expands past the limit of {} times its size; decompress it first",
                         limits::expansion));
    }
  }

  [[noreturn]] static void refuse(std::string_view cause) {
    throw Fault(fmt::format("the compressed ({}) archive {}", Codec::name, cause));
  }

  Source& packed_;
  Codec codec_;
  std::vector<char> buffer_ = std::vector<char>(std::size_t{1} << 16);
  Bytes in_;
  bool in_member_ = false;
  std::int64_t bytes_in_ = 0;
  std::int64_t bytes_out_ = 0;
};

}  // namespace

std::unique_ptr<Source> decompressed(Source& packed) {
  const std::string_view head = packed.peek(6);
  if (head.starts_with("\x1F\x8B")) return std::make_unique<Decompressor<Gzip>>(packed);
  if (head.starts_with("BZh")) return std::make_unique<Decompressor<Bzip2>>(packed);
  if (head.starts_with("\3757zXZ\0"sv)) return std::make_unique<Decompressor<Xz>>(packed);
  // pzstd starts its files with a skippable frame.
  if (head.starts_with("\x28\xB5\x2F\xFD") || head.starts_with("P*M\x18")) {
    return std::make_unique<Decompressor<Zstd>>(packed);
  }
  return nullptr;
}

}  // namespace grnm::io
