#pragma once

#include "core/buffer.hpp"
#include "matrix/matrix.hpp"

namespace grnm {

/// What one pass tells about each column x_j, for row weights s and a vector r.
class Survey {
 public:
  Survey(const Matrix& x, ConstSpan weights, ConstSpan r);

  Span sums() { return field(0); }      ///< s'x_j
  Span squares() { return field(1); }   ///< s'(x_j * x_j)
  Span products() { return field(2); }  ///< r'x_j
  Span counts() { return field(3); }    ///< Stored entries.
  Span all() { return fields_; }

 private:
  Span field(std::size_t which) { return all().subspan(which * columns_, columns_); }

  std::size_t columns_;
  Buffer<double> fields_;
};

/// Whether every stored entry of a sparse matrix is 1, so that kernels need not load them.
bool all_ones(const Matrix& x);

}  // namespace grnm
