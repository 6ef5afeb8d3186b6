#pragma once

#include <nanobind/nanobind.h>

// Once Python begins to shut down, it ends any daemon thread that asks for the GIL by pthread_exit.
// That unwinds the stack, and aborts the process at the first C++ destructor that needs Python.
// With these in place of nanobind's scopes and calls, such a thread sleeps until the process ends.
namespace grnm::python {

/// Releases the GIL for its lifetime.
class WithoutGil {
 public:
  WithoutGil();
  ~WithoutGil();
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
};

/// Takes the GIL back for its lifetime, inside a WithoutGil of the same thread.
class WithGil {
 public:
  WithGil();
  ~WithGil();
  WithGil(const WithGil&) = delete;
  WithGil& operator=(const WithGil&) = delete;
};

/// Holds the GIL for its lifetime, on a thread that may have it already, or be unknown to Python.
class GilOnAnyThread {
 public:
  GilOnAnyThread();
  ~GilOnAnyThread();
  GilOnAnyThread(const GilOnAnyThread&) = delete;
  GilOnAnyThread& operator=(const GilOnAnyThread&) = delete;

 private:
  PyGILState_STATE state_{};
};

nanobind::object call_with(nanobind::handle function, const nanobind::tuple& arguments);

/// Runs Python code, which may give up the GIL and ask for it again.
template <class... Arguments>
nanobind::object call_python(nanobind::handle function, const Arguments&... arguments) {
  return call_with(function, nanobind::make_tuple(arguments...));
}

/// Needs no GIL.
bool on_main_thread();

/// Whether Python has shut down, and waits for the solves on daemon threads to stop.
bool exiting();

/// Makes it wait so. Otherwise BLAS would free its buffers at exit while a solve uses them.
void stop_solves_at_exit();

}  // namespace grnm::python
