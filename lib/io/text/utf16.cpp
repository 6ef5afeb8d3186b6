#include <iconv.h>

#include <cerrno>
#include <cstdint>

#include "io/fault.hpp"
#include "io/text/source.hpp"

namespace grnm::io {
namespace {

class Utf16Source final : public Source {
 public:
  Utf16Source(Source& text, const char* encoding)
      : text_(text), converter_(iconv_open("UTF-8", encoding)) {
    if (reinterpret_cast<std::intptr_t>(converter_) == -1) {
      throw system_fault("convert from UTF-16", errno);
    }
  }
  Utf16Source(const Utf16Source&) = delete;
  Utf16Source& operator=(const Utf16Source&) = delete;
  ~Utf16Source() override { iconv_close(converter_); }

 private:
  std::size_t read_some(std::span<char> out) override {
    if (unread_.empty()) convert_block();
    const std::size_t count = unread_.copy(out.data(), out.size());
    unread_.remove_prefix(count);
    return count;
  }

  void convert_block() {
    constexpr std::size_t block = std::size_t{1} << 16;
    const std::size_t kept = wide_.size();
    wide_.resize(kept + block);
    wide_.resize(kept + text_.read(std::span(wide_).subspan(kept)));
    narrow_.resize(2 * wide_.size());

    char* in = wide_.data();
    char* out = narrow_.data();
    std::size_t in_left = wide_.size();
    std::size_t out_left = narrow_.size();
    const bool stopped = iconv(converter_, &in, &in_left, &out, &out_left) == SIZE_MAX;
    // EINVAL is a character that the next block completes.
    if (stopped && (errno != EINVAL || in_left == wide_.size())) {
      throw Fault("seems to be binary, or UTF-16 text that is damaged or cut off");
    }
    wide_.erase(0, wide_.size() - in_left);
    unread_ = {narrow_.data(), out};
  }

  Source& text_;
  iconv_t converter_;
  std::string wide_;
  std::string narrow_;
  std::string_view unread_;
};

}  // namespace

std::unique_ptr<Source> from_utf16(Source& text) {
  const std::string_view head = text.peek(4);
  // Without a byte-order mark, ASCII characters show as every other byte being zero.
  const auto ascii_at = [&](std::size_t i) {
    return head.size() == 4 && head[i] != 0 && head[i + 2] != 0 && head[1 - i] == 0 &&
           head[3 - i] == 0;
  };
  if (head.starts_with("\xFF\xFE") || ascii_at(0)) {
    return std::make_unique<Utf16Source>(text, "UTF-16LE");
  }
  if (head.starts_with("\xFE\xFF") || ascii_at(1)) {
    return std::make_unique<Utf16Source>(text, "UTF-16BE");
  }
  return nullptr;
}

}  // namespace grnm::io
