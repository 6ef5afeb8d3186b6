#pragma once

#include <cstddef>
#include <functional>

namespace grnm::io {

/// Three stages that pass items through a ring of slots, which the caller owns.
struct Stages {
  std::function<bool(std::size_t slot)> produce;    ///< On the calling thread; false at the end.
  std::function<void(std::size_t slot)> transform;  ///< On several threads at once.
  std::function<void(std::size_t slot)> consume;    ///< On one thread at a time, in order.
};

/// An exception from any stage is rethrown once exactly the items before it have been consumed, so
/// the outcome does not depend on the threads.
void run_pipeline(const Stages& stages, std::size_t slots, int threads);

}  // namespace grnm::io
