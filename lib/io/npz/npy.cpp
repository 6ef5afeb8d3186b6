#include "io/npz/npy.hpp"

#include <bit>
#include <charconv>

#include "core/buffer.hpp"
#include "io/fault.hpp"
#include "io/text/tokens.hpp"

namespace grnm::io {
namespace {

constexpr std::string_view npy_mark = "\x93NUMPY";
constexpr char own_order = std::endian::native == std::endian::little ? '<' : '>';

// What stands between `open` and `close` after `key` in the header's dictionary.
std::string_view entry_of(std::string_view header, std::string_view key, char open, char close) {
  const std::size_t at = header.find(key);
  const std::size_t begin = at == std::string_view::npos ? at : header.find(open, at + key.size());
  const std::size_t end = begin == std::string_view::npos ? begin : header.find(close, begin + 1);
  if (end == std::string_view::npos) throw Fault("has a damaged header");
  return header.substr(begin + 1, end - begin - 1);
}

// A column, as (n, 1), counts as one axis.
std::uint64_t length_of(std::string_view shape) {
  std::uint64_t length = 1;
  const char* const end = shape.data() + shape.size();
  const std::string_view rest(std::from_chars(shape.data(), end, length).ptr, end);
  if (rest.empty() || rest == "," || rest == ", 1") return length;
  throw Fault(fmt::format("has the shape {}, but needs one axis", quote(shape)));
}

}  // namespace

Npy parse_npy(std::string_view member) {
  if (member.size() < 12 || !member.starts_with(npy_mark)) throw Fault("is not a NumPy array");
  const int length_bytes = member[6] == 1 ? 2 : 4;
  std::size_t length = 0;
  for (int k = length_bytes; k-- > 0;)
    length = length << 8 | static_cast<unsigned char>(member[8 + k]);
  const std::string_view header = member.substr(0, 8 + length_bytes + length);
  const std::string_view type = entry_of(header, "'descr':", '\'', '\'');
  std::uint16_t item_bytes = 0;
  if (type.size() > 2 && (type[0] == own_order || type[0] == '|')) {
    std::from_chars(type.data() + 2, type.data() + type.size(), item_bytes);
  }
  if (item_bytes == 0) throw Fault(fmt::format("has the type {}: save plain numbers", quote(type)));
  const Npy array{header, type.substr(1), item_bytes * (type[1] == 'U' ? 4U : 1U),
                  member.substr(header.size())};
  if (array.items.size() % array.item_bytes != 0 ||
      array.items.size() / array.item_bytes != length_of(entry_of(header, "'shape':", '(', ')'))) {
    throw Fault("is damaged: its length is not that of its shape");
  }
  return array;
}

std::string npy_header(std::string_view type, std::string_view shape) {
  std::string text = fmt::format("{{'descr': '{}{}', 'fortran_order': False, 'shape': {}, }}",
                                 type.front() == 'S' ? '|' : own_order, type, shape);
  text.resize(round_up(10 + text.size() + 1, 64) - 10, ' ');
  text.back() = '\n';
  return std::string(npy_mark) + '\1' + '\0' + static_cast<char>(text.size()) + '\0' + text;
}

}  // namespace grnm::io
