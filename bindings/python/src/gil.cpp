#include "gil.hpp"

#include <pthread.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <thread>

namespace grnm::python {
namespace {

namespace nb = nanobind;

thread_local PyThreadState* saved_state = nullptr;
std::atomic<int> threads_in_library = 0;
std::atomic<bool> shut_down = false;

/// Makes a call of Python's C API, and never returns if pthread_exit unwinds out of it. The call
/// must not be inlined into a destructor, where unwinding aborts before any clean-up.
template <class Call>
[[gnu::noinline]] void sleep_if_ended(const Call& call) {
  struct Guard {  // NOLINT(cppcoreguidelines-special-member-functions)
    bool returned = false;
    ~Guard() {
      if (returned) return;
      for (;;) pause();
    }
  } guard;
  call();
  guard.returned = true;
}

void release_gil() {
  ++threads_in_library;
  saved_state = PyEval_SaveThread();
}

void take_gil() {
  --threads_in_library;
  sleep_if_ended([] { PyEval_RestoreThread(saved_state); });
}

// Solves notice within a fraction of a second. The limit is for a read that blocks.
void wait_for_solves() {
  using namespace std::chrono_literals;
  shut_down = true;
  const auto limit = std::chrono::steady_clock::now() + 5s;
  while (threads_in_library > 0 && std::chrono::steady_clock::now() < limit) {
    std::this_thread::sleep_for(1ms);
  }
}

}  // namespace

WithoutGil::WithoutGil() { release_gil(); }
WithoutGil::~WithoutGil() { take_gil(); }
WithGil::WithGil() { take_gil(); }
WithGil::~WithGil() { release_gil(); }

GilOnAnyThread::GilOnAnyThread() {
  while (shut_down) pause();  // No thread state can be made any more.
  sleep_if_ended([&] { state_ = PyGILState_Ensure(); });
}
GilOnAnyThread::~GilOnAnyThread() { PyGILState_Release(state_); }

nb::object call_with(nb::handle function, const nb::tuple& arguments) {
  PyObject* result = nullptr;
  sleep_if_ended([&] { result = PyObject_CallObject(function.ptr(), arguments.ptr()); });
  if (result == nullptr) throw nb::python_error();
  return nb::steal(result);
}

bool on_main_thread() {
#ifdef __linux__
  return gettid() == getpid();
#else
  return pthread_main_np() == 1;
#endif
}

bool exiting() { return shut_down; }

void stop_solves_at_exit() {
  shut_down = false;             // A host program may start Python a second time.
  nb::set_leak_warnings(false);  // What a daemon thread holds is never freed.
  Py_AtExit(wait_for_solves);
  pthread_atfork(nullptr, nullptr, [] { threads_in_library = 0; });
}

}  // namespace grnm::python
