#include "process/memory.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include <algorithm>
#include <charconv>
#include <string_view>

#include "process/outcome.hpp"

namespace grnm::cli {
namespace {

constexpr std::size_t megabyte = std::size_t{1} << 20;
// OpenBLAS's buffer on x86-64, the largest of any common processor, and room for its guard pages.
constexpr std::size_t blas_buffer = 129 * megabyte;
// Its pthread build also starts threads, whose stacks have 8 MB by default.
constexpr std::size_t thread_stack = 9 * megabyte;

rlim_t limit_on(int resource) {
  rlimit limit{};
  return getrlimit(resource, &limit) == 0 ? limit.rlim_cur : RLIM_INFINITY;
}

rlim_t memory_limit() { return std::min(limit_on(RLIMIT_AS), limit_on(RLIMIT_DATA)); }

#ifdef __GLIBC__
bool has_room(std::size_t bytes) {
  void* block = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return block != MAP_FAILED && munmap(block, bytes) == 0;
}

// As OpenBLAS counts them. getenv does not work yet when this is first called.
int blas_threads_at_load(char** environment) {
  auto threads = static_cast<int>(sysconf(_SC_NPROCESSORS_CONF));
  constexpr std::string_view name = "OMP_NUM_THREADS=";
  for (; *environment != nullptr; ++environment) {
    const std::string_view entry = *environment;
    if (int wanted = 0; entry.starts_with(name)) {
      std::from_chars(entry.begin() + name.size(), entry.end(), wanted);
      if (wanted > 0) threads = std::min(threads, wanted);
    }
  }
  return threads;
}

// OpenBLAS takes a buffer for each core as it loads, so the wait can begin before main does.
// Only the program's .preinit_array runs earlier than that.
void check_room_to_load(int /*argc*/, char** /*argv*/, char** environment) {
  if (memory_limit() == RLIM_INFINITY || dlsym(RTLD_DEFAULT, "blas_memory_alloc") == nullptr)
    return;
  if (has_room(blas_threads_at_load(environment) * (blas_buffer + thread_stack))) return;
  constexpr std::string_view message =
      "grnm: error: out of memory: OpenBLAS needs 128 MB of address space for each thread; "
      "raise ulimit -v or -d, or lower OMP_NUM_THREADS\n";
  [[maybe_unused]] const auto written = write(STDERR_FILENO, message.data(), message.size());
  _exit(static_cast<int>(Exit::failed));
}

[[gnu::section(".preinit_array"), gnu::used]] auto* const before_libraries = check_room_to_load;
#endif

}  // namespace

void tune_heap() {
#ifdef __GLIBC__
  mallopt(M_MMAP_THRESHOLD, 30 * megabyte);
  mallopt(M_TRIM_THRESHOLD, 60 * megabyte);
  if (memory_limit() != RLIM_INFINITY) mallopt(M_ARENA_MAX, 1);  // An arena takes 64 MB of it.
#endif
}

std::string out_of_memory_message() {
  const rlim_t limit = memory_limit();
  if (limit == RLIM_INFINITY)
    return "out of memory: use a larger machine, or several with grnm-mpi";
  return fmt::format("out of memory under a limit of {} MB: raise ulimit {} or use fewer threads",
                     limit / megabyte, limit == limit_on(RLIMIT_AS) ? "-v" : "-d");
}

}  // namespace grnm::cli
