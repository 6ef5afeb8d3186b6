#include <lzma.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <algorithm>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "core/platform.hpp"
#include "io/fault.hpp"
#include "io/limits.hpp"
#include "io/text/codec.hpp"
#include "io/text/source.hpp"

namespace grnm::io {
namespace {

using namespace std::string_view_literals;
using Bytes = Codec::Bytes;
using Step = Codec::Step;

// zlib and liblzma share this calling convention. Drops the bytes used from both spans.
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

struct Gzip final : Codec {
  z_stream stream{};
  Gzip() { require_memory(inflateInit2(&stream, 16 + MAX_WBITS) == Z_OK); }
  ~Gzip() override { inflateEnd(&stream); }
  Step step(Bytes& in, Bytes& out) override {
    const int result = advance(stream, in, out, [&] { return inflate(&stream, Z_NO_FLUSH); });
    require_memory(result != Z_MEM_ERROR);
    if (result == Z_STREAM_END) return Step::finished;
    return result == Z_OK || result == Z_BUF_ERROR ? Step::more : Step::damaged;
  }
};

struct Xz final : Codec {
  lzma_stream stream{};
  explicit Xz(int threads) { require_memory(open(threads) == LZMA_OK); }
  ~Xz() override { lzma_end(&stream); }

  // liblzma gives a thread to each block whose header has its sizes, as those of `xz -T` have.
  lzma_ret open([[maybe_unused]] int threads) {
    constexpr std::uint64_t window_and_state = (1U << limits::window_log2) + (1U << 20);
#if LZMA_VERSION >= 50040002
    if (threads > 1) {
      lzma_mt options{};
      options.threads = threads;
      options.memlimit_threading = static_cast<std::uint64_t>(
          std::min(available_memory() / 4, real(threads * window_and_state)));
      // liblzma would lower the first limit to this one.
      options.memlimit_stop = std::max(window_and_state, options.memlimit_threading);
      return lzma_stream_decoder_mt(&stream, &options);
    }
#endif
    return lzma_stream_decoder(&stream, window_and_state, 0);
  }

  Step step(Bytes& in, Bytes& out) override {
    const lzma_action action = in.empty() ? LZMA_FINISH : LZMA_RUN;
    const int result = advance(stream, in, out, [&] { return lzma_code(&stream, action); });
    require_memory(result != LZMA_MEM_ERROR);
    if (result == LZMA_STREAM_END) return Step::finished;
    if (result == LZMA_MEMLIMIT_ERROR) return Step::window_too_large;
    return result == LZMA_OK || result == LZMA_BUF_ERROR ? Step::more : Step::damaged;
  }
};

struct Zstd final : Codec {
  ZSTD_DCtx* context = ZSTD_createDCtx();
  Zstd() {
    require_memory(context != nullptr);
    ZSTD_DCtx_setParameter(context, ZSTD_d_windowLogMax, limits::window_log2);
  }
  ~Zstd() override { ZSTD_freeDCtx(context); }
  Step step(Bytes& in, Bytes& out) override {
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

class Decompressor final : public Source {
 public:
  using Open = std::function<std::unique_ptr<Codec>()>;
  Decompressor(Source& packed, std::string_view name, Open open)
      : packed_(packed), name_(name), open_(std::move(open)) {}

 private:
  std::size_t read_some(Bytes out) override {
    Bytes room = out;
    while (room.size() == out.size() && (in_member_ || open_member())) {
      const bool starved = !refill();
      accept(codec_->step(in_, room));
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
    codec_.reset();
    codec_ = open_();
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

  [[noreturn]] void refuse(std::string_view cause) const {
    throw Fault(fmt::format("the compressed ({}) archive {}", name_, cause));
  }

  Source& packed_;
  std::string_view name_;
  Open open_;
  std::unique_ptr<Codec> codec_;
  std::vector<char> buffer_ = std::vector<char>(std::size_t{1} << 16);
  Bytes in_;
  bool in_member_ = false;
  std::int64_t bytes_in_ = 0;
  std::int64_t bytes_out_ = 0;
};

}  // namespace

std::unique_ptr<Source> decompressed(Source& packed, int threads) {
  const auto with = [&](std::string_view name, Decompressor::Open open) {
    return std::make_unique<Decompressor>(packed, name, std::move(open));
  };
  const std::string_view head = packed.peek(6);
  if (head.starts_with("\x1F\x8B")) return with("gzip", [] { return std::make_unique<Gzip>(); });
  if (head.starts_with("BZh")) return with("bzip2", [=] { return make_bzip2(threads); });
  if (head.starts_with("\3757zXZ\0"sv))
    return with("xz", [=] { return std::make_unique<Xz>(threads); });
  // pzstd starts its files with a skippable frame.
  if (head.starts_with("\x28\xB5\x2F\xFD") || head.starts_with("P*M\x18")) {
    return with("zstd", [] { return std::make_unique<Zstd>(); });
  }
  return nullptr;
}

}  // namespace grnm::io
