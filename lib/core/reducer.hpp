#pragma once

#include <cstring>
#include <exception>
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
  [[nodiscard]] int rank() const { return communicator_ != nullptr ? communicator_->rank() : 0; }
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

  /// Runs work that does not communicate, such as a check of this process's rows. If it throws on
  /// any process, all throw an Error with the message of the lowest such one.
  void check(const std::function<void()>& local_check);

  /// Runs a callback of the caller's. Among several processes its exception is kept until they all
  /// call `settle`, or the others would wait for this one for ever.
  void defer(const std::function<void()>& callback);
  [[nodiscard]] bool failed() const { return failure_ != nullptr; }

  /// If any process has kept an exception, that one rethrows it, and the others throw an Error.
  void settle();

 private:
  std::vector<std::byte> gather_bytes(std::span<const std::byte> mine);

  Communicator* communicator_;
  std::exception_ptr failure_;
  Count rounds_ = 0;
  Count bytes_sent_ = 0;
};

}  // namespace grnm
