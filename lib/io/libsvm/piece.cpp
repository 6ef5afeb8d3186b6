#include "io/libsvm/piece.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "core/threads.hpp"
#include "io/fault.hpp"
#include "io/libsvm/append_rows.hpp"
#include "io/libsvm/pipeline.hpp"

namespace grnm::io {
namespace {

// Reading and appending are serial and about a quarter of the work, so more threads only wait.
constexpr int most_useful_threads = 8;

constexpr std::size_t long_line_bytes = std::size_t{1} << 20;

// How much of a file shows whether its rows have labels.
constexpr std::size_t head_bytes = std::size_t{1} << 16;

void read_rows(ChunkReader& reader, int threads, Piece& piece, RowStore& store) {
  struct Slot {
    Chunk chunk;
    Block block;
  };
  std::vector<Slot> slots(threads == 1 ? 1 : 3 * threads);
  const auto consume = [&](std::size_t slot) {
    const Block& block = slots[slot].block;
    store.append(block);
    if (block.census.weighted_rows > 0 && piece.first_weighted.number == 0) {
      piece.first_weighted = block.first_weighted;
      piece.first_weighted.number += piece.lines;
    }
    piece.rows += std::ssize(block.labels);
    piece.lines += block.lines;
    // Otherwise every slot would come to hold room for the longest line.
    if (slots[slot].chunk.text.size() > long_line_bytes) slots[slot] = {};
  };
  try {
    run_pipeline({[&](std::size_t slot) { return reader.next(slots[slot].chunk); },
                  [&](std::size_t slot) {
                    parse_chunk(slots[slot].chunk, piece.labelled, slots[slot].block);
                  },
                  consume},
                 slots.size(), threads);
  } catch (const Fault& fault) {
    throw fault.after(piece.lines);
  }
}

// For a compressed file, this costs a pass of its own.
Range byte_range(const std::filesystem::path& file, const Heartbeat& heartbeat,
                 std::int64_t data_begin, const Piece& piece) {
  const std::int64_t size =
      Input(file, heartbeat, thread_count()).skip(std::numeric_limits<std::int64_t>::max());
  const Range range = share(std::max<std::int64_t>(size - data_begin, 0), piece.part, piece.parts);
  return {data_begin + range.begin, data_begin + range.end};
}

// The line that holds the byte before the range belongs to an earlier piece.
void skip_first_line(ChunkReader& reader) {
  if (Chunk chunk; reader.next(chunk)) {
    std::string_view rest = chunk.text;
    take_line(rest);
    reader.put_back(chunk, rest.size());
  }
}

// The rows among the first bytes of a text. The last line of a longer text may be cut off.
std::string_view rows_in_head(std::string_view head, const Preamble& preamble) {
  if (head.size() == head_bytes) head = head.substr(0, head.find_last_of(" \t\r\n") + 1);
  for (std::int64_t line = 0; line < preamble.lines && !head.empty(); ++line) take_line(head);
  return head.empty() ? preamble.first_data : head;
}

std::vector<Piece> divide(std::span<const std::filesystem::path> files, int rank, int ranks) {
  const std::int64_t count = std::ssize(files);
  std::vector<Piece> pieces;
  if (count >= ranks) {
    const Range mine = share(count, rank, ranks);
    for (std::int64_t file = mine.begin; file < mine.end; ++file)
      pieces.push_back({.path = files[file], .file = file});
    return pieces;
  }
  for (int file = 0; file < count; ++file) {
    const Range group = share(ranks, file, static_cast<int>(count));
    if (rank < group.begin || rank >= group.end) continue;
    pieces.push_back({.path = files[file],
                      .file = file,
                      .part = static_cast<int>(rank - group.begin),
                      .parts = static_cast<int>(group.size())});
  }
  return pieces;
}

}  // namespace

// Only rank 0 has standard input, so it also takes the files before that.
std::vector<Piece> pieces_for(std::span<const std::filesystem::path> files, int rank, int ranks) {
  const auto last = std::find_if(files.rbegin(), files.rend(), is_standard_input);
  const std::int64_t own = files.rend() - last;
  if (own <= 1 || ranks == 1) return divide(files, rank, ranks);
  std::vector<Piece> pieces =
      rank == 0 ? divide(files.first(own), 0, 1) : divide(files.subspan(own), rank - 1, ranks - 1);
  for (Piece& piece : pieces) {
    if (rank > 0) piece.file += own;
    piece.unsplit_pipe = piece.file == own - 1;
  }
  return pieces;
}

void copy_npz_rows(Piece& piece, RowStore& store) {
  const std::shared_ptr<const Npz> npz = std::move(piece.npz);
  if (!npz) return;
  const Range rows = share(npz->data().x.rows, piece.part, piece.parts);
  append_rows(npz->data(), rows, store);
  piece.rows = rows.size();
  if (piece.part == 0) store.census.long_labels += npz->long_labels();
}

void read_piece(const ReadOptions& options, std::size_t chunk_bytes, const Heartbeat& heartbeat,
                Piece& piece, RowStore& store) {
  const std::filesystem::path& file = piece.path;
  piece.first_row = store.rows();
  if (is_stream(file)) {
    if (piece.part > 0) return;
    piece.unsplit_pipe |= std::exchange(piece.parts, 1) > 1;
  }
  Input input(file, heartbeat, thread_count());
  if (is_npz(input.text())) {
    piece.npz = std::make_shared<Npz>(input, options.labels, heartbeat);
    return;
  }
  refuse_other_kinds(input.text(), "LIBSVM text");
  const std::string head(input.text().peek(head_bytes));
  piece.empty = head.empty();
  ChunkReader reader(input.text(), chunk_bytes);
  const Preamble preamble = skip_preamble(reader);
  piece.looks_labelled = has_labels(rows_in_head(head, preamble), options.classes);
  piece.labelled = options.labels == RowLabels::unknown ? piece.looks_labelled == Labelled::yes
                                                        : options.labels == RowLabels::present;
  const bool small = input.plain() && !is_stream(file) &&
                     stored_size(file) < static_cast<std::int64_t>(2 * chunk_bytes);
  const int threads = small ? 1 : std::min(thread_count(), most_useful_threads);

  if (piece.part == 0) {
    piece.preamble = preamble;
    piece.lines = preamble.lines;
    // At least the first row, so that the piece which has the preamble can judge it.
    const std::int64_t first = reader.position();
    if (piece.parts > 1) reader.stop_at(byte_range(file, heartbeat, first + 1, piece).end);
    read_rows(reader, threads, piece, store);
    return;
  }
  const Range range = byte_range(file, heartbeat, reader.position() + 1, piece);
  Input again(file, heartbeat, thread_count());
  ChunkReader tail(again.text(), chunk_bytes, again.skip(range.begin - 1));
  tail.stop_at(range.end);
  skip_first_line(tail);
  piece.first_byte = tail.position();
  read_rows(tail, threads, piece, store);
}

}  // namespace grnm::io
