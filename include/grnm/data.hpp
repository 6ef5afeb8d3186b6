#pragma once

#include <cstdint>
#include <grnm/abi.hpp>
#include <span>
#include <variant>

namespace grnm::inline GRNM_ABI {

enum class Layout { csr, csc, row_major, column_major };

/// A view of the caller's matrix. It is never changed; a fit copies the columns that it works on.
/// The indices of a sparse row (CSR) or column (CSC) count from 0 and must strictly increase.
struct MatrixView {
  using Offsets = std::variant<std::span<const std::int64_t>, std::span<const std::int32_t>>;

  Layout layout = Layout::csr;
  std::int64_t rows = 0;
  std::int64_t columns = 0;
  std::span<const double> values{};
  std::span<const std::int32_t> indices{};  ///< Sparse only.
  Offsets offsets{};  ///< Sparse only: where each row or column starts, then the entry count.
  std::span<const float> values32{};          ///< In place of `values`. Arithmetic stays in double.
  std::span<const std::int64_t> indices64{};  ///< In place of `indices`.
};

/// A view of the rows to fit or predict.
struct Data {
  MatrixView x{};
  std::span<const double> y{};
  std::span<const double> weights{};  ///< One a row; empty for all 1.
  std::span<const double> offsets{};  ///< One a row, added to x'w + b; empty for all 0.
  /// The increasing feature number of each column; if empty, column j is feature j + 1.
  std::span<const std::int64_t> features{};
  /// The columns of y, which is stored row after row; the squared loss takes several. Offsets are
  /// then one a row, or laid out as y is.
  int outputs = 1;
  /// For the Cox loss, one a row: 1 if y is the time of an event, 0 if censored; empty for all 1.
  std::span<const double> events{};
  std::span<const double> strata{};  ///< Rows with equal numbers share a baseline hazard.
  /// For the Cox loss, one a row: the row is at risk at the times t with start < t <= y. Empty if
  /// all rows are at risk from the beginning.
  std::span<const double> start{};
  /// One a row, or none. Its logarithm is added to the offsets, and 0 deletes the row.
  std::span<const double> exposure{};
};

}  // namespace grnm::inline GRNM_ABI
