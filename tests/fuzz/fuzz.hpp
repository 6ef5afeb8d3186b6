#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <stdexcept>
#include <string>

#include "io/descriptor.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size);

namespace grnm::testing {

/// Anything but a grnm::Error ends the run as a finding.
inline void require(bool holds, const char* what) {
  if (!holds) throw std::logic_error(what);
}

class MemoryFile {
 public:
  MemoryFile() = default;
  MemoryFile(const std::uint8_t* bytes, std::size_t size) {
    require(size == 0 || write(descriptor_.get(), bytes, size) == static_cast<ssize_t>(size),
            "the input is stored");
  }

  [[nodiscard]] std::filesystem::path path() const {
    return "/proc/self/fd/" + std::to_string(descriptor_.get());
  }

 private:
  io::Descriptor descriptor_{memfd_create("fuzz", 0)};
};

}  // namespace grnm::testing
