#pragma once

#include <cstddef>
#include <new>
#include <utility>
#include <vector>

namespace grnm {

/// Asks for huge pages under a large block: page faults otherwise cost more than filling it.
/// A block too large for the heap also makes that give up its free pages, which lowers the peak.
void prepare_block(void* block, std::size_t bytes);

/// Lets the heap keep up to 60 MB that is freed, so that the next arrays need no page faults.
void keep_freed_pages();

/// The bytes that this process can still allocate, under its limits and the machine's.
double available_memory();

template <class T>
struct BufferAllocator {
  using value_type = T;

  BufferAllocator() = default;
  template <class U>
  explicit BufferAllocator(const BufferAllocator<U>& /*other*/) {}

  T* allocate(std::size_t count) {
    T* block = std::allocator<T>().allocate(count);
    prepare_block(block, count * sizeof(T));
    return block;
  }
  void deallocate(T* block, std::size_t count) { std::allocator<T>().deallocate(block, count); }
  template <class U>
  void construct(U* place) {
    ::new (static_cast<void*>(place)) U;
  }
  bool operator==(const BufferAllocator&) const = default;
};

/// A vector for large arrays. `Buffer<T>(n)` and `resize(n)` leave the new elements unset, so
/// that the threads which fill them are the first to touch them.
template <class T>
using Buffer = std::vector<T, BufferAllocator<T>>;

}  // namespace grnm
