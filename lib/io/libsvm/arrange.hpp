#pragma once

#include "io/libsvm/row_store.hpp"

namespace grnm::io {

/// Turns the store's matrix from CSR into `layout`. It moves a quarter of the entries at a time and
/// frees their place, so that the two forms are never both held whole.
void arrange(RowStore& store, Layout layout);

}  // namespace grnm::io
