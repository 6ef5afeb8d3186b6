#pragma once

#include <cstring>
#include <functional>
#include <grnm/communicator.hpp>

#include "core/types.hpp"

namespace grnm {

/// Turns a sum over this process's rows into the sum over all rows. Without a Communicator there
/// is nothing to do. Every decision of a solver rests on reduced values, so processes never part.
class Reducer {
 public:
  explicit Reducer(Communicator* communicator = nullptr) : communicator_(communicator) {}

  [[nodiscard]] int size() const { return communicator_ != nullptr ? communicator_->size() : 1; }
  [[nodiscard]] bool distributed() const { return size() > 1; }
  [[nodiscard]] Count rounds() const { return rounds_; }
  [[nodiscard]] Count bytes_sent() const { return bytes_sent_; }

  void sum(Span values);
  double sum(double value);
  double max(double value);

  /// Every process's values, in order of rank.
  template <class T>
  std::vector<T> gather(std::vector<T> mine) {
    if (!distributed()) return mine;
    const auto bytes = gather_bytes(std::as_bytes(std::span(mine)));
    std::vector<T> all(bytes.size() / sizeof(T));
    if (!all.empty()) std::memcpy(all.data(), bytes.data(), bytes.size());
    return all;
  }

  /// Runs a check of this process's rows. If it throws an Error on any process, it does on all.
  void check(const std::function<void()>& local_check);

 private:
  std::vector<std::byte> gather_bytes(std::span<const std::byte> mine);

  Communicator* communicator_;
  Count rounds_ = 0;
  Count bytes_sent_ = 0;
};

}  // namespace grnm
