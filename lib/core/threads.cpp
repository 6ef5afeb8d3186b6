#include "core/threads.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <omp.h>
#include <pthread.h>

#include <algorithm>
#include <exception>
#include <grnm/error.hpp>
#include <numeric>
#include <utility>
#include <vector>

#include "core/contention.hpp"
#include "core/cost.hpp"
#include "core/data_work.hpp"
#include "core/platform.hpp"
#include "core/stop.hpp"

namespace grnm {
namespace {

thread_local int scoped_threads = 0;
thread_local Contention contention;
thread_local int team_size = 0;                   // Of the pool that libgomp keeps for this thread.
thread_local int refused_team = max_threads + 1;  // The least that could not start, in this call.
thread_local bool pool_is_lost = false;

// A host may have loaded an older OpenMP, which then runs the loops but cannot release its pool.
bool has_one_runtime() {
  Dl_info older{};
  Dl_info newer{};
  dladdr(dlsym(RTLD_DEFAULT, "omp_get_level"), &older);
  dladdr(dlsym(RTLD_DEFAULT, "omp_pause_resource_all"), &newer);
  return older.dli_fbase == newer.dli_fbase;
}
const bool can_release_pool = has_one_runtime();

// libgomp's pool does not survive a fork, and a child that uses it hangs. Releasing the forking
// thread's pool first lets both processes start a new one; failing that, the child's loops run in
// turn. This is registered as grnm loads, since the host may start the pool itself.
void release_pool() {
  if (can_release_pool && omp_pause_resource_all(omp_pause_soft) == 0) team_size = 0;
}
const int pool_at_fork =
    pthread_atfork(release_pool, nullptr, [] { pool_is_lost = !can_release_pool; });

// Whether the calling thread has a team of this size, or can start one.
bool has_team(int threads) {
  if (pool_is_lost || threads >= refused_team) return false;
  if (team_size < threads && omp_get_level() == 0 && !start_team(threads)) {
    refused_team = threads;
    return false;
  }
  team_size = threads;
  return true;
}

}  // namespace

ThreadScope::ThreadScope(int threads) : outer_threads_(scoped_threads) {
  if (threads < 0 || threads > max_threads) {
    throw OptionError(
        fmt::format("threads is {}: use 1 to {}, or 0 for every core", threads, max_threads));
  }
  if (scoped_threads == 0) refused_team = max_threads + 1;
  if (threads > 0) scoped_threads = threads;
  if (scoped_threads == 0) scoped_threads = std::min(default_threads(), max_threads);
}

ThreadScope::~ThreadScope() { scoped_threads = outer_threads_; }

int thread_count() { return std::max(scoped_threads, 1); }

int parts_for(double work) {
  return static_cast<int>(std::clamp<double>(work / cost::least_part, 1, thread_count()));
}

void run_parts(int parts, const std::function<void(int)>& body) {
  const int threads = thread_count();
  if (parts <= 1 || threads == 1) {
    for (int part = 0; part < parts; ++part) body(part);
    return;
  }
  std::vector<std::exception_ptr> failures(parts);
  std::vector<double> seconds(parts);
  std::vector<std::int64_t> work(parts);
  const bool team = has_team(threads);
  const auto run = [&, test = StopScope::current()](int part) {
    const StopScope stops(test);
    const double begun = omp_get_wtime();
    const int outer = std::exchange(scoped_threads, 1);
    const std::int64_t earlier_work = std::exchange(data_work(), 0);
    try {
      body(part);
    } catch (...) {
      failures[part] = std::current_exception();
    }
    work[part] = std::exchange(data_work(), earlier_work);
    scoped_threads = outer;
    seconds[part] = omp_get_wtime() - begun;
  };
  if (const double start = omp_get_wtime(); !team || contention.paused(start)) {
    for (int part = 0; part < parts; ++part) run(part);
  } else {
    // Always the whole team: libgomp ends the threads that a smaller one leaves out.
#pragma omp parallel for schedule(static, 1) num_threads(threads)
    for (int part = 0; part < parts; ++part) run(part);
    contention.record(start, omp_get_wtime(), std::reduce(seconds.begin(), seconds.end()));
  }
  data_work() += std::reduce(work.begin(), work.end());
  for (const auto& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
}

}  // namespace grnm
