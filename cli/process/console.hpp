#pragma once

#include <chrono>
#include <filesystem>
#include <string>
#include <string_view>

namespace grnm::cli {

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(Clock::now() - start_).count();
  }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

/// Whoever read standard output has gone, as `head` does. That needs no message.
struct ClosedPipe {};

/// Whether `file` is standard output, by any name, and that has happened.
bool is_closed_output(const std::filesystem::path& file);

/// Writes to standard output, or throws an Error or ClosedPipe.
void print(std::string_view text);

/// Writes "grnm: " and the message to standard error.
void complain(std::string_view message);

/// One line on standard error that is redrawn in place, if that is a terminal.
class Progress {
 public:
  explicit Progress(bool wanted);

  /// Whether it is time to draw again. A run that is over in a blink draws nothing.
  [[nodiscard]] bool due() const;
  void show(std::string_view text);
  /// Shows `before`, a bar that is filled to `share`, and `after`.
  void show(std::string_view before, double share, std::string_view after);

 private:
  bool live_;
  Stopwatch since_drawn_;
};

/// Erases the progress line. `print` and `complain` do so themselves.
void erase_progress();

}  // namespace grnm::cli
