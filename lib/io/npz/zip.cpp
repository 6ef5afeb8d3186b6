#include "io/npz/zip.hpp"

#include <zlib.h>
#ifdef GRNM_LIBDEFLATE
#include <libdeflate.h>
#endif

#include <algorithm>
#include <memory>

#include "core/buffer.hpp"
#include "core/threads.hpp"
#include "io/fault.hpp"
#include "io/limits.hpp"

namespace grnm::io {
namespace {

constexpr std::string_view member_header = "PK\3\4";
constexpr std::string_view directory_entry = "PK\1\2";
constexpr std::string_view directory_end = "PK\5\6";
constexpr std::string_view long_directory_end = "PK\6\6";
constexpr std::string_view long_end_locator = "PK\6\7";
// A 32-bit field with this value stands for a 64-bit one among the extra fields.
constexpr std::uint64_t see_extra = 0xFFFFFFFF;

void require_intact(bool holds) {
  if (!holds) throw Fault("the .npz archive is damaged: its directory does not match its content");
}

std::string_view slice(std::string_view bytes, std::uint64_t place, std::uint64_t length) {
  require_intact(place <= bytes.size() && length <= bytes.size() - place);
  return bytes.substr(place, length);
}

std::uint64_t field_at(std::string_view bytes, std::uint64_t place, int length) {
  std::uint64_t value = 0;
  for (int shift = 0; const unsigned char byte : slice(bytes, place, length)) {
    value |= std::uint64_t{byte} << shift;
    shift += 8;
  }
  return value;
}

// Pairs of a value and its length in bytes.
std::string fields(std::initializer_list<std::pair<std::uint64_t, int>> list) {
  std::string bytes;
  for (const auto& [value, length] : list) {
    for (int k = 0; k < length; ++k) bytes += static_cast<char>(value >> (8 * k));
  }
  return bytes;
}

std::string_view find_directory(std::string_view archive) {
  constexpr std::size_t longest_end = 22 + 0xFFFF;
  const std::size_t first = archive.size() - std::min(archive.size(), longest_end);
  const std::size_t found = archive.substr(first).rfind(directory_end);
  if (found == std::string_view::npos || archive.size() - first - found < 22) {
    throw Fault("the .npz archive is cut off or damaged: it has no directory at its end");
  }
  const std::size_t end = first + found;
  if (end < 20 || !archive.substr(end - 20).starts_with(long_end_locator)) {
    return slice(archive, field_at(archive, end + 16, 4), field_at(archive, end + 12, 4));
  }
  const std::string_view long_end = slice(archive, field_at(archive, end - 12, 8), 56);
  require_intact(long_end.starts_with(long_directory_end));
  return slice(archive, field_at(long_end, 48, 8), field_at(long_end, 40, 8));
}

ZipMember member_of(std::string_view archive, std::string_view entry, std::string_view name,
                    std::string_view extra) {
  while (extra.size() >= 4 && field_at(extra, 0, 2) != 1) {
    extra.remove_prefix(slice(extra, 0, 4 + field_at(extra, 2, 2)).size());
  }
  std::uint64_t next_long = 4;
  const auto wide_field = [&](int place) {
    const std::uint64_t value = field_at(entry, place, 4);
    return value != see_extra ? value : field_at(extra, std::exchange(next_long, next_long + 8), 8);
  };
  const std::uint64_t size = wide_field(24);
  const std::uint64_t stored = wide_field(20);
  const std::uint64_t place = wide_field(42);
  const std::string_view header = slice(archive, place, 30 + name.size());
  const std::uint64_t method = field_at(entry, 10, 2);
  require_intact(header.starts_with(member_header) && header.ends_with(name));
  if ((method != 0 && method != Z_DEFLATED) || (field_at(entry, 8, 2) & 1) != 0) {
    throw Fault("the .npz archive is damaged, encrypted, or not compressed as NumPy does it");
  }
  require_intact(method != 0 || size == stored);
  return {slice(archive, place + header.size() + field_at(header, 28, 2), stored), size,
          static_cast<std::uint32_t>(field_at(entry, 16, 4)), method != 0};
}

// libdeflate's is several times as fast, which counts beside a short solve.
std::uint32_t extend_checksum(std::uint32_t checksum, std::string_view bytes) {
#ifdef GRNM_LIBDEFLATE
  return libdeflate_crc32(checksum, bytes.data(), bytes.size());
#else
  return crc32_z(checksum, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
#endif
}

}  // namespace

std::map<std::string, ZipMember> zip_members(std::string_view archive) {
  std::map<std::string, ZipMember> members;
  for (std::string_view rest = find_directory(archive); !rest.empty();) {
    require_intact(rest.starts_with(directory_entry));
    const std::string_view name = slice(rest, 46, field_at(rest, 28, 2));
    const std::string_view extra = slice(rest, 46 + name.size(), field_at(rest, 30, 2));
    members.insert_or_assign(std::string(name), member_of(archive, rest, name, extra));
    const std::string_view entry =
        slice(rest, 0, 46 + name.size() + extra.size() + field_at(rest, 32, 2));
    // A comment that has grown would hide the entries after it.
    require_intact(entry.find(directory_entry, 46 + name.size() + extra.size()) ==
                   std::string_view::npos);
    rest.remove_prefix(entry.size());
  }
  return members;
}

std::string inflated(const ZipMember& member) {
  constexpr std::uint64_t greatest_expansion = 1032;  // Of the deflate format.
  require_intact(member.size / greatest_expansion <= member.bytes.size());
  if (real(member.size) > available_memory()) throw std::bad_alloc();
  std::string content(member.size, '\0');
  z_stream stream{};
  if (inflateInit2(&stream, -MAX_WBITS) != Z_OK) throw std::bad_alloc();
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(member.bytes.data()));
  stream.next_out = reinterpret_cast<Bytef*>(content.data());
  int result = Z_OK;
  while (result == Z_OK) {
    constexpr std::uint64_t most = 1U << 30;
    stream.avail_in = std::min<std::uint64_t>(member.bytes.size() - stream.total_in, most);
    stream.avail_out = std::min<std::uint64_t>(member.size - stream.total_out, most);
    result = inflate(&stream, Z_NO_FLUSH);
  }
  content.resize(stream.total_out);  // The checksum will tell if that is not all.
  inflateEnd(&stream);
  if (result == Z_MEM_ERROR) throw std::bad_alloc();
  return content;
}

std::uint32_t checksum_of(std::string_view bytes, std::uint32_t before,
                          const std::function<void(std::string_view)>& inspect,
                          const std::function<void()>& poll) {
  constexpr std::size_t piece = std::size_t{1} << 17;
  constexpr std::size_t batch = std::size_t{1} << 28;
  for (; !bytes.empty(); bytes.remove_prefix(std::min(batch, bytes.size()))) {
    if (poll) poll();
    const std::string_view now = bytes.substr(0, batch);
    const auto pieces = static_cast<std::int64_t>(round_up(now.size(), piece) / piece);
    const auto parts = static_cast<int>(std::clamp<std::int64_t>(pieces / 8, 1, thread_count()));
    std::vector<std::uint32_t> checksums(parts);
    const auto bytes_of = [&](int part) {
      const Range mine = share(pieces, part, parts);
      return now.substr(mine.begin * piece, mine.size() * piece);
    };
    run_parts(parts, [&](int part) {
      const std::string_view mine = bytes_of(part);
      for (std::size_t done = 0; done < mine.size(); done += piece) {
        checksums[part] = extend_checksum(checksums[part], mine.substr(done, piece));
        if (inspect) inspect(mine.substr(done, piece));
      }
    });
    for (int part = 0; part < parts; ++part) {
      before = crc32_combine(before, checksums[part], std::ssize(bytes_of(part)));
    }
  }
  return before;
}

void ZipWriter::write(std::string_view bytes) {
  output_.write(bytes);
  written_ += bytes.size();
}

void ZipWriter::add(std::string_view name, const std::vector<std::string_view>& pieces) {
  std::uint64_t size = 0;
  std::uint32_t checksum = 0;
  for (const std::string_view piece : pieces) {
    size += piece.size();
    checksum = checksum_of(piece, checksum);
  }
  // The version that reads 64-bit sizes; no flags; stored; the first moment of 1980.
  const std::string common = fields({{45, 2},
                                     {0, 2},
                                     {0, 2},
                                     {0, 2},
                                     {0x21, 2},
                                     {checksum, 4},
                                     {see_extra, 4},
                                     {see_extra, 4},
                                     {name.size(), 2}});
  directory_.append(directory_entry).append(fields({{45, 2}})).append(common);
  directory_.append(fields({{28, 2}, {0, 2}, {0, 8}, {see_extra, 4}})).append(name);
  directory_.append(fields({{1, 2}, {24, 2}, {size, 8}, {size, 8}, {written_, 8}}));
  ++members_;

  // An extra field of zeros, with the number that Android's zipalign gives it, aligns the content.
  const std::uint64_t unpadded = written_ + 30 + name.size() + 20 + 6;
  const std::uint64_t padding = round_up(unpadded, 64) - unpadded;
  write(std::string(member_header).append(common).append(fields({{26 + padding, 2}})).append(name));
  write(fields({{1, 2}, {16, 2}, {size, 8}, {size, 8}, {0xD935, 2}, {2 + padding, 2}, {64, 2}}));
  write(std::string(padding, '\0'));
  for (const std::string_view piece : pieces) write(piece);
}

void ZipWriter::finish() {
  const std::uint64_t start = written_;
  write(directory_);
  const std::uint64_t end = written_;
  write(long_directory_end);
  write(fields({{44, 8},
                {45, 2},
                {45, 2},
                {0, 8},
                {members_, 8},
                {members_, 8},
                {end - start, 8},
                {start, 8}}));
  write(long_end_locator);
  write(fields({{0, 4}, {end, 8}, {1, 4}}));
  write(directory_end);
  write(fields({{0, 4},
                {members_, 2},
                {members_, 2},
                {end - start, 4},
                {std::min(start, see_extra), 4},
                {0, 2}}));
}

}  // namespace grnm::io
