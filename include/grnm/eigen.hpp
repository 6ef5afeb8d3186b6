#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <algorithm>
#include <grnm/abi.hpp>
#include <grnm/eigen_fit.hpp>
#include <grnm/error.hpp>
#include <grnm/jet.hpp>
#include <grnm/minimize.hpp>

/// @cond
// Eigen's vectors and matrices may hold Jets, and mix them with doubles.
template <int n, int order>
struct Eigen::NumTraits<grnm::autodiff::Jet<n, order>> : Eigen::NumTraits<double> {
  using Real = grnm::autodiff::Jet<n, order>;
  using NonInteger = Real;
  using Nested = Real;
  static constexpr int RequireInitialization = 1;  // NOLINT(readability-identifier-naming)
};

template <int n, int order, class Operation>
struct Eigen::ScalarBinaryOpTraits<grnm::autodiff::Jet<n, order>, double, Operation> {
  using ReturnType = grnm::autodiff::Jet<n, order>;
};

template <int n, int order, class Operation>
struct Eigen::ScalarBinaryOpTraits<double, grnm::autodiff::Jet<n, order>, Operation> {
  using ReturnType = grnm::autodiff::Jet<n, order>;
};
/// @endcond

/// `fit` and `minimize` with Eigen. Header-only: no Eigen object enters the library.
/// Callbacks take a `const Eigen::VectorXd&`, or a `ConstView` to save the copy. They are copied,
/// and may change their own state; `std::ref` shares it.
namespace grnm::inline GRNM_ABI::eigen {

using ConstView = Eigen::Map<const Eigen::VectorXd>;

inline ConstView view(std::span<const double> values) {
  return {values.data(), std::ssize(values)};
}

namespace detail {

inline void require_shape(const char* what, Eigen::Index rows, Eigen::Index columns,
                          Eigen::Index wanted_rows, Eigen::Index wanted_columns) {
  if (rows == wanted_rows && columns == wanted_columns) return;
  throw Error(std::string(what) + " is " + std::to_string(rows) + " x " + std::to_string(columns) +
              ", not " + std::to_string(wanted_rows) + " x " + std::to_string(wanted_columns));
}

inline void store(const char* what, const Eigen::MatrixXd& from, Eigen::Index rows,
                  std::span<double> to) {
  require_shape(what, from.rows(), from.cols(), rows, std::ssize(to) / rows);
  std::copy_n(from.data(), to.size(), to.begin());
}

/// The lower half of a symmetric matrix that is given whole or by either half. Without
/// `by_pattern`, a stored zero does not count as giving a half.
inline Eigen::SparseMatrix<double> lower_half(const Eigen::SparseMatrix<double>& matrix,
                                              bool by_pattern) {
  const Eigen::SparseMatrix<double> below = matrix.triangularView<Eigen::StrictlyLower>();
  if (by_pattern ? below.nonZeros() > 0 : (below.coeffs() != 0).any()) {
    return matrix.triangularView<Eigen::Lower>();
  }
  return Eigen::SparseMatrix<double>(matrix.transpose()).triangularView<Eigen::Lower>();
}

/// Calls visit(row, column, value), column after column.
template <class Visit>
void for_entries(const Eigen::SparseMatrix<double>& matrix, const Visit& visit) {
  for (int column = 0; column < matrix.cols(); ++column) {
    for (Eigen::SparseMatrix<double>::InnerIterator entry(matrix, column); entry; ++entry) {
      visit(entry.index(), column, entry.value());
    }
  }
}

}  // namespace detail

/// `hessian(x)` returns a dense matrix.
template <class Function>
DenseHessian dense(Function hessian) {
  return {[=](std::span<const double> x, std::span<double> matrix) mutable {
    detail::store("the Hessian", hessian(view(x)), std::ssize(x), matrix);
  }};
}

/// `hessian(x)` returns a sparse matrix with no entry outside `pattern`. Each is the whole
/// matrix, of which the lower half is read, or either half.
template <class Function>
SparseHessian sparse(const Eigen::SparseMatrix<double>& pattern, Function hessian) {
  SparseHessian result;
  detail::for_entries(detail::lower_half(pattern, true),
                      [&](int row, int column, double /*value*/) {
                        result.rows.push_back(row);
                        result.columns.push_back(column);
                      });
  result.values = [hessian, rows = result.rows, columns = result.columns](
                      std::span<const double> x, std::span<double> entries) mutable {
    const Eigen::SparseMatrix<double> matrix = hessian(view(x));
    detail::require_shape("the Hessian", matrix.rows(), matrix.cols(), std::ssize(x),
                          std::ssize(x));
    std::size_t k = 0;
    detail::for_entries(detail::lower_half(matrix, false), [&](int row, int column, double value) {
      while (k < rows.size() && std::pair(columns[k], rows[k]) < std::pair(column, row)) ++k;
      if (k < rows.size() && rows[k] == row && columns[k] == column) {
        entries[k] = value;
      } else if (value != 0) {
        throw Error("entry (" + std::to_string(row) + ", " + std::to_string(column) +
                    ") of the Hessian is outside its pattern");
      }
    });
  };
  return result;
}

/// `multiply(x, v)` returns the Hessian at x times v.
template <class Function>
HessianProduct products(Function multiply) {
  return {
      [=](std::span<const double> x, std::span<const double> v, std::span<double> product) mutable {
        detail::store("the product", multiply(view(x), view(v)), std::ssize(x), product);
      }};
}

/// `value(x)` returns f(x); `gradient(x)` returns a vector, and is called where f is finite.
/// `hessian` comes from dense(), sparse() or products(); without it, the gradient is differenced.
template <class Value, class Gradient>
Objective objective(Value value, Gradient gradient, decltype(Objective::hessian) hessian = {}) {
  auto evaluate = [=](std::span<const double> x, std::span<double> out) mutable {
    const double result = value(view(x));
    if (std::isfinite(result)) detail::store("the gradient", gradient(view(x)), std::ssize(x), out);
    return result;
  };
  return {std::move(evaluate), std::move(hessian)};
}

struct Minimum {
  Eigen::VectorXd x;
  Summary summary;
};

/// For an Objective or a SumOfTerms.
template <class Function>
Minimum minimize(const Function& function, const Eigen::VectorXd& x0,
                 const MinimizeOptions& options = {}) {
  const auto found = grnm::minimize(function, std::span(x0.data(), x0.size()), options);
  return {view(found.x), found.summary};
}

}  // namespace grnm::inline GRNM_ABI::eigen
