#pragma once

#include "core/threads.hpp"
#include "io/libsvm/row_store.hpp"

namespace grnm::io {

/// Appends some rows of sparse `data` as if they had been parsed. As in SciPy, the indices of a row
/// may come in any order, and entries with one index add up.
void append_rows(const Dataset& data, Range rows, RowStore& store);

}  // namespace grnm::io
