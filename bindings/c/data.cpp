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

template <class T>
std::span<const T> array_of(const void* items, std::size_t count, const char* name) {
  return array(static_cast<const T*>(items), count, name);
}

void set_values(grnm::MatrixView& x, grnm_type type, const void* values, std::size_t count) {
  if (type == GRNM_FLOAT64) {
    x.values = array_of<double>(values, count, "values");
  } else if (type == GRNM_FLOAT32) {
    x.values32 = array_of<float>(values, count, "values");
  } else {
    throw grnm::Error("value_type must be GRNM_FLOAT64 or GRNM_FLOAT32");
  }
}

void set_indices(grnm::MatrixView& x, grnm_type type, const void* indices, std::size_t count) {
  if (type == GRNM_INT32) {
    x.indices = array_of<std::int32_t>(indices, count, "indices");
  } else if (type == GRNM_INT64) {
    x.indices64 = array_of<std::int64_t>(indices, count, "indices");
  } else {
    throw grnm::Error("index_type must be GRNM_INT32 or GRNM_INT64");
  }
}

// Returns the entry count.
std::size_t set_starts(grnm::MatrixView& x, grnm_type type, const void* starts) {
  const auto lines = static_cast<std::size_t>(x.layout == grnm::Layout::csr ? x.rows : x.columns);
  if (type == GRNM_INT32) {
    x.offsets = array_of<std::int32_t>(starts, lines + 1, "starts");
  } else if (type == GRNM_INT64) {
    x.offsets = array_of<std::int64_t>(starts, lines + 1, "starts");
  } else {
    throw grnm::Error("start_type must be GRNM_INT32 or GRNM_INT64");
  }
  const auto last = std::visit([](auto all) -> std::int64_t { return all.back(); }, x.offsets);
  if (last < 0) throw grnm::Error("the last of starts, the entry count, is negative");
  return static_cast<std::size_t>(last);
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
          .entries = std::ssize(data.x.values) + std::ssize(data.x.values32),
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
  return grnm_data_dense_typed(order, rows, columns, GRNM_FLOAT64, values, data);
}

grnm_code grnm_data_dense_typed(grnm_order order, int64_t rows, int64_t columns,
                                grnm_type value_type, const void* values, grnm_data** data) {
  return make(data, [&] {
    grnm::Dataset dense = shaped(order, rows, columns);
    if (rows > 0 && columns > std::numeric_limits<std::int64_t>::max() / rows) {
      throw grnm::Error("rows times columns does not fit in 64 bits");
    }
    dense.x.layout = order == GRNM_BY_ROWS ? grnm::Layout::row_major : grnm::Layout::column_major;
    set_values(dense.x, value_type, values, static_cast<std::size_t>(rows * columns));
    return dense;
  });
}

grnm_code grnm_data_sparse(grnm_order order, int64_t rows, int64_t columns, const int64_t* starts,
                           const int32_t* indices, const double* values, grnm_data** data) {
  return grnm_data_sparse_typed(order, rows, columns, GRNM_INT64, starts, GRNM_INT32, indices,
                                GRNM_FLOAT64, values, data);
}

grnm_code grnm_data_sparse32(grnm_order order, int64_t rows, int64_t columns, const int32_t* starts,
                             const int32_t* indices, const double* values, grnm_data** data) {
  return grnm_data_sparse_typed(order, rows, columns, GRNM_INT32, starts, GRNM_INT32, indices,
                                GRNM_FLOAT64, values, data);
}

grnm_code grnm_data_sparse_typed(grnm_order order, int64_t rows, int64_t columns,
                                 grnm_type start_type, const void* starts, grnm_type index_type,
                                 const void* indices, grnm_type value_type, const void* values,
                                 grnm_data** data) {
  return make(data, [&] {
    grnm::Dataset sparse = shaped(order, rows, columns);
    sparse.x.layout = order == GRNM_BY_ROWS ? grnm::Layout::csr : grnm::Layout::csc;
    const std::size_t entries = set_starts(sparse.x, start_type, starts);
    set_indices(sparse.x, index_type, indices, entries);
    set_values(sparse.x, value_type, values, entries);
    return sparse;
  });
}

grnm_code grnm_data_set_y(grnm_data* data, const double* y) {
  if (data != nullptr) data->data.outputs = 1;
  return set(data, &grnm::Data::y, y, &grnm::MatrixView::rows);
}

grnm_code grnm_data_set_outputs(grnm_data* data, int outputs, const double* y,
                                const double* offsets) {
  return guarded([&] {
    grnm::Data& rows = required(data, "data")->data;
    if (outputs < 1) throw grnm::Error("outputs must be 1 or more");
    const auto count = static_cast<std::size_t>(rows.x.rows) * static_cast<std::size_t>(outputs);
    rows.y = array(y, count, "y");
    rows.outputs = outputs;
    if (offsets != nullptr) rows.offsets = {offsets, count};
    data->describe();
  });
}

grnm_code grnm_data_set_weights(grnm_data* data, const double* weights) {
  return set(data, &grnm::Data::weights, weights, &grnm::MatrixView::rows);
}

grnm_code grnm_data_set_offsets(grnm_data* data, const double* offsets) {
  return set(data, &grnm::Data::offsets, offsets, &grnm::MatrixView::rows);
}

grnm_code grnm_data_set_events(grnm_data* data, const double* events) {
  return set(data, &grnm::Data::events, events, &grnm::MatrixView::rows);
}

grnm_code grnm_data_set_strata(grnm_data* data, const double* strata) {
  return set(data, &grnm::Data::strata, strata, &grnm::MatrixView::rows);
}

grnm_code grnm_data_set_start(grnm_data* data, const double* start) {
  return set(data, &grnm::Data::start, start, &grnm::MatrixView::rows);
}

grnm_code grnm_data_set_exposure(grnm_data* data, const double* exposure) {
  return set(data, &grnm::Data::exposure, exposure, &grnm::MatrixView::rows);
}

grnm_code grnm_data_set_features(grnm_data* data, const int64_t* features) {
  return set(data, &grnm::Data::features, features, &grnm::MatrixView::columns);
}

const grnm_data_info* grnm_data_get_info(const grnm_data* data) {
  return data == nullptr ? nullptr : &data->info;
}

void grnm_data_free(grnm_data* data) { delete data; }
