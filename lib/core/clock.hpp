#pragma once

#include <chrono>

namespace grnm {

class Clock {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// Runs `work`, adds its time to `total` and returns its result.
template <class Work>
decltype(auto) timed(double& total, const Work& work) {
  struct Timer {
    double& sum;
    Clock clock;
    ~Timer() { sum += clock.seconds(); }
  } timer{total, {}};
  return work();
}

}  // namespace grnm
