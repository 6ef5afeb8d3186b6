#pragma once

#include <cstdint>
#include <exception>
#include <functional>

// How a limit or an interrupt ends work that may take seconds, such as a factorisation.
namespace grnm {

/// Thrown at a stop point, and caught by Monitor::attempt.
struct Stopped : std::exception {
  [[nodiscard]] const char* what() const noexcept override { return "the solve was stopped"; }
};

/// Says whether to stop. Every thread of a parallel loop calls it.
using StopTest = std::function<bool()>;

/// Sets the test of the calling thread's stop points, or none, until it goes out of scope.
class StopScope {
 public:
  explicit StopScope(const StopTest* test);
  ~StopScope();
  StopScope(const StopScope&) = delete;
  StopScope& operator=(const StopScope&) = delete;

  static const StopTest* current();

 private:
  const StopTest* outer_;
};

/// Counts this much work, and now and then throws Stopped if the test in scope says so.
void stop_point(double work);

/// The same for step `k` of a loop whose steps are too short for a call each.
inline void stop_point_at(std::int64_t k, double step_work) {
  constexpr std::int64_t steps = 4096;
  if (k % steps == 0) stop_point(steps * step_work);
}

/// For a call into another library, which has no stop points. A long one runs on a thread of its
/// own, and is left to finish there if Stopped is thrown. So `call` must own all that it touches.
void call_stoppably(double work, const std::function<void()>& call);

}  // namespace grnm
