#include "core/buffer.hpp"

#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <locale>
#include <memory>

namespace grnm {
namespace {

// Just under the most that glibc serves from its heap.
constexpr std::size_t largest_heap_block = std::size_t{30} << 20;

}  // namespace

void prepare_block([[maybe_unused]] void* block, [[maybe_unused]] std::size_t bytes) {
#ifdef __GLIBC__
  if (bytes > largest_heap_block) malloc_trim(0);
#endif
#ifdef MADV_HUGEPAGE
  constexpr std::size_t huge_page = std::size_t{2} << 20;
  if (std::align(huge_page, huge_page, block, bytes) != nullptr) {
    madvise(block, bytes - bytes % huge_page, MADV_HUGEPAGE);
  }
#endif
}

// glibc keeps twice the largest block that it has seen freed, up to a limit. Unlike mallopt, this
// leaves a program's own settings alone.
void keep_freed_pages() {
  [[maybe_unused]] static const bool done = [] {
    void* volatile block = ::operator new(largest_heap_block, std::nothrow);
    ::operator delete(block);
    return true;
  }();
}

double available_memory() {
  const auto page = static_cast<double>(sysconf(_SC_PAGESIZE));
  double mapped = 0;
  double resident = 0;
  std::ifstream usage("/proc/self/statm");
  usage.imbue(std::locale::classic());
  usage >> mapped >> resident;

  double machine = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * page;
  std::ifstream container("/sys/fs/cgroup/memory.max");
  container.imbue(std::locale::classic());
  if (double limit = 0; container >> limit) machine = std::min(machine, limit);

  double available = machine - resident * page;
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    available = std::min(available, static_cast<double>(limit.rlim_cur) - mapped * page);
  }
  return std::max(available, 0.0);
}

}  // namespace grnm
