#pragma once

#include <string>

namespace grnm::cli {

std::string out_of_memory_message();

/// Under `ulimit -v`, OpenBLAS waits for ever for a work buffer that it cannot have. This takes
/// the buffers for `threads` threads (0: every core) while there is room, or throws bad_alloc.
void reserve_blas_buffers(int threads);

}  // namespace grnm::cli
