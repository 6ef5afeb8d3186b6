#include <limits>

#include "handles.hpp"

using grnm::c::array;
using grnm::c::guarded;
using grnm::c::make;
using grnm::c::required;

namespace {

template <class T>
const T* data_or_null(std::span<const T> values) {
  return values.empty() ? nullptr : values.data();
}

grnm::Dataset shaped(grnm_order order, std::int64_t rows, std::int64_t columns) {
  if (order != GRNM_BY_ROWS && order != GRNM_BY_COLUMNS) {
    throw grnm::Error("order must be GRNM_BY_ROWS or GRNM_BY_COLUMNS");
  }
  if (rows < 0 || columns < 0) throw grnm::Error("rows and columns must not be negative");
  grnm::Dataset data;
  data.x.rows = rows;
  data.x.columns = columns;
  return data;
}

template <class Offset>
grnm::Dataset sparse(grnm_order order, std::int64_t rows, std::int64_t columns,
                     const Offset* starts, const std::int32_t* indices, const double* values) {
  grnm::Dataset data = shaped(order, rows, columns);
  const auto lines = static_cast<std::size_t>(order == GRNM_BY_ROWS ? rows : columns);
  const auto offsets = array(starts, lines + 1, "starts");
  if (offsets.back() < 0) throw grnm::Error("the last of starts, the entry count, is negative");
  const auto entries = static_cast<std::size_t>(offsets.back());
  data.x.layout = order == GRNM_BY_ROWS ? grnm::Layout::csr : grnm::Layout::csc;
  data.x.offsets = offsets;
  data.x.indices = array(indices, entries, "indices");
  data.x.values = array(values, entries, "values");
  return data;
}

template <class T>
grnm_code set(grnm_data* handle, std::span<const T> grnm::Data::*member, const T* values,
              std::int64_t grnm::MatrixView::*size) {
  return guarded([&] {
    grnm::Data& data = required(handle, "data")->data;
    data.*member = {values, values == nullptr ? 0 : static_cast<std::size_t>(data.x.*size)};
    handle->describe();
  });
}

}  // namespace

grnm_data::grnm_data(grnm::Dataset rows) : data(std::move(rows)) {
  for (const auto& warning : data.warnings) warnings += warning + "\n";
  describe();
}

void grnm_data::describe() {
  info = {.rows = data.x.rows,
          .columns = data.x.columns,
          .entries = std::ssize(data.x.values),
          .y = data_or_null(data.y),
          .weights = data_or_null(data.weights),
          .features = data_or_null(data.features),
          .warnings = warnings.c_str()};
}

grnm_code grnm_read_libsvm(const char* file, grnm_data** data) {
  return make(data, [&] { return grnm::read_libsvm(required(file, "file")); });
}

grnm_code grnm_data_dense(grnm_order order, int64_t rows, int64_t columns, const double* values,
                          grnm_data** data) {
  return make(data, [&] {
    grnm::Dataset dense = shaped(order, rows, columns);
    if (rows > 0 && columns > std::numeric_limits<std::int64_t>::max() / rows) {
      throw grnm::Error("rows times columns does not fit in 64 bits");
    }
    dense.x.layout = order == GRNM_BY_ROWS ? grnm::Layout::row_major : grnm::Layout::column_major;
    dense.x.values = array(values, static_cast<std::size_t>(rows * columns), "values");
    return dense;
  });
}

grnm_code grnm_data_sparse(grnm_order order, int64_t rows, int64_t columns, const int64_t* starts,
                           const int32_t* indices, const double* values, grnm_data** data) {
  return make(data, [&] { return sparse(order, rows, columns, starts, indices, values); });
}

grnm_code grnm_data_sparse32(grnm_order order, int64_t rows, int64_t columns, const int32_t* starts,
                             const int32_t* indices, const double* values, grnm_data** data) {
  return make(data, [&] { return sparse(order, rows, columns, starts, indices, values); });
}

grnm_code grnm_data_set_y(grnm_data* data, const double* y) {
  return set(data, &grnm::Data::y, y, &grnm::MatrixView::rows);
}

grnm_code grnm_data_set_weights(grnm_data* data, const double* weights) {
  return set(data, &grnm::Data::weights, weights, &grnm::MatrixView::rows);
}

grnm_code grnm_data_set_offsets(grnm_data* data, const double* offsets) {
  return set(data, &grnm::Data::offsets, offsets, &grnm::MatrixView::rows);
}

grnm_code grnm_data_set_features(grnm_data* data, const int64_t* features) {
  return set(data, &grnm::Data::features, features, &grnm::MatrixView::columns);
}

const grnm_data_info* grnm_data_get_info(const grnm_data* data) {
  return data == nullptr ? nullptr : &data->info;
}

void grnm_data_free(grnm_data* data) { delete data; }
