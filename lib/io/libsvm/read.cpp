#include "io/libsvm/read.hpp"

#include <algorithm>
#include <exception>

#include "core/threads.hpp"
#include "io/fault.hpp"
#include "io/libsvm/columns.hpp"
#include "io/libsvm/piece.hpp"
#include "io/text/tokens.hpp"

namespace grnm {
namespace io {
namespace {

// What every rank learns of every piece.
struct Tally {
  std::int64_t file;
  std::int64_t part;
  std::int64_t rows;
  std::int64_t lines;
};

struct RankTotals {
  Census census;
  std::int64_t entries;
};

// Every rank takes the same steps and makes the same collective calls, whatever befalls it.
class Reading {
 public:
  Reading(std::span<const std::filesystem::path> files, const ReadOptions& options)
      : files_(files),
        options_(options),
        ranks_(options.communicator),
        pieces_(pieces_for(std::ssize(files), ranks_.rank(), ranks_.size())) {}

  Dataset run(std::size_t chunk_bytes) {
    read_pieces(chunk_bytes);
    exchange_tallies();
    ranks_.together([&] { report_failure(); });
    ranks_.together([&] {
      settle_weights();
      settle_preambles();
    });
    number_columns(*store_, census_, entries_, ranks_);
    return {store_->finish(), all_warnings(), store_};
  }

 private:
  [[nodiscard]] std::string name(const Piece& piece) const {
    return input_name(files_[piece.file]);
  }

  void read_pieces(std::size_t chunk_bytes) {
    const auto size = [&](const Piece& piece) {
      return stored_size(files_[piece.file]) / piece.parts;
    };
    std::int64_t total = 0;
    for (const Piece& piece : pieces_) total += size(piece);
    const auto endless = [&](const Piece& piece) { return is_stream(files_[piece.file]); };
    if (std::ranges::any_of(pieces_, endless)) total = 0;

    std::int64_t before = 0;
    std::int64_t done = 0;
    const Heartbeat heartbeat = [&](std::int64_t bytes) {
      if (options_.interrupt && options_.interrupt()) throw Fault("reading was interrupted");
      done = std::max(done, total > 0 ? std::min(before + bytes, total) : before + bytes);
      if (options_.progress) options_.progress(done, total);
    };
    try {
      for (; pieces_read_ < pieces_.size(); ++pieces_read_, before = done) {
        Piece& piece = pieces_[pieces_read_];
        read_piece(files_[piece.file], chunk_bytes, heartbeat, piece, *store_);
      }
    } catch (...) {
      failure_ = std::current_exception();
    }
  }

  void exchange_tallies() {
    std::vector<Tally> mine;
    mine.reserve(pieces_.size());
    for (const Piece& p : pieces_) mine.push_back({p.file, p.part, p.rows, p.lines});
    tallies_ = ranks_.gather<Tally>(mine);
    const RankTotals totals{store_->census, std::ssize(store_->values)};
    for (const RankTotals& other : ranks_.gather<RankTotals>({&totals, 1})) {
      census_ += other.census;
      entries_ += other.entries;
    }
  }

  // The sum of `field` over the first `parts` pieces of a file.
  [[nodiscard]] std::int64_t sum(std::int64_t Tally::*field, std::int64_t file, int parts) const {
    std::int64_t total = 0;
    auto tally = std::ranges::lower_bound(tallies_, file, {}, &Tally::file);
    for (; tally != tallies_.end() && tally->file == file && tally->part < parts; ++tally) {
      total += (*tally).*field;
    }
    return total;
  }

  [[nodiscard]] std::string locate(const Fault& fault, const Piece& piece) const {
    return fault.after(sum(&Tally::lines, piece.file, piece.part)).message(name(piece));
  }

  void report_failure() const {
    if (!failure_) return;
    const Piece& piece = pieces_[pieces_read_];
    try {
      std::rethrow_exception(failure_);
    } catch (const Fault& fault) {
      throw Error(locate(fault, piece));
    } catch (const std::bad_alloc&) {
      throw Error(fmt::format("{}: out of memory after {} rows with {} entries", name(piece),
                              store_->rows(), store_->values.size()));
    }
  }

  // "3:0.5 7:1" is a weighted row, or one that lost its label. Other rows may tell which.
  void settle_weights() {
    if (census_.weighted_rows == 0) return;
    store_->complete_weights();
    const auto weighted = [](const Piece& piece) { return piece.first_weighted.number > 0; };
    const auto piece = std::ranges::find_if(pieces_, weighted);
    if (census_.surely_weighted_rows > 0 || piece == pieces_.end()) return;
    std::int64_t rows = 0;
    for (const Tally& tally : tallies_) rows += tally.rows;
    const auto& [line, field] = piece->first_weighted;
    if (census_.weighted_rows < rows) {
      const auto cause = fmt::format(
          "the label is missing: the row starts with {}; if that is label:weight, give every row "
          "a weight",
          quote(field));
      throw Error(locate(Fault(cause, line), *piece));
    }
    if (piece->file == 0 && piece->part == 0) {
      warn(*piece, line, fmt::format("took {} and the like as label:weight", quote(field)));
    }
  }

  // Last to first, so that removing a row moves none that is still to be judged.
  void settle_preambles() {
    for (auto piece = pieces_.rbegin(); piece != pieces_.rend(); ++piece) {
      if (piece->part > 0) continue;
      const Preamble& preamble = piece->preamble;
      const std::int64_t rows = sum(&Tally::rows, piece->file, ranks_.size());
      if (rows == 0) throw Error(without_rows(preamble).message(name(*piece)));
      if (is_row_count(preamble.first_data, rows - 1)) {
        store_->erase_empty_row(piece->first_row);
        warn(*piece, preamble.lines + 1, fmt::format("skipped the count of rows, {}", rows - 1));
      }
      for (auto title = preamble.titles.rbegin(); title != preamble.titles.rend(); ++title) {
        warn(*piece, title->number,
             fmt::format("skipped {} as a title or counts line", quote(title->content)));
      }
      if (piece->parts < ranks_.size() && files_.size() == 1) {
        warn(*piece, 0, "a pipe cannot be split, so the first process holds all its rows");
      }
    }
  }

  static Fault without_rows(const Preamble& preamble) {
    if (preamble.titles.empty()) return Fault("is empty but for blanks and comments: no rows");
    return Fault(explain_bad_row(preamble.titles[0].content), preamble.titles[0].number);
  }

  // A lone number is also a valid row. Below 10 it is more likely a class than a count.
  static bool is_row_count(std::string_view line, std::int64_t rows_below) {
    return rows_below >= 10 && take_token(line) == std::to_string(rows_below) && line.empty();
  }

  void warn(const Piece& piece, std::int64_t line, const std::string& text) {
    warnings_.insert(0, Fault(text, line).message(name(piece)) + '\0');
  }

  [[nodiscard]] std::vector<std::string> all_warnings() const {
    const std::vector<char> joined = ranks_.gather<char>(warnings_);
    std::vector<std::string> warnings;
    for (std::size_t at = 0; at < joined.size(); at += warnings.back().size() + 1) {
      warnings.emplace_back(&joined[at]);
    }
    return warnings;
  }

  std::span<const std::filesystem::path> files_;
  const ReadOptions& options_;
  Ranks ranks_;
  std::vector<Piece> pieces_;
  std::shared_ptr<RowStore> store_ = std::make_shared<RowStore>();
  std::size_t pieces_read_ = 0;
  std::exception_ptr failure_;
  std::string warnings_;  // Each ends with a null.

  // Of all ranks.
  std::vector<Tally> tallies_;
  Census census_;
  std::int64_t entries_ = 0;
};

}  // namespace

Dataset read_in_chunks(std::span<const std::filesystem::path> files, const ReadOptions& options,
                       std::size_t chunk_bytes) {
  if (files.empty()) throw OptionError("no data file was given");
  const ThreadScope scope(options.threads);
  return naming_file(input_name(files.front()),
                     [&] { return Reading(files, options).run(chunk_bytes); });
}

}  // namespace io

Dataset read_libsvm(std::span<const std::filesystem::path> files, const ReadOptions& options) {
  return io::read_in_chunks(files, options, io::default_chunk_bytes);
}

Dataset read_libsvm(const std::filesystem::path& file, const ReadOptions& options) {
  return read_libsvm(std::span(&file, 1), options);
}

}  // namespace grnm
