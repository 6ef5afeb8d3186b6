#include "io/libsvm/ranks.hpp"

#include <grnm/error.hpp>

namespace grnm::io {

std::vector<std::string> Ranks::gather(const std::vector<std::string>& mine) const {
  std::string joined;
  for (const std::string& text : mine) joined += text + '\0';
  const std::vector<char> bytes = gather<char>(joined);
  std::vector<std::string> all;
  for (std::size_t at = 0; at < bytes.size(); at += all.back().size() + 1)
    all.emplace_back(&bytes[at]);
  return all;
}

void Ranks::together(const std::function<void()>& body) const {
  if (size() == 1) return body();
  std::vector<std::string> failures;
  try {
    body();
  } catch (const std::bad_alloc&) {
    failures.emplace_back("out of memory while reading");
  } catch (const std::exception& error) {
    failures.emplace_back(error.what());
  } catch (...) {
    failures.emplace_back("a callback failed while reading");
  }
  failures = gather(failures);
  if (!failures.empty()) throw Error(failures.front());
}

}  // namespace grnm::io
