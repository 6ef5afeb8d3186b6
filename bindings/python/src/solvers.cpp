#include "module.hpp"

namespace grnm::python {
namespace {

using namespace nb::literals;
using bindings::Call;
using bindings::Request;

/// Binds one of the regression calls, which all take the same arguments.
template <class Solve>
void bind_call(nb::module_& module, const char* name, Call call, Solve solve) {
  const auto function = [=](const HeldData& held, const nb::dict& options, const Fit* warm_start,
                            nb::handle callback, nb::handle bar) {
    const auto settings = to_settings(options);
    const Callback on_iterate = to_callback(callback);
    Signals signals;
    std::size_t done = 0;
    std::size_t total = 0;
    const auto draw = [&] {
      if (!bar.is_none()) call_python(bar, done, total);
    };
    signals.on_poll(draw);
    auto result = signals.run([&] {
      Request request = bindings::request(call, settings, held.data);
      request.fit.warm_start = warm_start != nullptr ? &warm_start->model : nullptr;
      request.fit.callback = on_iterate;
      request.fit.interrupt = signals.interrupt();
      request.path.progress = [&](std::size_t fits, std::size_t of) {
        done = fits;
        total = of;
      };
      return solve(held.data, request);
    });
    draw();
    return result;
  };
  module.def(name, function, "data"_a, "options"_a, "warm_start"_a.none(), "callback"_a.none(),
             "bar"_a.none());
}

/// Calls `function` on copies of the inputs, since Python code may keep or change its arguments.
template <class... Inputs>
void fill(std::span<double> out, nb::handle function, Inputs... inputs) {
  const WithGil gil;
  copy_from(call_python(function, to_array(inputs)...), out);
}

/// `hessian` takes (x, v) if `products`; else it gives the entries at `pattern`, or all of them.
/// It may be None.
Objective to_objective(nb::handle evaluate, nb::handle hessian, bool products,
                       const std::vector<Input<std::int32_t>>& pattern) {
  using Point = std::span<const double>;
  Objective objective;
  objective.evaluate = [evaluate](Point x, std::span<double> gradient) {
    const WithGil gil;
    const nb::object result = call_python(evaluate, to_array(x));
    if (!result[1].is_none()) copy_from(result[1], gradient);
    return nb::cast<double>(result[0]);
  };
  if (hessian.is_none()) return objective;
  const auto values = [hessian](Point x, std::span<double> out) { fill(out, hessian, x); };
  if (products) {
    objective.hessian = HessianProduct{
        [hessian](Point x, Point v, std::span<double> out) { fill(out, hessian, x, v); }};
  } else if (pattern.empty()) {
    objective.hessian = DenseHessian{values};
  } else {
    const auto rows = view(pattern.at(0));
    const auto columns = view(pattern.at(1));
    objective.hessian =
        SparseHessian{{rows.begin(), rows.end()}, {columns.begin(), columns.end()}, values};
  }
  return objective;
}

Minimum minimize_function(nb::handle evaluate, nb::handle hessian, bool products,
                          const std::vector<Input<std::int32_t>>& pattern, const Input<double>& x0,
                          const nb::dict& settings, nb::handle callback) {
  const Objective objective = to_objective(evaluate, hessian, products, pattern);
  Signals signals;
  MinimizeOptions options = bindings::minimize_options(to_settings(settings));
  options.callback = to_callback(callback);
  options.interrupt = signals.interrupt();
  return signals.run([&] { return minimize(objective, view(x0), options); });
}

}  // namespace

void bind_solvers(nb::module_& module) {
  bind_call(module, "fit", Call::fit,
            [](const Data& data, const Request& request) { return fit(data, request.fit); });
  bind_call(module, "largest_l1", Call::fit,
            [](const Data& data, const Request& request) { return largest_l1(data, request.fit); });
  bind_call(module, "path", Call::path, [](const Data& data, const Request& request) {
    return path(data, request.fit, request.path);
  });
  bind_call(module, "cross_validate", Call::cross_validate,
            [](const Data& data, const Request& request) {
              return cross_validate(data, request.fit, request.path, request.cv);
            });
  module.def("minimize", minimize_function, "evaluate"_a, "hessian"_a.none(), "products"_a,
             "pattern"_a, "x0"_a, "options"_a, "callback"_a.none());
}

}  // namespace grnm::python
