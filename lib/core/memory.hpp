#pragma once

#include "core/reducer.hpp"

namespace grnm {

/// Whether this process has room for this many more bytes, with some left for vectors.
bool fits_in_memory(double bytes);

/// Whether every process has, when those on one machine all take it at once.
bool fits_in_memory(double bytes, Reducer& reducer);

}  // namespace grnm
