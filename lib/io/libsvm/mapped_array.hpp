#pragma once

#include <cstddef>
#include <span>
#include <utility>

namespace grnm::io {

/// Memory that grows by remapping its pages, so that it is never held twice. New bytes are zero.
class Mapping {
 public:
  Mapping() = default;
  Mapping(const Mapping&) = delete;
  Mapping& operator=(Mapping&& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(capacity_, other.capacity_);
    return *this;
  }
  ~Mapping() { shrink(0); }

  [[nodiscard]] void* data() const { return data_; }
  void reserve(std::size_t bytes);
  void shrink(std::size_t bytes);

 private:
  void* data_ = nullptr;
  std::size_t capacity_ = 0;
};

/// An array whose final length is not known until it is full.
template <class T>
class MappedArray {
 public:
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::span<T> items() const { return {static_cast<T*>(mapping_.data()), size_}; }

  /// Returns the new items.
  std::span<T> extend(std::size_t count) {
    mapping_.reserve((size_ + count) * sizeof(T));
    size_ += count;
    return items().last(count);
  }

  /// Keeps the first `count` items, and gives back the spare room.
  void truncate(std::size_t count) {
    size_ = count;
    mapping_.shrink(count * sizeof(T));
  }

 private:
  Mapping mapping_;
  std::size_t size_ = 0;
};

}  // namespace grnm::io
