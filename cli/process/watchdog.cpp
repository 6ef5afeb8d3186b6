#include "process/watchdog.hpp"

#include <semaphore.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <grnm/error.hpp>
#include <utility>

namespace grnm::cli {
namespace {

// Half of the second within which the program promises to stop; the rest is for writing.
constexpr std::chrono::milliseconds patience{500};
// An ending may itself block, on a pipe that nobody reads. Files are replaced whole or not at all.
constexpr unsigned last_resort_seconds = 10;

std::atomic<bool> received = false;
sem_t wake;  // Posting it is among the few things that a signal handler may do.

void on_signal(int /*number*/) {
  received = true;
  sem_post(&wake);
}

}  // namespace

void catch_signals() {
  sem_init(&wake, 0, 0);
  std::signal(SIGINT, on_signal);
  std::signal(SIGTERM, on_signal);
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
}

bool signalled() { return received; }

Watchdog::Watchdog(bool active) {
  if (active) thread_ = std::thread([this] { watch(); });
}

Watchdog::~Watchdog() {
  if (!thread_.joinable()) return;
  finish([] { return Exit::done; });
  sem_post(&wake);
  thread_.join();
}

void Watchdog::set_ending(Ending ending) {
  const auto lock = hold();
  ending_ = std::move(ending);
}

Exit Watchdog::finish(const Ending& ending) {
  const auto lock = hold();
  finished_ = true;
  finishing_.notify_one();
  return ending();
}

void Watchdog::watch() {
  while (sem_wait(&wake) != 0 && errno == EINTR) {
  }
  if (!signalled()) return;
  alarm(last_resort_seconds);
  auto lock = hold();
  if (finishing_.wait_for(lock, patience, [this] { return finished_; })) return;

  const Outcome outcome = attempt([this] {
    if (!ending_) throw Error("interrupted before there was a result; nothing was written");
    return ending_();
  });
  outcome.tell();
  std::_Exit(static_cast<int>(outcome.exit));
}

}  // namespace grnm::cli
