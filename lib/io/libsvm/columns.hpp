#pragma once

#include <cstdint>

#include "io/libsvm/ranks.hpp"
#include "io/libsvm/row_store.hpp"

namespace grnm::io {

/// Turns the written indices into columns, the same on every rank. `census` and `entries` are
/// those of all ranks.
void number_columns(RowStore& store, const Census& census, std::int64_t entries,
                    const Ranks& ranks);

}  // namespace grnm::io
