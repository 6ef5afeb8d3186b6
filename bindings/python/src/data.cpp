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

void attach(HeldData& held, nb::handle y, nb::handle features, const nb::dict& of_rows) {
  Data& data = held.data;
  data.y = hold<double>(held, y);
  const auto rows = std::max<std::int64_t>(data.x.rows, 1);
  data.outputs = static_cast<int>(std::max<std::int64_t>(std::ssize(data.y) / rows, 1));
  data.features = hold<std::int64_t>(held, features);
  if (of_rows.size() == 0) return;
  for (const auto& [name, member] : {std::pair("weights", &Data::weights),
                                     {"offsets", &Data::offsets},
                                     {"exposure", &Data::exposure},
                                     {"events", &Data::events},
                                     {"strata", &Data::strata},
                                     {"start", &Data::start}}) {
    if (of_rows.contains(name)) data.*member = hold<double>(held, of_rows[name]);
  }
}

nb::dict read(const std::vector<std::filesystem::path>& files, int threads, bool by_rows) {
  Signals signals;
  const ReadOptions options{.threads = threads,
                            .interrupt = signals.interrupt(),
                            .layout = by_rows ? Layout::csr : Layout::csc};
  const Dataset data = signals.run([&] { return read_libsvm(files, options); });
  nb::list warnings;
  for (const auto& warning : data.warnings) warnings.append(to_text(warning));
  nb::dict fields;
  fields["columns"] = data.x.columns;
  fields["values"] = hand_over(data.x.values, data);
  fields["indices"] = hand_over(data.x.indices, data);
  fields["offsets"] = hand_over(std::get<std::span<const std::int64_t>>(data.x.offsets), data);
  fields["y"] = to_array(data.y);
  fields["weights"] = to_array(data.weights);
  fields["features"] = to_array(data.features);
  fields["warnings"] = warnings;
  return fields;
}

}  // namespace

void bind_data(nb::module_& module) {
  nb::class_<HeldData>(module, "Data")
      .def("attach", attach, "y"_a.none(), "features"_a.none(), "of_rows"_a)
      .def("shape", [](const HeldData& held) {
        return nb::make_tuple(held.data.x.rows, held.data.x.columns, to_array(held.data.features));
      });
  module.def("dense", dense);
  module.def("sparse", sparse);
  module.def("read_libsvm", read);
}

}  // namespace grnm::python
