#include "core/buffer.hpp"

#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <mutex>

namespace grnm {
namespace {

#ifdef __SANITIZE_ADDRESS__
constexpr std::size_t least_mapped_block = SIZE_MAX;  // ASan guards only what malloc gives out.
#else
constexpr std::size_t least_mapped_block = std::size_t{64} << 10;
#endif

// Runs of freed pages. With them the next blocks need no page faults, whatever malloc would do.
struct PageCache {
  using Pages = std::span<char>;

  // Joins the pages to their free neighbours, and lists the result last.
  void add(Pages pages) {
    bytes += pages.size();
    std::erase_if(runs, [&](Pages run) {
      if (run.data() + run.size() != pages.data() && pages.data() + pages.size() != run.data()) {
        return false;
      }
      pages = {std::min(run.data(), pages.data()), run.size() + pages.size()};
      return true;
    });
    runs.push_back(pages);
  }

  void trim(std::size_t most) {
    for (; bytes > most; runs.pop_back()) {
      munmap(runs.back().data(), runs.back().size());
      bytes -= runs.back().size();
    }
  }

  // Cuts the pages from the shortest run that holds them.
  char* take(std::size_t size) {
    const auto length = [&](Pages run) { return run.size() < size ? SIZE_MAX : run.size(); };
    auto best = std::ranges::min_element(runs, {}, length);
    if (best == runs.end() || best->size() < size) {
      const std::size_t fresh = round_up(size, huge_page);
      trim(most_cached_bytes - std::min(fresh, most_cached_bytes));  // This lowers the peak.
      add({static_cast<char*>(map_pages(fresh)), fresh});
      best = runs.end() - 1;
      prepare_block(best->data(), best->size());
    }
    bytes -= size;
    *best = best->first(best->size() - size);
    char* const pages = best->data() + best->size();
    if (best->empty()) runs.erase(best);
    return pages;
  }

  std::mutex mutex;
  std::vector<Pages> runs;
  std::size_t bytes = 0;
};

// Never destroyed, since other threads may still be fitting at exit. A forked child gets its own.
PageCache* page_cache = new PageCache;
const int cache_at_fork = pthread_atfork(nullptr, nullptr, [] { page_cache = new PageCache; });

[[gnu::destructor]] void release_pages_at_unload() {
  const std::lock_guard lock(page_cache->mutex);
  page_cache->trim(0);
}

}  // namespace

// Arrays that began at the same place in a page would compete for the same cache sets. So a block
// has a spare page, and begins at a cache line of it that depends on its address.
void* allocate_block(std::size_t bytes) {
  if (bytes < least_mapped_block) return ::operator new(bytes);
  const std::size_t page = getpagesize();
  const std::lock_guard lock(page_cache->mutex);
  char* const pages = page_cache->take(round_up(bytes + page, page));
  return pages + reinterpret_cast<std::uintptr_t>(pages) / page % 61 * 64;
}

void free_block(void* block, std::size_t bytes) {
  if (bytes < least_mapped_block) return ::operator delete(block);
  const std::size_t page = getpagesize();
  const std::size_t size = round_up(bytes + page, page);
  char* const pages = static_cast<char*>(block) - reinterpret_cast<std::uintptr_t>(block) % page;
  const std::lock_guard lock(page_cache->mutex);
  if (page_cache->bytes + size <= most_cached_bytes) return page_cache->add({pages, size});
  munmap(pages, size);
}

}  // namespace grnm
