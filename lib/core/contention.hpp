#pragma once

#include <algorithm>

namespace grnm {

/// Where other programs hold the cores, each short parallel loop waits out a time slice, and a fit
/// takes tens of times as long as on one thread. This notices, and calls a pause in which loops run
/// serially. Times are in seconds.
class Contention {
 public:
  [[nodiscard]] bool paused(double now) const { return now < resume_; }

  /// Takes note of a parallel loop, whose parts took `serial` in all.
  void record(double start, double end, double serial) {
    lost_ = std::max(lost_ + (end - start) - serial, -most_credit);
    if (lost_ < tolerated) return;
    const bool persists = start - resume_ < 2 * pause_;
    pause_ = std::min(std::max(lost_, persists ? 3 * pause_ : 0), longest_pause);
    resume_ = end + pause_;
    lost_ = 0;
  }

 private:
  static constexpr double tolerated = 2e-3;
  static constexpr double most_credit = 0.05;  // So that a hiccup does not pause long loops.
  static constexpr double longest_pause = 0.25;

  double lost_ = 0;  ///< Against serial loops; negative after a gain.
  double pause_ = 0;
  double resume_ = 0;
};

}  // namespace grnm
