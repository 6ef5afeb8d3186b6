#include "io/libsvm/mapped_array.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <new>

#include "core/buffer.hpp"

namespace grnm::io {
namespace {

constexpr std::size_t huge_page = std::size_t{2} << 20;

std::size_t whole_pages(std::size_t bytes) {
  return (bytes + huge_page - 1) / huge_page * huge_page;
}

// A quarter more than is needed, but less as memory runs short: the system would rather promise
// pages and kill the process later than refuse them.
std::size_t grown_capacity(std::size_t needed, std::size_t capacity) {
  constexpr std::size_t worth_checking = std::size_t{64} << 20;
  if (needed < worth_checking) return whole_pages(needed + needed / 4);
  const auto spare = static_cast<std::size_t>(available_memory() / 4);
  if (whole_pages(needed) - capacity > spare) throw std::bad_alloc();
  return whole_pages(std::max(needed, capacity + std::min(needed / 4, spare)));
}

void* remap(void* data, std::size_t old_bytes, std::size_t bytes) {
#ifdef MREMAP_MAYMOVE
  if (data != nullptr) return mremap(data, old_bytes, bytes, MREMAP_MAYMOVE);
#endif
  void* fresh = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (data != nullptr && fresh != MAP_FAILED) {
    std::memcpy(fresh, data, old_bytes);
    munmap(data, old_bytes);
  }
  return fresh;
}

}  // namespace

void Mapping::reserve(std::size_t bytes) {
  if (bytes <= capacity_) return;
  const std::size_t capacity = grown_capacity(bytes, capacity_);
  void* const data = remap(data_, capacity_, capacity);
  if (data == MAP_FAILED) throw std::bad_alloc();
  data_ = data;
  capacity_ = capacity;
#ifdef MADV_HUGEPAGE
  // On the whole mapping, unlike prepare_block: mremap refuses one that advice has split.
  constexpr std::size_t likely_to_grow = std::size_t{8} << 10;
  if (bytes >= likely_to_grow) madvise(data_, capacity_, MADV_HUGEPAGE);
#endif
}

void Mapping::shrink(std::size_t bytes) {
  const std::size_t kept = whole_pages(bytes);
  if (kept >= capacity_) return;
  munmap(static_cast<char*>(data_) + kept, capacity_ - kept);
  capacity_ = kept;
  if (kept == 0) data_ = nullptr;
}

}  // namespace grnm::io
