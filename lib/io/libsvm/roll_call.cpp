#include "io/libsvm/roll_call.hpp"

#include <algorithm>

namespace grnm::io {
namespace {

constexpr double seconds_between_calls = 0.25;
constexpr int calls_of_grace = 6;

}  // namespace

bool RollCall::must_stop() {
  if (since_call_.seconds() >= seconds_between_calls) answer(State::reading);
  return calls_with_failure_ >= calls_of_grace;
}

void RollCall::finish(bool failed) {
  while (answer(failed ? State::failed : State::done)) {
  }
}

bool RollCall::answer(State mine) {
  const std::vector<State> states = ranks_.gather<State>({mine});
  since_call_ = {};
  if (std::ranges::count(states, State::failed) > 0) ++calls_with_failure_;
  return std::ranges::count(states, State::reading) > 0;
}

}  // namespace grnm::io
