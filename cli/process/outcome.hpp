#pragma once

#include <functional>
#include <string>

namespace grnm::cli {

enum class Exit { done = 0, failed = 1, bad_usage = 2, stopped_short = 3 };

struct Outcome {
  Exit exit = Exit::done;
  std::string error{};  ///< Empty if there is nothing to say.

  [[nodiscard]] bool failed() const { return exit == Exit::failed || exit == Exit::bad_usage; }
  void tell() const;
};

/// Throws an outcome that is already known.
struct Failure {
  Outcome outcome;
};

/// Runs `work`, and turns whatever it throws into an exit status and a message.
Outcome attempt(const std::function<Exit()>& work);

}  // namespace grnm::cli
