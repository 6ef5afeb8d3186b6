#pragma once

#include "core/clock.hpp"
#include "core/reducer.hpp"

namespace grnm::io {

/// Lets ranks that read at their own pace learn soon that one of them has failed. Each answers a
/// few times a second, and those that have finished go on answering until all have.
class RollCall {
 public:
  explicit RollCall(Reducer& ranks) : ranks_(ranks) {}

  /// To be asked often while reading. After a failure the ranks get a moment more, in which those
  /// of a small file finish, so that the message is that of a single process.
  [[nodiscard]] bool must_stop();

  /// Waits for the others.
  void finish(bool failed);

 private:
  enum class State : char { reading, done, failed };

  /// Returns whether any rank is still reading.
  bool answer(State mine);

  Reducer& ranks_;
  Clock since_call_;
  int calls_with_failure_ = 0;
};

}  // namespace grnm::io
