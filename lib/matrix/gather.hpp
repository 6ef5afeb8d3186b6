#pragma once

#include "matrix/matrix.hpp"

namespace grnm {

enum class Storage { dense_columns, sparse_columns, sparse_rows };

/// The chosen columns of `x` in the order given, each less its centre (empty for none).
/// Column number `x.columns` stands for the intercept's column of ones.
/// The indices within a line of the result may come in any order.
Matrix gather(const Matrix& x, Indices columns, ConstSpan centres, Storage storage);

}  // namespace grnm
