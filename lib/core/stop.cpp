#include "core/stop.hpp"

#include <pthread.h>

#include <atomic>
#include <future>
#include <thread>
#include <utility>

#include "core/cost.hpp"

namespace grnm {
namespace {

constexpr std::chrono::milliseconds call_poll(5);

thread_local const StopTest* stop_test = nullptr;
thread_local double work_since_test = 0;

// An abandoned call must end before the libraries that it uses are shut down.
struct RunningCalls {
  ~RunningCalls() {
    while (count > 0) std::this_thread::sleep_for(call_poll);
  }
  std::atomic<int> count = 0;
} running_calls;
const int calls_at_fork = pthread_atfork(nullptr, nullptr, [] { running_calls.count = 0; });

}  // namespace

StopScope::StopScope(const StopTest* test) : outer_(std::exchange(stop_test, test)) {}
StopScope::~StopScope() { stop_test = outer_; }
const StopTest* StopScope::current() { return stop_test; }

void stop_point(double work) {
  if ((work_since_test += work) < cost::between_polls) return;
  work_since_test = 0;
  if (stop_test != nullptr && (*stop_test)()) throw Stopped();
}

void call_stoppably(double work, const std::function<void()>& call) {
  stop_point(work);
  if (stop_test == nullptr || work < cost::long_work) return call();
  std::packaged_task<void()> task(call);
  std::future<void> result = task.get_future();
  ++running_calls.count;
  try {
    std::thread([task = std::move(task)]() mutable {
      std::exchange(task, {})();  // What the call owns is freed before it counts as ended.
      --running_calls.count;
    }).detach();
  } catch (const std::system_error&) {  // There is no room for a thread.
    --running_calls.count;
    return call();
  }
  while (result.wait_for(call_poll) != std::future_status::ready) stop_point(infinity);
  result.get();
}

}  // namespace grnm
