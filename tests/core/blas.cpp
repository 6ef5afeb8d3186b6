// This program stands in for a pthread OpenBLAS with room for three callers.
#include "matrix/blas.hpp"

#include <dlfcn.h>
#include <doctest/doctest.h>
#include <grnm/export.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <grnm/fit.hpp>
#include <mutex>
#include <set>
#include <thread>

#include "support/sample.hpp"

namespace {

std::atomic<int> setting = 7;
std::mutex record_mutex;
std::set<int> settings_in_calls;
int callers_inside = 0;
int most_inside = 0;

void record_callers(int change) {
  const std::lock_guard lock(record_mutex);
  settings_in_calls.insert(setting);
  most_inside = std::max(most_inside, callers_inside += change);
}

}  // namespace

extern "C" {
GRNM_EXPORT const char* openblas_get_config() { return "OpenBLAS mock MAX_THREADS=3"; }
GRNM_EXPORT int openblas_get_num_threads() { return setting; }
GRNM_EXPORT void openblas_set_num_threads(int threads) { setting = threads; }

// NOLINTNEXTLINE(readability-identifier-naming)
GRNM_EXPORT void dsyrk_(const char* half, const char* transpose, const int* n, const int* k,
                        const double* alpha, const double* a, const int* a_stride,
                        const double* beta, double* c, const int* c_stride, std::size_t,
                        std::size_t) {
  static auto* const real = reinterpret_cast<decltype(&dsyrk_)>(dlsym(RTLD_NEXT, "dsyrk_"));
  record_callers(1);
  std::this_thread::sleep_for(std::chrono::microseconds(300));  // Lets the other callers in.
  real(half, transpose, n, k, alpha, a, a_stride, beta, c, c_stride, 1, 1);
  record_callers(-1);
}
}

namespace grnm::testing {
namespace {

TEST_CASE("the loaded BLAS is named") { CHECK(blas_name() == "OpenBLAS mock MAX_THREADS=3"); }

TEST_CASE("fits run the BLAS on one thread, within its room, and give the host its setting back") {
  const Stored stored(make_sample(Loss::squared, 4000, 60, 1), Layout::column_major);
  for (const auto solver : {LinearSolver::dense, LinearSolver::cholmod}) {
    settings_in_calls.clear();
    std::vector<std::thread> hosts(2);
    for (std::thread& host : hosts) {
      host = std::thread([&] { fit(stored, {.l2 = 0.1, .linear_solver = solver, .threads = 8}); });
    }
    for (std::thread& host : hosts) host.join();
    CHECK(settings_in_calls == std::set{1});
    CHECK(most_inside <= 3);
    CHECK(setting == 7);
  }
}

TEST_CASE("the host gets its setting back when the last caller leaves") {
  {
    const blas::Serial outer;
    std::thread([] { const blas::Serial other; }).join();
    { const blas::Serial inner; }
    CHECK(setting == 1);
  }
  CHECK(setting == 7);
}

TEST_CASE("a fork waits for the calls that are under way") {
  std::atomic<int> stage = 0;
  std::thread caller([&] {
    const blas::Serial serial;
    stage = 1;
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
    stage = 2;
  });
  while (stage == 0) std::this_thread::yield();
  const pid_t child = fork();
  if (child == 0) _exit(stage == 2 && setting == 7 ? 0 : 1);
  caller.join();
  int status = -1;
  waitpid(child, &status, 0);
  CHECK(status == 0);
}

}  // namespace
}  // namespace grnm::testing
