#include "io/model/json_text.hpp"

#include <algorithm>
#include <utility>

#include "io/limits.hpp"
#include "io/text/lines.hpp"
#include "io/text/tokens.hpp"

namespace grnm::io {

bool JsonScanner::pass(char& c) {
  if (is_line_end(c)) {
    place_ = Place::outside;
  } else if (place_ == Place::comment || (place_ == Place::outside && c == '#')) {
    place_ = Place::comment;
    c = ' ';
  } else if (place_ == Place::string) {
    if (c == '"' || c == '\\') place_ = c == '"' ? Place::outside : Place::escape;
  } else if (place_ == Place::escape || c == '"') {
    place_ = Place::string;
  } else if (c == ']' || c == '}') {
    depth_ = std::max(depth_ - 1, 0);
  } else if ((c == '[' || c == '{') && ++depth_ > limits::model_nesting) {
    throw Fault(fmt::format("nesting is past the limit of {} levels", limits::model_nesting));
  }
  return place_ == Place::string || place_ == Place::escape;
}

void JsonScanner::scan(std::span<char> text) {
  for (char& c : text) pass(c);
}

std::string tidied(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    JsonScanner scanner;
    std::string outside;
    for (char c : take_line(text)) {
      if (!scanner.pass(c)) {
        outside += c;
        continue;
      }
      if (!outside.empty()) result += normalized(std::exchange(outside, {}));
      result += c;
    }
    result += normalized(outside) + '\n';
  }
  return result;
}

Fault syntax_fault(std::string_view text, std::size_t bytes) {
  if (bytes >= text.size()) return Fault("the model is cut off: its JSON ends too early");
  constexpr std::size_t context = 30;
  const std::string_view before = text.substr(0, bytes - 1);
  text.remove_prefix(std::max(before.rfind('\n') + 1, std::max(bytes, context) - context));
  return Fault(fmt::format("the model is not valid JSON near {}", quote(take_line(text))),
               std::ranges::count(before, '\n') + 1);
}

}  // namespace grnm::io
