#include <algorithm>
#include <initializer_list>

#include "module.hpp"

namespace grnm::python {
namespace {

using namespace nb::literals;

// A NumPy function's temporaries of this length stay in the second-level cache, and its overhead
// is a few percent of its work.
constexpr std::int64_t numpy_block_rows = 16000;

/// A Python function that any thread may copy, call and drop without the GIL.
class SharedFunction {
 public:
  explicit SharedFunction(nb::object function)
      : function_(function.release().ptr(), [](PyObject* object) {
          if (exiting()) return;
          const GilOnAnyThread gil;
          nb::handle(object).dec_ref();
        }) {}

  /// The function gets copies, which it may keep or change. It returns an array for each output.
  void fill(std::span<const double> first, std::span<const double> y,
            std::initializer_list<std::span<double>> outputs) const {
    const GilOnAnyThread gil;
    const nb::object arrays = call_python(function_.get(), to_array(first), to_array(y));
    for (std::size_t k = 0; const std::span<double> out : outputs) copy_from(arrays[k++], out);
  }

 private:
  std::shared_ptr<PyObject> function_;
};

void construct(OwnLoss* place, nb::object evaluate, nb::object conjugate) {
  OwnLoss& own = *new (place) OwnLoss{.block_rows = numpy_block_rows};
  own.evaluate = [function = SharedFunction(std::move(evaluate))](auto z, auto y, auto value,
                                                                  auto slope, auto curvature) {
    function.fill(z, y, {value, slope, curvature});
  };
  if (conjugate.is_none()) return;
  own.conjugate = [function = SharedFunction(std::move(conjugate))](
                      auto theta, auto y, auto value) { function.fill(theta, y, {value}); };
}

}  // namespace

void bind_own_loss(nb::module_& module) {
  nb::class_<OwnLoss>(module, "OwnLoss")
      .def("__init__", construct, "evaluate"_a, "conjugate"_a.none());
}

}  // namespace grnm::python
