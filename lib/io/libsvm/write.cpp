#include <fmt/compile.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <grnm/io.hpp>
#include <numeric>

#include "io/fault.hpp"
#include "io/npz/npy.hpp"
#include "io/npz/zip.hpp"
#include "io/output.hpp"
#include "matrix/gather.hpp"

namespace grnm {
namespace io {
namespace {

void require(bool holds, std::string_view otherwise) {
  if (!holds) throw Fault(fmt::format("cannot write the data: {}", otherwise));
}

template <class T>
bool all_finite(std::span<const T> numbers) {
  return std::ranges::all_of(numbers, [](double number) { return std::isfinite(number); });
}

template <class T>
bool increasing_from_zero(std::span<const T> numbers) {
  return numbers.empty() ||
         (numbers.front() >= 0 &&
          std::ranges::adjacent_find(numbers, std::greater_equal()) == numbers.end());
}

void check(const Data& data, bool needs_y) {
  const MatrixView& x = data.x;
  require(x.rows > 0 && x.columns >= 0, "it has no rows");
  require(std::ssize(data.y) == x.rows || (data.y.empty() && !needs_y), "it needs one label a row");
  require(data.weights.empty() || std::ssize(data.weights) == x.rows, "it needs one weight a row");
  require(data.offsets.empty(),
          needs_y ? "LIBSVM text has no place for offsets" : "an .npz has no place for offsets");
  require(data.features.empty() ||
              (std::ssize(data.features) == x.columns && increasing_from_zero(data.features)),
          "it needs one feature number a column, increasing from 0 or more");
  require(all_finite(x.values) && all_finite(x.values32) && all_finite(data.y) &&
              all_finite(data.weights),
          "a number is not finite");
  require(std::ranges::none_of(data.weights, [](double weight) { return weight < 0; }),
          "a weight is negative");
}

InputMatrix checked_matrix(MatrixView view) {
  InputMatrix x;
  try {
    const bool dense = view.layout == Layout::row_major || view.layout == Layout::column_major;
    if (dense && std::ssize(view.values) / view.rows >= view.columns) {
      view.values = view.values.first(view.rows * view.columns);  // Spare values are allowed.
    }
    x = InputMatrix(view);
  } catch (const Error& error) {
    require(false, error.what());
  }
  return x;
}

InputMatrix rows_of(const MatrixView& view) {
  InputMatrix x = checked_matrix(view);
  if (x.by_rows) return x;
  std::vector<Index> all(x.columns);
  std::iota(all.begin(), all.end(), 0);
  return gather(x, all, {}, x.dense() ? Storage::dense_rows : Storage::sparse_rows);
}

void write_rows(const Data& data, const InputMatrix& rows, Output& output) {
  fmt::memory_buffer line;
  const auto out = fmt::appender(line);
  for (std::int64_t i = 0; i < data.x.rows; ++i) {
    // With a sign, a label cannot be taken for an index or for a count of rows.
    const bool signed_label = i == 0 && (!data.weights.empty() || data.x.columns == 0);
    if (signed_label && !std::signbit(data.y[i])) line.push_back('+');
    fmt::format_to(out, FMT_COMPILE("{}"), data.y[i]);
    if (!data.weights.empty()) fmt::format_to(out, FMT_COMPILE(":{}"), data.weights[i]);
    std::int64_t last = -1;
    const auto write_entry = [&](std::int64_t column, double value) {
      last = column;
      const std::int64_t feature = data.features.empty() ? column + 1 : data.features[column];
      fmt::format_to(out, FMT_COMPILE(" {}:{}"), feature, value);
    };
    rows.visit([&](const auto& x) {
      x.for_each(i, [&](Index column, double value) {
        if (value != 0) write_entry(column, value);
      });
    });
    // A stored zero keeps the width of a matrix whose last columns are empty.
    if (i == 0 && last < data.x.columns - 1) write_entry(data.x.columns - 1, 0);
    line.push_back('\n');
    output.write({line.data(), line.size()});
    line.clear();
  }
}

template <class T>
std::string_view bytes_of(std::span<const T> items) {
  return {reinterpret_cast<const char*>(items.data()), items.size_bytes()};
}

// The array is `repeats` copies of `items`.
template <class T>
void add_array(ZipWriter& zip, const std::string& name, std::span<const T> items,
               Count repeats = 1) {
  const std::string type = fmt::format("{}{}", std::is_integral_v<T> ? 'i' : 'f', sizeof(T));
  const std::string header = npy_header(type, fmt::format("({},)", std::ssize(items) * repeats));
  std::vector<std::string_view> pieces(1 + repeats, bytes_of(items));
  pieces.front() = header;
  zip.add(name + ".npy", pieces);
}

void write_matrix(const MatrixView& view, ZipWriter& zip) {
  const InputMatrix checked = checked_matrix(view);
  checked.visit([&](const auto& x) {
    zip.add("format.npy", {npy_header("S3", "()"), x.by_rows ? "csr" : "csc"});
    add_array<Count>(zip, "shape", std::array{view.rows, view.columns});
    std::vector<Count> offsets(x.lines() + 1);
    for (Count line = 0; line <= x.lines(); ++line) offsets[line] = x.start(line);
    add_array<Count>(zip, "indptr", offsets);
    const auto entries = static_cast<std::size_t>(x.entries());
    if (x.dense()) {
      std::vector<Index> line(x.line_length());
      std::iota(line.begin(), line.end(), 0);
      add_array<Index>(zip, "indices", line, x.lines());
    } else {
      add_array(zip, "indices", std::span(x.indices, entries));
    }
    view.values32.empty() ? add_array(zip, "data", view.values.first(entries))
                          : add_array(zip, "data", view.values32.first(entries));
  });
}

}  // namespace
}  // namespace io

void GRNM_ABI::write_npz(const Dataset& data, const std::filesystem::path& file) {
  io::naming_file(io::output_name(file), [&] {
    const ThreadScope threads(0);
    io::check(data, false);
    io::require(data.queries.empty() || std::ssize(data.queries) == data.x.rows,
                "it needs one query a row");
    io::Output output(file);
    io::ZipWriter zip(output);
    io::write_matrix(data.x, zip);
    if (!data.y.empty()) io::add_array(zip, "y", data.y);
    if (!data.weights.empty()) io::add_array(zip, "weights", data.weights);
    if (!data.queries.empty()) io::add_array(zip, "qid", data.queries);
    if (!data.features.empty()) io::add_array(zip, "features", data.features);
    zip.finish();
    output.commit();
  });
}

void GRNM_ABI::write_libsvm(const Data& data, const std::filesystem::path& file) {
  io::naming_file(io::output_name(file), [&] {
    io::check(data, true);
    const InputMatrix rows = io::rows_of(data.x);
    io::Output output(file);
    io::write_rows(data, rows, output);
    output.commit();
  });
}

}  // namespace grnm
