#include "process/console.hpp"

#include <fmt/format.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <grnm/error.hpp>

#include "report/text.hpp"

namespace grnm::cli {
namespace {

constexpr double redraw_seconds = 0.1;
constexpr std::size_t bar_width = 24;

std::atomic<bool> progress_drawn = false;

bool can_redraw() {
  const char* terminal = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && (terminal == nullptr || std::strcmp(terminal, "dumb") != 0);
}

std::size_t terminal_width() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

}  // namespace

bool is_closed_output(const std::filesystem::path& file) {
  struct stat named {};
  struct stat output {};
  const bool same =
      file == "-" || (stat(file.c_str(), &named) == 0 && fstat(STDOUT_FILENO, &output) == 0 &&
                      named.st_dev == output.st_dev && named.st_ino == output.st_ino);
  pollfd request{STDOUT_FILENO, POLLOUT, 0};
  return same && poll(&request, 1, 0) > 0 && (request.revents & (POLLERR | POLLHUP)) != 0;
}

void print(std::string_view text) {
  erase_progress();
  if (std::fwrite(text.data(), 1, text.size(), stdout) == text.size() && std::fflush(stdout) == 0) {
    return;
  }
  if (errno == EPIPE) throw ClosedPipe{};
  throw Error(fmt::format("cannot write to standard output: {}", std::strerror(errno)));
}

void complain(std::string_view message) {
  erase_progress();
  std::fputs(fmt::format("grnm: {}\n", printable(message)).c_str(), stderr);
}

void erase_progress() {
  if (progress_drawn.exchange(false)) std::fputs("\r\033[K", stderr);
}

Progress::Progress(bool wanted) : live_(wanted && can_redraw()) {}

bool Progress::due() const { return live_ && since_drawn_.seconds() >= redraw_seconds; }

void Progress::show(std::string_view text) {
  if (!live_) return;
  // A line that wrapped could not be erased.
  std::fputs(fmt::format("\r{}\033[K", text.substr(0, terminal_width() - 1)).c_str(), stderr);
  progress_drawn = true;
  since_drawn_ = {};
}

void Progress::show(std::string_view before, double share, std::string_view after) {
  share = std::clamp(share, 0.0, 1.0);
  const std::string filled(static_cast<std::size_t>(share * bar_width), '#');
  show(fmt::format("{} [{:.<{}}] {:3.0f}%  {}", before, filled, bar_width, 100 * share, after));
}

}  // namespace grnm::cli
