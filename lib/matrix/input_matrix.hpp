#pragma once

#include <grnm/data.hpp>
#include <variant>

#include "matrix/matrix.hpp"

namespace grnm {

/// The caller's matrix, viewed in the types that it came in. A kernel dispatches on them once.
class InputMatrix {
 public:
  InputMatrix() = default;

  /// Throws an Error if the sizes, offsets or indices are wrong.
  explicit InputMatrix(const MatrixView& view);

  /// Whatever reads the caller's matrix can read a working copy.
  InputMatrix(Matrix x)  // NOLINT(*-explicit-*)
      : rows(x.rows), columns(x.columns), by_rows(x.by_rows), typed_(std::move(x)) {}

  /// Returns kernel(x), where x is this matrix as a BasicMatrix.
  template <class Kernel>
  auto visit(const Kernel& kernel) const {  // NOLINT(modernize-use-nodiscard): may be void.
    return std::visit(kernel, typed_);
  }

  [[nodiscard]] bool dense() const {
    return visit([](const auto& x) { return x.dense(); });
  }
  [[nodiscard]] double work() const {
    return visit([](const auto& x) { return x.work(); });
  }
  [[nodiscard]] double dot(Count line, const double* v) const {
    return visit([=](const auto& x) {
      x.count_work(x.entries(line));
      return x.dot(line, v);
    });
  }

  /// Calls use(row, column, value) for each entry, in the order of storage. Not for inner loops.
  template <class Use>
  void for_each_entry(const Use& use) const {
    visit([&](const auto& x) {
      for (Index line = 0; line < x.lines(); ++line) {
        x.for_each(line, [&](Index at, double value) {
          use(by_rows ? line : at, by_rows ? at : line, value);
        });
      }
    });
  }

  /// If every stored entry of a sparse matrix is 1, lets the kernels skip loading them.
  void drop_values_if_all_ones();

  /// Whether there are entries, and their values have not been dropped.
  [[nodiscard]] bool has_values() const {
    return visit(
        [](const auto& x) { return x.entries() > 0 && (x.dense() || x.values != nullptr); });
  }

  Index rows = 0;
  Index columns = 0;
  bool by_rows = false;

 private:
  std::variant<Matrix, BasicMatrix<float, Index>, BasicMatrix<double, Count>,
               BasicMatrix<float, Count>>
      typed_;
};

/// The length of whichever array holds the view's values.
inline Count value_count(const MatrixView& x) {
  return std::ssize(x.values) + std::ssize(x.values32);
}

/// Throws an Error that names the first entry which is not finite, if there is one.
/// Its rows count from `first_row`.
void require_finite(const InputMatrix& x, Count first_row = 0);

}  // namespace grnm
