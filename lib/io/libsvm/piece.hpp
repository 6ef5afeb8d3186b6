#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <vector>

#include "io/libsvm/row_store.hpp"
#include "io/libsvm/unlabelled.hpp"
#include "io/npz/npz.hpp"
#include "io/text/input.hpp"
#include "io/text/preamble.hpp"

namespace grnm::io {

/// What one rank reads of one file: the lines that start in one of `parts` equal byte ranges.
struct Piece {
  std::filesystem::path path{};
  std::int64_t file = 0;  ///< Its place in the list.
  int part = 0;
  int parts = 1;

  // Set by reading. Lines count from the start of the piece; part 0 includes the preamble.
  Preamble preamble{};
  bool whole = false;  ///< It was read to its end.
  bool empty = false;  ///< The file has no bytes.
  bool unsplit_pipe = false;
  Labelled looks_labelled = Labelled::yes;
  bool labelled = true;              ///< How it was read.
  std::shared_ptr<const Npz> npz{};  ///< An .npz that is open, and whose rows are not in the store.
  std::int64_t first_byte = 0;       ///< In the text.
  std::int64_t first_row = 0;        ///< In the store.
  std::int64_t rows = 0;
  std::int64_t lines = 0;
  NumberedLine first_weighted{};
};

/// The pieces for a rank. Those of all ranks, in order of rank, are the files in order.
std::vector<Piece> pieces_for(std::span<const std::filesystem::path> files, int rank, int ranks);

/// Appends the rows of `piece` to `store`, but only opens an .npz. Part 0 takes all of a pipe,
/// which has no ranges.
void read_piece(const ReadOptions& options, std::size_t chunk_bytes, const Heartbeat& heartbeat,
                Piece& piece, RowStore& store);

/// Appends the rows of the piece's .npz, if it has one, and closes it.
void copy_npz_rows(Piece& piece, RowStore& store);

}  // namespace grnm::io
