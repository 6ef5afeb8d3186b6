#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

#include "io/fault.hpp"

namespace grnm::io {

/// Follows JSON as it is read. It blanks out `#` comments, and refuses deep nesting at once:
/// nlohmann's own hook takes quadratic time on lists of objects.
class JsonScanner {
 public:
  void scan(std::span<char> text);

  /// Takes one character, and returns whether it is inside a string.
  bool pass(char& c);

 private:
  enum class Place { outside, string, escape, comment };
  Place place_ = Place::outside;
  int depth_ = 0;
};

/// Scanned text with the blanks, signs and line ends that data files may have, as plain JSON.
/// Strings stay as they are.
std::string tidied(std::string_view text);

/// For a parse that failed after `bytes` bytes.
Fault syntax_fault(std::string_view text, std::size_t bytes);

}  // namespace grnm::io
