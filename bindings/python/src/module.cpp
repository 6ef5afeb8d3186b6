#include "module.hpp"

#include <algorithm>

namespace grnm::python {
namespace {

// Taking the GIL from a busy thread costs 5 ms, and a person does not notice 50.
constexpr std::chrono::milliseconds poll_interval{50};

bindings::Setting::Value to_value(const std::string& name, nb::handle value) {
  if (double number = 0; nb::try_cast(value, number, false)) return number;
  if (nb::isinstance<nb::str>(value)) return nb::cast<std::string>(value);
  if (nb::isinstance<SparseRows>(value)) return std::cref(nb::cast<const SparseRows&>(value));
  if (nb::isinstance<OwnLoss>(value)) return nb::cast<const OwnLoss&>(value);
  if (nb::isinstance<nb::list>(value)) return to_columns(value);
  if (nb::isinstance<nb::dict>(value)) return to_named(value);
  if (Input<double> array; nb::try_cast(value, array, false)) {
    return std::vector<double>(array.data(), array.data() + array.size());
  }
  if (double number = 0; nb::try_cast(value, number)) return number;
  throw OptionError("option " + name + " cannot be " + nb::repr(value).c_str());
}

nb::dict fields_of(const Iteration& iterate) {
  nb::dict fields;
  fields["iteration"] = iterate.iteration;
  fields["objective"] = iterate.objective;
  fields["gradient_norm"] = iterate.gradient_norm;
  fields["gap"] = iterate.gap;
  fields["c1"] = iterate.c1;
  fields["mu"] = iterate.mu;
  fields["rho"] = iterate.rho;
  fields["step_norm"] = iterate.step_norm;
  fields["step_nonzeros"] = iterate.step_nonzeros;
  fields["nonzeros"] = iterate.nonzeros;
  fields["factorizations"] = iterate.factorizations;
  fields["seconds"] = iterate.seconds;
  fields["passes"] = iterate.passes;
  if (!iterate.x.empty()) fields["x"] = to_array(iterate.x);
  return fields;
}

// The Python exception that led to an error, if one did.
nb::object cause_of(const Error& error) {
  try {
    std::rethrow_if_nested(error);
  } catch (const nb::python_error& cause) {
    return nb::borrow(cause.value());
  } catch (const std::exception&) {
    return {};
  }
  return {};
}

void translate(const std::exception_ptr& exception, void* /*payload*/) {
  try {
    std::rethrow_exception(exception);
  } catch (const Error& error) {
    const bool is_option = dynamic_cast<const OptionError*>(&error) != nullptr;
    const nb::object type =
        nb::module_::import_("grnm._errors").attr(is_option ? "OptionError" : "Error");
    const nb::object cause = cause_of(error);
    // A KeyboardInterrupt in the caller's function is no fault of that function.
    if (cause.is_valid() && PyErr_GivenExceptionMatches(cause.ptr(), PyExc_Exception) == 0) {
      return PyErr_SetObject(cause.type().ptr(), cause.ptr());
    }
    const std::string_view message = error.what();
    if (!cause.is_valid()) return PyErr_SetObject(type.ptr(), to_text(message).ptr());
    const nb::object raised = type(to_text(message));
    raised.attr("__cause__") = cause;
    PyErr_SetObject(type.ptr(), raised.ptr());
  }
}

}  // namespace

nb::str to_text(std::string_view message) {
  PyObject* text = PyUnicode_DecodeUTF8(message.data(), std::ssize(message), "backslashreplace");
  if (text == nullptr) throw nb::python_error();
  return nb::steal<nb::str>(text);
}

void copy_from(nb::handle array, std::span<double> out) {
  const auto values = nb::cast<Input<double>>(array);
  if (values.size() != out.size()) throw Error("a derivative has the wrong number of entries");
  std::ranges::copy(view(values), out.begin());
}

bindings::Settings to_settings(const nb::dict& options) {
  bindings::Settings settings;
  settings.reserve(options.size());
  for (const auto [key, value] : options) {
    if (value.is_none()) continue;
    const auto name = nb::cast<std::string>(key);
    settings.push_back({name, to_value(name, value)});
  }
  return settings;
}

Callback to_callback(nb::handle function) {
  if (function.is_none()) return {};
  return [function](const Iteration& iterate) {
    const WithGil gil;
    return nb::cast<bool>(call_python(function, fields_of(iterate)));
  };
}

bool Signals::poll() {
  if (exiting()) return true;
  if (!raised_ && std::chrono::steady_clock::now() - last_poll_ >= poll_interval) {
    if (!on_main_thread()) return false;  // Only the main thread runs signal handlers.
    const WithGil gil;
    try {
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      if (report_) report_();
    } catch (const nb::python_error&) {
      raised_ = std::current_exception();
    }
    last_poll_ = std::chrono::steady_clock::now();
  }
  return raised_ != nullptr;
}

}  // namespace grnm::python

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param)
  nanobind::register_exception_translator(grnm::python::translate);
  grnm::python::stop_solves_at_exit();
  module.attr("version") = grnm::version();
  grnm::python::bind_data(module);
  grnm::python::bind_model(module);
  grnm::python::bind_own_loss(module);
  grnm::python::bind_table(module);
  grnm::python::bind_solvers(module);
  grnm::python::bind_sparse_rows(module);
  grnm::python::bind_bench(module);
}
