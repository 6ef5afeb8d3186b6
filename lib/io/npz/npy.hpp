#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace grnm::io {

/// One array in NumPy's .npy format, with one axis or none. It views the bytes of its member.
struct Npy {
  std::string_view header;
  std::string_view type;  ///< Without its byte order, as "f8".
  std::size_t item_bytes;
  std::string_view items;

  [[nodiscard]] std::int64_t size() const {
    return static_cast<std::int64_t>(items.size() / item_bytes);
  }
};

/// Throws a Fault whose text follows the array's name.
Npy parse_npy(std::string_view member);

/// What precedes the items. `shape` is a Python tuple.
std::string npy_header(std::string_view type, std::string_view shape);

}  // namespace grnm::io
