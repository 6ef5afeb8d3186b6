#include <nanobind/stl/pair.h>
#include <nanobind/stl/variant.h>

#include "module.hpp"

namespace grnm::python {
namespace {

using Texts = std::vector<std::string>;

// A column of numbers comes as (name, rows, values), and any other as (name, codes, levels, order).
ColumnView to_column_view(nb::handle column) {
  auto name = nb::cast<std::string>(column[0]);
  const auto whole = view(nb::cast<Input<std::int32_t>>(column[1], false));
  if (nb::len(column) == 3) {
    return {std::move(name), NumberCells{view(nb::cast<Input<double>>(column[2], false)), whole}};
  }
  return {std::move(name),
          LevelCells{whole, nb::cast<Texts>(column[2]), nb::cast<LevelOrder>(column[3])}};
}

nb::tuple encode_table(std::int64_t rows, const nb::list& columns, const Input<double>& weights,
                       nb::handle fitted) {
  TableView table{.rows = rows, .weights = view(weights)};
  for (const nb::handle column : columns) table.columns.push_back(to_column_view(column));
  const std::vector<TableColumn> known = to_columns(fitted);
  const TableData data =
      Signals().run([&] { return encode(table, known, {.layout = Layout::csc}); });
  const auto offsets = std::get<std::span<const std::int64_t>>(data.x.offsets);
  return nb::make_tuple(nb::make_tuple(hand_over(data.x.values, data),
                                       hand_over(data.x.indices, data), hand_over(offsets, data)),
                        known.empty() ? from_columns(data.names.columns) : nb::list(),
                        data.warnings);
}

void compact(HeldData& held) {
  if (!is_mostly_unused(held.data.x)) return;
  auto used = std::make_unique<Dataset>(without_unused_columns(held.data));
  held.data = *used;
  held.arrays.push_back(nb::cast(share(std::span<double>(), std::move(used))));
}

}  // namespace

std::vector<TableColumn> to_columns(nb::handle table) {
  std::vector<TableColumn> columns;
  for (const nb::handle column : table) {
    columns.push_back({nb::cast<std::string>(column[0]), nb::cast<Texts>(column[1])});
  }
  return columns;
}

nb::list from_columns(std::span<const TableColumn> columns) {
  nb::list table;
  for (const auto& [name, levels] : columns) table.append(nb::make_tuple(name, levels));
  return table;
}

bindings::Setting::Named to_named(nb::handle dict) {
  return nb::cast<bindings::Setting::Named>(nb::list(dict.attr("items")()));
}

void bind_table(nb::module_& module) {
  nb::enum_<LevelOrder>(module, "LevelOrder")
      .value("GIVEN", LevelOrder::given)
      .value("TEXT", LevelOrder::text)
      .value("VALUE", LevelOrder::value);
  module.def("encode", encode_table);
  module.def("compact", compact);
  module.def("feature_names",
             [](nb::handle table) { return feature_names({.columns = to_columns(table)}); });
  module.def("find_features", [](nb::handle table, const Texts& names) {
    return find_features(to_columns(table), names, "columns");
  });
  module.def("match_columns", [](const Texts& fitted, const Texts& given, bool or_in_order) {
    ColumnMatch match = match_columns(fitted, given, or_in_order);
    return std::pair(std::move(match.places), std::move(match.warning));
  });
  module.def("takes_as_classes", [](std::string_view loss, const Texts& names, bool also_numbers) {
    return takes_as_classes(parse_loss(loss), names, also_numbers);
  });
  module.def("renumber", [](const Input<double>& numbers, Texts names, const Texts& fitted) {
    Labels labels{{numbers.data(), numbers.data() + numbers.size()}, std::move(names)};
    renumber(labels, fitted);
    return to_array(std::move(labels.numbers));
  });
  module.def("weight_lines", [](const Texts& names, const Texts& outputs,
                                const ByName<std::vector<double>>& numbers) {
    return weight_lines(names, outputs, numbers);
  });
}

}  // namespace grnm::python
