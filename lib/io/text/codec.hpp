#pragma once

#include <memory>
#include <new>
#include <span>

namespace grnm::io {

/// Decodes one member of an archive, which may hold several, one after another.
class Codec {
 public:
  using Bytes = std::span<char>;
  enum class Step { more, finished, damaged, window_too_large };

  Codec() = default;
  Codec(const Codec&) = delete;
  Codec& operator=(const Codec&) = delete;
  virtual ~Codec() = default;

  /// Drops the bytes used from both spans. `in` is empty only at the end of the file: `more` with
  /// no output then means that the archive is cut off.
  virtual Step step(Bytes& in, Bytes& out) = 0;

 protected:
  static void require_memory(bool obtained) {
    if (!obtained) throw std::bad_alloc();
  }
};

/// Takes all members at once, since parallel compressors write one for each block.
std::unique_ptr<Codec> make_bzip2(int threads);

}  // namespace grnm::io
