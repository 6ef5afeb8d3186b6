#pragma once

#include <grnm/grnm.h>

#include <cstddef>
#include <exception>
#include <grnm/error.hpp>
#include <grnm/summary.hpp>
#include <span>
#include <string>

// What every C function needs: no exception gets out, and no null pointer gets in.
namespace grnm::c {

class CallbackFailed : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

inline void check(int code, const char* callback) {
  if (code == 0) return;
  throw CallbackFailed(std::string("the ") + callback + " callback returned " +
                       std::to_string(code));
}

/// Keeps the message of the exception being handled, and returns its code.
grnm_code record_failure() noexcept;

template <class Work>
grnm_code guarded(const Work& work) noexcept {
  try {
    work();
    return GRNM_OK;
  } catch (...) {
    return record_failure();
  }
}

template <class T>
T* required(T* pointer, const char* name) {
  if (pointer == nullptr) throw Error(std::string(name) + " is NULL");
  return pointer;
}

/// Sets *handle to what `create` returns, or to null if it throws.
template <class Handle, class Create>
grnm_code make(Handle** handle, const Create& create) noexcept {
  return guarded([&] {
    *required(handle, "the place for the result") = nullptr;
    *handle = new Handle(create());
  });
}

template <class T>
std::span<const T> array(const T* values, std::size_t count, const char* name) {
  return {count == 0 ? values : required(values, name), count};
}

/// The C struct points into `summary`, which must stay where it is.
grnm_summary to_c(const Summary& summary);

/// The base of a handle whose info points into itself.
struct Pinned {
  Pinned() = default;
  Pinned(const Pinned&) = delete;
  Pinned& operator=(const Pinned&) = delete;
};

}  // namespace grnm::c
