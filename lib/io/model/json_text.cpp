#include "io/model/json_text.hpp"

#include <algorithm>

#include "io/limits.hpp"
#include "io/text/lines.hpp"
#include "io/text/tokens.hpp"

namespace grnm::io {

std::string tidied(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::string_view line = take_line(text);
    const std::size_t comment = line.find('#', line.rfind('"') + 1);
    if (!content_of(line).empty()) result += normalized(line.substr(0, comment));
    result += '\n';
  }
  return result;
}

void check_nesting(std::string_view text) {
  int depth = 0;
  bool in_string = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (c == '"') in_string = !in_string;
    if (in_string) {
      if (c == '\\') ++i;
    } else if (c == ']' || c == '}') {
      --depth;
    } else if ((c == '[' || c == '{') && ++depth > limits::model_nesting) {
      throw Fault(fmt::format("nesting is past the limit of {} levels", limits::model_nesting));
    }
  }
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
