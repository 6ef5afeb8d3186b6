#include "io/libsvm/ranks.hpp"

#include <grnm/error.hpp>
#include <string>

namespace grnm::io {

void Ranks::together(const std::function<void()>& body) const {
  if (size() == 1) return body();
  std::string message;
  try {
    body();
  } catch (const std::bad_alloc&) {
    message = std::string("out of memory while reading") + '\0';
  } catch (const std::exception& error) {
    message = std::string(error.what()) + '\0';
  } catch (...) {
    message = std::string("a callback failed while reading") + '\0';
  }
  const std::vector<char> messages = gather<char>(message);
  if (!messages.empty()) throw Error(messages.data());
}

}  // namespace grnm::io
