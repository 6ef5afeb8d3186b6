#include "core/reducer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <grnm/error.hpp>
#include <string>

namespace grnm {

void Reducer::sum(Span values) {
  if (!distributed()) return;
  ++rounds_;
  bytes_sent_ += static_cast<Count>(values.size_bytes());
  communicator_->sum(values);
}

double Reducer::sum(double value) {
  sum(Span(&value, 1));
  return value;
}

double Reducer::max(double value) {
  return distributed() ? std::ranges::max(gather(Vector{value})) : value;
}

std::vector<std::byte> Reducer::gather_bytes(std::span<const std::byte> mine) {
  ++rounds_;
  bytes_sent_ += static_cast<Count>(mine.size());
  return communicator_->gather(mine);
}

void Reducer::check(const std::function<void()>& local_check) {
  if (!distributed()) return local_check();
  std::vector<char> message;
  const auto fail = [&](const std::string& text) {
    message.assign(text.c_str(), text.c_str() + text.size() + 1);
  };
  try {
    local_check();
  } catch (const std::bad_alloc&) {
    fail(fmt::format("rank {} is out of memory", rank()));
  } catch (const std::exception& error) {
    fail(error.what());
  } catch (...) {
    fail(fmt::format("a callback failed on rank {}", rank()));
  }
  const auto messages = gather(std::move(message));
  if (!messages.empty()) throw Error(messages.data());  // The first, up to its terminator.
}

void Reducer::defer(const std::function<void()>& callback) {
  if (!distributed()) return callback();
  try {
    if (!failed()) callback();
  } catch (...) {
    failure_ = std::current_exception();
  }
}

void Reducer::settle() {
  const auto rethrow = [&] {
    if (failed()) std::rethrow_exception(failure_);
  };
  try {
    check(rethrow);
  } catch (const Error&) {
    rethrow();
    throw;
  }
}

}  // namespace grnm
