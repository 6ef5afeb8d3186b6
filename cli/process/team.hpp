#pragma once

namespace grnm::cli {

/// Starts OpenMP's team of `threads` (0: every core) away from the calling thread's core.
///
/// Linux may start a new thread on its parent's core. There each of the two spins while it waits
/// for the other, until the load balancer parts them: up to 25 ms, as long as a whole small fit.
void start_team(int threads);

}  // namespace grnm::cli
