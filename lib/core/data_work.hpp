#pragma once

#include <cstdint>

namespace grnm {

/// The multiply-adds that the calling thread has done with entries of the data, and those that
/// run_parts() had other threads do for it. A Monitor turns them into passes.
std::int64_t& data_work();

}  // namespace grnm
