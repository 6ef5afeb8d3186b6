#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <algorithm>
#include <grnm/abi.hpp>
#include <grnm/error.hpp>
#include <grnm/fit.hpp>
#include <grnm/io.hpp>
#include <memory>
#include <type_traits>
#include <utility>

/// Regression on Eigen's matrices. `<grnm/eigen.hpp>` includes this.
namespace grnm::inline GRNM_ABI::eigen {

namespace detail {

/// What a Dataset keeps alive of the things that could not be viewed.
using Copies = std::vector<std::shared_ptr<const void>>;

template <class Object>
const Object& keep(Object object, Copies& copies) {
  const auto kept = std::make_shared<const Object>(std::move(object));
  copies.push_back(kept);
  return *kept;
}

template <class T>
constexpr bool is_value = std::is_same_v<T, double> || std::is_same_v<T, float>;
template <class T>
constexpr bool is_index = std::is_same_v<T, std::int32_t> || std::is_same_v<T, std::int64_t>;
template <class T>
using ValueFor = std::conditional_t<is_value<T>, T, double>;
template <class Matrix>
constexpr int order_of = Matrix::IsRowMajor ? Eigen::RowMajor : Eigen::ColMajor;

inline void set_array(MatrixView& x, std::span<const double> values) { x.values = values; }
inline void set_array(MatrixView& x, std::span<const float> values) { x.values32 = values; }
inline void set_array(MatrixView& x, std::span<const std::int32_t> indices) { x.indices = indices; }
inline void set_array(MatrixView& x, std::span<const std::int64_t> indices) {
  x.indices64 = indices;
}

template <class Matrix>
MatrixView view_of(const Eigen::DenseBase<Matrix>& base, Copies& copies) {
  const Matrix& x = base.derived();
  using Scalar = typename Matrix::Scalar;
  MatrixView view{.layout = Matrix::IsRowMajor ? Layout::row_major : Layout::column_major,
                  .rows = x.rows(),
                  .columns = x.cols()};
  const auto size = static_cast<std::size_t>(x.size());
  if constexpr (is_value<Scalar> && (Matrix::Flags & Eigen::DirectAccessBit) != 0) {
    if (x.innerStride() == 1 && (x.outerSize() <= 1 || x.outerStride() == x.innerSize())) {
      set_array(view, std::span<const Scalar>(x.data(), size));
      return view;
    }
  }
  using Value = ValueFor<Scalar>;
  using Copy = Eigen::Matrix<Value, Eigen::Dynamic, Eigen::Dynamic, order_of<Matrix>>;
  set_array(view, std::span(keep(Copy(x.template cast<Value>()), copies).data(), size));
  return view;
}

// A block of rows or columns starts within the arrays of its matrix, and gets offsets of its own.
template <class Matrix>
MatrixView compressed_view(const Matrix& x, Copies& copies) {
  MatrixView view{.layout = Matrix::IsRowMajor ? Layout::csr : Layout::csc,
                  .rows = x.rows(),
                  .columns = x.cols()};
  const std::span offsets(x.outerIndexPtr(), static_cast<std::size_t>(x.outerSize()) + 1);
  const std::int64_t first = offsets.front();
  const auto entries = static_cast<std::size_t>(offsets.back() - first);
  set_array(view, std::span(x.valuePtr() + first, entries));
  set_array(view, std::span(x.innerIndexPtr() + first, entries));
  view.offsets = offsets;
  if (first == 0) return view;
  std::vector<std::int64_t> own(offsets.begin(), offsets.end());
  for (std::int64_t& offset : own) offset -= first;
  view.offsets = std::span(keep(std::move(own), copies));
  return view;
}

template <class Matrix>
MatrixView view_of(const Eigen::SparseMatrixBase<Matrix>& base, Copies& copies) {
  const Matrix& x = base.derived();
  using Index = typename Matrix::StorageIndex;
  if constexpr (is_value<typename Matrix::Scalar> && is_index<Index> &&
                std::is_base_of_v<Eigen::SparseCompressedBase<Matrix>, Matrix>) {
    if (x.isCompressed() && x.outerIndexPtr() != nullptr) return compressed_view(x, copies);
  }
  using Value = ValueFor<typename Matrix::Scalar>;
  using Wide = std::conditional_t<sizeof(Index) <= 4, std::int32_t, std::int64_t>;
  const auto copy = std::make_shared<Eigen::SparseMatrix<Value, order_of<Matrix>, Wide>>(
      x.template cast<Value>());
  copy->makeCompressed();
  copies.push_back(copy);
  return compressed_view(std::as_const(*copy), copies);
}

// A matrix that is about to end is taken over. Swapping spares a copy where Eigen cannot move.
template <class Matrix>
MatrixView view_or_take(Matrix&& x, Copies& copies) {
  using Plain = std::remove_cvref_t<Matrix>;
  if constexpr (!std::is_reference_v<Matrix> &&
                std::is_same_v<Plain, typename Plain::PlainObject>) {
    const auto taken = std::make_shared<Plain>();
    if constexpr (std::is_const_v<Matrix>) {
      *taken = x;
    } else {
      taken->swap(x);
    }
    copies.push_back(taken);
    return view_of(*taken, copies);
  } else {
    return view_of(x, copies);
  }
}

using RowMajorMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

inline Eigen::MatrixXd by_rows(std::span<const double> values, Eigen::Index rows) {
  return Eigen::Map<const RowMajorMatrix>(values.data(), rows,
                                          rows > 0 ? std::ssize(values) / rows : 1);
}

/// Calls visit(row, column, value) for each stored entry.
template <class Visit>
void for_entries(const MatrixView& x, const Visit& visit) {
  const bool sparse = x.layout == Layout::csr || x.layout == Layout::csc;
  const bool rows = x.layout == Layout::csr || x.layout == Layout::row_major;
  const std::int64_t length = rows ? x.columns : x.rows;
  const auto start = [&](std::int64_t line) {
    const auto listed = [&](auto offsets) -> std::int64_t { return offsets[line]; };
    return sparse ? std::visit(listed, x.offsets) : line * length;
  };
  for (std::int64_t line = 0; line < (rows ? x.rows : x.columns); ++line) {
    for (std::int64_t k = start(line), end = start(line + 1); k < end; ++k) {
      std::int64_t place = k - line * length;
      if (sparse) place = x.indices.empty() ? x.indices64[k] : x.indices[k];
      const double value = x.values.empty() ? x.values32[k] : x.values[k];
      visit(rows ? line : place, rows ? place : line, value);
    }
  }
}

}  // namespace detail

/// A vector's numbers, as for `Data::weights`. The vector must outlive the span.
inline std::span<const double> span(const Eigen::VectorXd& values) {
  return {values.data(), static_cast<std::size_t>(values.size())};
}
void span(Eigen::VectorXd&& values) = delete;

/// The rows of any dense or sparse matrix, map, block or expression. X is viewed, and must then
/// outlive the result, if it holds doubles or floats without gaps: it is compressed, or whole
/// columns or rows in its own order. Anything else is copied.
template <class Matrix>
Dataset data(Matrix&& x) {
  const auto copies = std::make_shared<detail::Copies>();
  Dataset rows;
  rows.x = detail::view_or_take(std::forward<Matrix>(x), *copies);
  rows.storage = copies;
  return rows;
}

/// With a copy of the labels: a vector, or a column for each output.
template <class Matrix, class Labels>
Dataset data(Matrix&& x, const Eigen::DenseBase<Labels>& y) {
  Dataset rows = data(std::forward<Matrix>(x));
  const auto copies = std::make_shared<detail::Copies>(1, rows.storage);
  const auto& labels =
      detail::keep(detail::RowMajorMatrix(y.derived().template cast<double>()), *copies);
  rows.y = {labels.data(), static_cast<std::size_t>(labels.size())};
  rows.outputs = labels.rows() == 1 && rows.x.rows != 1 ? 1 : static_cast<int>(labels.cols());
  rows.storage = copies;
  return rows;
}

template <class Matrix, class Labels>
Fit fit(const Matrix& x, const Eigen::DenseBase<Labels>& y, const FitOptions& options = {}) {
  return grnm::fit(data(x, y), options);
}

template <class Matrix, class Labels>
std::vector<Fit> path(const Matrix& x, const Eigen::DenseBase<Labels>& y,
                      const FitOptions& options = {}, const PathOptions& path_options = {}) {
  return grnm::path(data(x, y), options, path_options);
}

template <class Matrix, class Labels>
CrossValidation cross_validate(const Matrix& x, const Eigen::DenseBase<Labels>& y,
                               const FitOptions& options = {}, const PathOptions& path_options = {},
                               const CvOptions& cv_options = {}) {
  return grnm::cross_validate(data(x, y), options, path_options, cv_options);
}

/// A row for each of X's, and a column for each output or class. One column converts to a VectorXd.
template <class Matrix>
Eigen::MatrixXd predict(const Model& model, const Matrix& x,
                        Prediction what = Prediction::response) {
  return detail::by_rows(grnm::predict(model, data(x), what), x.rows());
}

/// A model's weights with their zeros: a row for each column of the data, a column for each output.
inline Eigen::MatrixXd weights(const Model& model, const Data& rows) {
  const auto outputs = static_cast<Eigen::Index>(model.outputs());
  Eigen::MatrixXd all = Eigen::MatrixXd::Zero(rows.x.columns, outputs);
  for (Eigen::Index j = 0; j < all.rows(); ++j) {
    const std::int64_t feature = rows.features.empty() ? j + 1 : rows.features[j];
    const auto found = std::ranges::lower_bound(model.indices, feature);
    if (found == model.indices.end() || *found != feature) continue;
    const Eigen::Index first = (found - model.indices.begin()) * outputs;
    for (Eigen::Index c = 0; c < outputs; ++c) all(j, c) = model.values.at(first + c);
  }
  return all;
}

/// The same for features 1 to the last of the fit, which are the columns of an Eigen matrix.
inline Eigen::MatrixXd weights(const Fit& fitted) {
  const std::vector<std::int64_t>& used = fitted.model.indices;
  if (!used.empty() && used.front() == 0) {
    throw Error("the model has a weight for feature 0: give `weights` the model and its data");
  }
  const std::int64_t last = std::max(fitted.summary.last_feature, used.empty() ? 0 : used.back());
  return weights(fitted.model, {.x = {.columns = last}});
}

/// A copy of the matrix of a Dataset, or of any Data, as this type of Eigen matrix.
template <class Matrix = Eigen::SparseMatrix<double>>
Matrix matrix(const Data& rows) {
  using Scalar = typename Matrix::Scalar;
  Matrix x(rows.x.rows, rows.x.columns);
  x.setZero();
  if constexpr (std::is_base_of_v<Eigen::SparseMatrixBase<Matrix>, Matrix>) {
    using Index = typename Matrix::StorageIndex;
    std::vector<Index> sizes(x.outerSize());
    std::int64_t entries = 0;
    detail::for_entries(rows.x, [&](std::int64_t i, std::int64_t j, double value) {
      if (value != 0) ++sizes[Matrix::IsRowMajor ? i : j], ++entries;
    });
    if (std::max({entries, rows.x.rows, rows.x.columns}) > std::numeric_limits<Index>::max()) {
      throw Error("the matrix is too large for this StorageIndex: ask for one of 64 bits");
    }
    if (entries == 0) return x;
    x.reserve(sizes);
    detail::for_entries(rows.x, [&](std::int64_t i, std::int64_t j, double value) {
      if (value != 0) x.insert(i, j) = static_cast<Scalar>(value);
    });
    x.makeCompressed();
  } else {
    detail::for_entries(rows.x, [&](std::int64_t i, std::int64_t j, double value) {
      x(i, j) = static_cast<Scalar>(value);
    });
  }
  return x;
}

/// A copy of the labels, with a column for each output.
inline Eigen::MatrixXd labels(const Data& rows) { return detail::by_rows(rows.y, rows.x.rows); }

}  // namespace grnm::inline GRNM_ABI::eigen
