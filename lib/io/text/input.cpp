#include "io/text/input.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <vector>

#include "io/descriptor.hpp"
#include "io/fault.hpp"

namespace grnm::io {

class FileSource final : public Source {
 public:
  // Without O_NONBLOCK, opening a FIFO waits for its writer, and cannot be interrupted.
  FileSource(const std::filesystem::path& file, Heartbeat heartbeat)
      : heartbeat_(std::move(heartbeat)),
        descriptor_(file == "-" ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                : open(file.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)) {
    if (!descriptor_ || fstat(descriptor_.get(), &status_) != 0) throw system_fault("open", errno);
    if (S_ISDIR(status_.st_mode)) throw Fault("is a folder, not a file");
  }

  [[nodiscard]] bool regular() const { return S_ISREG(status_.st_mode); }

  [[nodiscard]] std::shared_ptr<const std::string_view> map() const {
    const auto size = static_cast<std::size_t>(status_.st_size);
    if (!regular() || lseek(descriptor_.get(), 0, SEEK_CUR) != bytes_read_) return nullptr;
    void* const pages =
        mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE, descriptor_.get(), 0);
    if (pages == MAP_FAILED) return nullptr;
    return {new std::string_view(static_cast<char*>(pages), size),
            [=](const std::string_view* view) {
              munmap(pages, size);
              delete view;
            }};
  }

  std::int64_t seek_ahead(std::int64_t count) {
    const std::int64_t from = lseek(descriptor_.get(), 0, SEEK_CUR) - std::ssize(peeked());
    count = std::clamp<std::int64_t>(status_.st_size - from, 0, count);
    if (lseek(descriptor_.get(), from + count, SEEK_SET) < 0) throw system_fault("seek", errno);
    forget_position();
    return count;
  }

 private:
  std::size_t read_some(std::span<char> out) override {
    while (true) {
      if (heartbeat_) heartbeat_(bytes_read_);
      if (!regular() && !wait_for_bytes()) continue;
      const ssize_t count = ::read(descriptor_.get(), out.data(), out.size());
      if (count >= 0) {
        bytes_read_ += count;
        return static_cast<std::size_t>(count);
      }
      if (errno != EINTR && errno != EAGAIN) throw system_fault("read", errno);
    }
  }

  [[nodiscard]] bool wait_for_bytes() const {
    constexpr int milliseconds = 50;
    pollfd request{descriptor_.get(), POLLIN, 0};
    return poll(&request, 1, milliseconds) > 0;
  }

  Heartbeat heartbeat_;
  Descriptor descriptor_;
  struct stat status_ {};
  std::int64_t bytes_read_ = 0;
};

std::string input_name(const std::filesystem::path& file) {
  return file == "-" ? "standard input" : file.string();
}

std::int64_t stored_size(const std::filesystem::path& file) {
  struct stat status {};
  const bool regular = file != "-" && stat(file.c_str(), &status) == 0 && S_ISREG(status.st_mode);
  return regular ? status.st_size : 0;
}

bool is_standard_input(const std::filesystem::path& file) {
  return file == "-" || file == "/dev/stdin" || file == "/dev/fd/0" || file == "/proc/self/fd/0";
}

bool is_stream(const std::filesystem::path& file) {
  std::error_code ignored;
  return file == "-" || std::filesystem::is_other(file, ignored);
}

Input::Input(const std::filesystem::path& file, Heartbeat heartbeat, int threads)
    : file_(std::make_unique<FileSource>(file, std::move(heartbeat))),
      decompressor_(decompressed(*file_, threads)),
      text_(decompressor_ ? decompressor_.get() : file_.get()) {
  converter_ = from_utf16(*text_);
  if (converter_) text_ = converter_.get();
}

Input::~Input() = default;

std::shared_ptr<const std::string_view> Input::map() const {
  return plain() ? file_->map() : nullptr;
}

std::int64_t Input::skip(std::int64_t count) {
  if (plain() && file_->regular()) return file_->seek_ahead(count);
  std::vector<char> discarded(std::size_t{1} << 16);
  std::int64_t skipped = 0;
  while (skipped < count) {
    const auto wanted =
        static_cast<std::size_t>(std::min<std::int64_t>(count - skipped, std::ssize(discarded)));
    const std::size_t got = text_->read(std::span(discarded).first(wanted));
    if (got == 0) break;
    skipped += static_cast<std::int64_t>(got);
  }
  return skipped;
}

}  // namespace grnm::io
