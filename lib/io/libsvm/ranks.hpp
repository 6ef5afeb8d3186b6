#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <grnm/communicator.hpp>
#include <span>
#include <string>
#include <vector>

namespace grnm::io {

/// The processes that read together: just this one if there is no communicator.
class Ranks {
 public:
  explicit Ranks(Communicator* communicator) : communicator_(communicator) {}

  [[nodiscard]] int rank() const { return communicator_ != nullptr ? communicator_->rank() : 0; }
  [[nodiscard]] int size() const { return communicator_ != nullptr ? communicator_->size() : 1; }

  /// The items of all ranks, in order of rank.
  template <class T>
  [[nodiscard]] std::vector<T> gather(std::span<const T> mine) const {
    if (size() == 1) return {mine.begin(), mine.end()};
    const std::vector<std::byte> bytes = communicator_->gather(std::as_bytes(mine));
    std::vector<T> all(bytes.size() / sizeof(T));
    std::ranges::copy(bytes, std::as_writable_bytes(std::span(all)).begin());
    return all;
  }

  [[nodiscard]] std::vector<std::string> gather(const std::vector<std::string>& mine) const;

  /// Runs `body`, which must not communicate. If it throws on any rank, all ranks throw an Error
  /// with the message of the lowest such rank.
  void together(const std::function<void()>& body) const;

 private:
  Communicator* communicator_;
};

}  // namespace grnm::io
