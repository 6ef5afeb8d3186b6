#include <nanobind/stl/filesystem.h>

#include "module.hpp"

namespace grnm::python {
namespace {

using namespace nb::literals;

/// Views `array` with no conversion, and keeps it alive; None is an empty span.
template <class T>
std::span<const T> hold(HeldData& held, nb::handle array) {
  if (array.is_none()) return {};
  held.arrays.push_back(nb::borrow(array));
  return view(nb::cast<Input<T>>(array, false));
}

template <class T>
bool has_type(nb::handle array) {
  return nb::cast<nb::ndarray<nb::ro>>(array, false).dtype() == nb::dtype<T>();
}

HeldData dense(bool by_rows, std::int64_t rows, std::int64_t columns, nb::handle values) {
  HeldData held;
  MatrixView& x = held.data.x;
  x = {.layout = by_rows ? Layout::row_major : Layout::column_major,
       .rows = rows,
       .columns = columns};
  if (has_type<float>(values)) {
    x.values32 = hold<float>(held, values);
  } else {
    x.values = hold<double>(held, values);
  }
  return held;
}

HeldData sparse(bool by_rows, std::int64_t rows, std::int64_t columns, nb::handle values,
                nb::handle indices, nb::handle offsets) {
  HeldData held = dense(by_rows, rows, columns, values);
  MatrixView& x = held.data.x;
  x.layout = by_rows ? Layout::csr : Layout::csc;
  if (has_type<std::int64_t>(indices)) {
    x.indices64 = hold<std::int64_t>(held, indices);
  } else {
    x.indices = hold<std::int32_t>(held, indices);
  }
  if (has_type<std::int64_t>(offsets)) {
    x.offsets = hold<std::int64_t>(held, offsets);
  } else {
    x.offsets = hold<std::int32_t>(held, offsets);
  }
  return held;
}

void attach(HeldData& held, nb::handle y, nb::handle weights, nb::handle offsets,
            nb::handle features) {
  held.data.y = hold<double>(held, y);
  const auto rows = std::max<std::int64_t>(held.data.x.rows, 1);
  held.data.outputs = static_cast<int>(std::max<std::int64_t>(std::ssize(held.data.y) / rows, 1));
  held.data.weights = hold<double>(held, weights);
  held.data.offsets = hold<double>(held, offsets);
  held.data.features = hold<std::int64_t>(held, features);
}

void attach_survival(HeldData& held, nb::handle events, nb::handle strata, nb::handle start) {
  held.data.events = hold<double>(held, events);
  held.data.strata = hold<double>(held, strata);
  held.data.start = hold<double>(held, start);
}

void attach_exposure(HeldData& held, nb::handle exposure) {
  held.data.exposure = hold<double>(held, exposure);
}

nb::dict read(const std::vector<std::filesystem::path>& files, int threads, bool by_rows) {
  Signals signals;
  const ReadOptions options{.threads = threads,
                            .interrupt = signals.interrupt(),
                            .layout = by_rows ? Layout::csr : Layout::csc};
  const Dataset data = signals.run([&] { return read_libsvm(files, options); });
  // Nothing else sees this Dataset, so its arrays may be handed over as writable.
  const auto hand_over = [&]<class T>(std::span<const T> values) {
    return share(std::span(const_cast<T*>(values.data()), values.size()),
                 std::make_unique<std::shared_ptr<const void>>(data.storage));
  };
  nb::list warnings;
  for (const auto& warning : data.warnings) warnings.append(to_text(warning));
  nb::dict fields;
  fields["columns"] = data.x.columns;
  fields["values"] = hand_over(data.x.values);
  fields["indices"] = hand_over(data.x.indices);
  fields["offsets"] = hand_over(std::get<std::span<const std::int64_t>>(data.x.offsets));
  fields["y"] = to_array(data.y);
  fields["weights"] = to_array(data.weights);
  fields["features"] = to_array(data.features);
  fields["warnings"] = warnings;
  return fields;
}

}  // namespace

void bind_data(nb::module_& module) {
  nb::class_<HeldData>(module, "Data")
      .def("attach", attach, "y"_a.none(), "weights"_a.none(), "offsets"_a.none(),
           "features"_a.none())
      .def("columns",
           [](const HeldData& held) {
             return nb::make_tuple(held.data.x.columns, to_array(held.data.features));
           })
      .def("attach_survival", attach_survival, "events"_a.none(), "strata"_a.none(),
           "start"_a = nb::none())
      .def("attach_exposure", attach_exposure, "exposure"_a.none());
  module.def("dense", dense);
  module.def("sparse", sparse);
  module.def("read_libsvm", read);
}

}  // namespace grnm::python
