#pragma once

#include <cstddef>
#include <filesystem>
#include <grnm/io.hpp>
#include <span>

namespace grnm::io {

/// `read_libsvm` with a chosen chunk size, on which no result or message depends.
Dataset read_in_chunks(std::span<const std::filesystem::path> files, const ReadOptions& options,
                       std::size_t chunk_bytes);

}  // namespace grnm::io
