#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "io/output.hpp"

// As much of the zip format as NumPy writes: members that are stored or deflated, and 64-bit sizes.
namespace grnm::io {

struct ZipMember {
  std::string_view bytes;  ///< As they are in the archive.
  std::uint64_t size;
  std::uint32_t checksum;
  bool deflated;
};

/// The members by name. Their content is not checked.
std::map<std::string, ZipMember> zip_members(std::string_view archive);

/// The content of a deflated member.
std::string inflated(const ZipMember& member);

/// The CRC-32 of `bytes`, on all threads. `inspect` sees each piece while it is in the cache;
/// pieces begin at multiples of 8 bytes. `poll` is called often, on the calling thread.
std::uint32_t checksum_of(std::string_view bytes, std::uint32_t before = 0,
                          const std::function<void(std::string_view)>& inspect = {},
                          const std::function<void()>& poll = {});

/// Writes stored members, each at a multiple of 64 bytes.
class ZipWriter {
 public:
  explicit ZipWriter(Output& output) : output_(output) {}

  /// The member's content is its pieces, joined.
  void add(std::string_view name, const std::vector<std::string_view>& pieces);
  void finish();

 private:
  void write(std::string_view bytes);

  Output& output_;
  std::uint64_t written_ = 0;
  std::uint64_t members_ = 0;
  std::string directory_;
};

}  // namespace grnm::io
