#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include <chrono>
#include <exception>
#include <functional>
#include <grnm/grnm.hpp>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "../../settings.hpp"
#include "gil.hpp"

// grnm._core: the thin layer under the Python package, which converts and documents the arguments.
namespace grnm::python {

namespace nb = nanobind;

template <class T>
using Input = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

template <class T>
using Output = nb::ndarray<nb::numpy, T, nb::ndim<1>>;

template <class T>
std::span<const T> view(const Input<T>& array) {
  return {array.data(), array.size()};
}

/// A NumPy array of `values`, which `owner` keeps alive.
template <class T, class Owner>
Output<T> share(std::span<T> values, std::unique_ptr<Owner> owner) {
  const nb::capsule capsule(owner.release(),
                            [](void* pointer) noexcept { delete static_cast<Owner*>(pointer); });
  return {values.data(), {values.size()}, capsule};
}

template <class T>
Output<T> to_array(std::vector<T> values) {
  auto owner = std::make_unique<std::vector<T>>(std::move(values));
  const std::span<T> span(*owner);
  return share(span, std::move(owner));
}

template <class T>
Output<T> to_array(std::span<const T> values) {
  return to_array(std::vector<T>(values.begin(), values.end()));
}

/// One of the arrays of a Dataset that nothing else sees, so that it may be writable.
template <class T>
Output<T> hand_over(std::span<const T> values, const Dataset& data) {
  return share(std::span(const_cast<T*>(values.data()), values.size()),
               std::make_unique<std::shared_ptr<const void>>(data.storage));
}

void copy_from(nb::handle array, std::span<double> out);

/// A message may quote bytes of a file that are not UTF-8.
nb::str to_text(std::string_view message);

/// The package has a table's columns as a list of names with their levels.
std::vector<TableColumn> to_columns(nb::handle table);
nb::list from_columns(std::span<const TableColumn> columns);
bindings::Setting::Named to_named(nb::handle dict);

/// Values that are None are left out. The settings view any matrix among the options.
bindings::Settings to_settings(const nb::dict& options);

/// `function` is given a dict of the iterate and returns whether to go on. It may be None.
Callback to_callback(nb::handle function);

/// Runs work without the GIL, and raises what a signal handler raised meanwhile.
class Signals {
 public:
  [[nodiscard]] Interrupt interrupt() {
    return [this] { return poll(); };
  }

  /// Runs `report` at each poll, with the GIL. What it raises ends the work, as a signal does.
  void on_poll(std::function<void()> report) { report_ = std::move(report); }

  template <class Work>
  auto run(const Work& work) {
    decltype(work()) result{};
    try {
      const WithoutGil released;
      result = work();
    } catch (const Error&) {
      if (!raised_) throw;
    }
    if (raised_) std::rethrow_exception(raised_);
    return result;
  }

 private:
  bool poll();

  std::chrono::steady_clock::time_point last_poll_ = std::chrono::steady_clock::now();
  std::function<void()> report_;
  std::exception_ptr raised_;
};

/// A Data and the arrays that it views.
struct HeldData {
  Data data;
  std::vector<nb::object> arrays;
};

void bind_bench(nb::module_& module);
void bind_data(nb::module_& module);
void bind_model(nb::module_& module);
void bind_own_loss(nb::module_& module);
void bind_solvers(nb::module_& module);
void bind_sparse_rows(nb::module_& module);
void bind_table(nb::module_& module);

}  // namespace grnm::python
