#include "io/libsvm/read.hpp"

#include <algorithm>
#include <exception>

#include "core/threads.hpp"
#include "io/fault.hpp"
#include "io/libsvm/columns.hpp"
#include "io/libsvm/doubts.hpp"
#include "io/libsvm/roll_call.hpp"
#include "io/libsvm/survey.hpp"

namespace grnm {
namespace io {
namespace {

// Ends this rank's reading, because another has failed and will say why.
struct CalledOff {};

std::vector<std::string> gather_texts(const std::vector<std::string>& mine, Reducer& ranks) {
  std::vector<char> bytes;
  for (const std::string& text : mine)
    bytes.insert(bytes.end(), text.c_str(), &text[text.size()] + 1);
  bytes = ranks.gather(std::move(bytes));
  std::vector<std::string> all;
  for (std::size_t at = 0; at < bytes.size(); at += all.back().size() + 1)
    all.emplace_back(&bytes[at]);
  return all;
}

// Every rank takes the same steps and makes the same collective calls, whatever befalls it.
class Reading {
 public:
  Reading(std::span<const std::filesystem::path> files, const ReadOptions& options)
      : options_(options),
        ranks_(options.communicator),
        pieces_(pieces_for(files, ranks_.rank(), ranks_.size())) {}

  Dataset run(std::size_t chunk_bytes) {
    read_pieces(chunk_bytes);
    if (in_place_) return *in_place_;
    const Survey survey(pieces_, *store_, ranks_);
    ranks_.check([&] { report_failure(survey); });
    std::vector<std::string> warnings;
    ranks_.check([&] { warnings = settle_doubts(pieces_, options_.labels, survey, *store_); });
    number_columns(*store_, survey, ranks_, [&] { poll_interrupt(); });
    const Survey::Totals& all = survey.totals();
    Dataset data;
    ranks_.check([&] {
      data = store_->finish(layout_for({all.rows, store_->columns, all.entries}));
    });
    if (all.census.unlabelled_rows > 0) data.y = {};
    data.warnings = gather_texts(warnings, ranks_);
    data.storage = store_;
    return data;
  }

 private:
  [[nodiscard]] Layout layout_for(const MatrixShape& shape) const {
    return options_.choose_layout ? options_.choose_layout(shape) : options_.layout;
  }

  // One process can use the arrays of one .npz, if they are what reading would build.
  void use_in_place(const std::shared_ptr<const Npz>& npz) {
    if (!npz || pieces_.size() > 1 || ranks_.size() > 1) return;
    if (npz->data().x.rows == 0 || !npz->sorted() || npz->long_labels() > 0) return;
    Dataset data = npz->data();
    MatrixView& x = data.x;
    const std::int64_t entries = std::ssize(x.values);
    if (data.features.empty() && too_scattered(x.columns, entries)) return;
    const Layout wanted = layout_for({x.rows, x.columns, entries, x.layout});
    const Layout dense = x.layout == Layout::csr ? Layout::row_major : Layout::column_major;
    if (wanted == dense && entries == x.rows * x.columns) x = {dense, x.rows, x.columns, x.values};
    data.storage = npz;
    if (x.layout == wanted) in_place_ = std::move(data);
  }

  void poll_interrupt() const {
    if (options_.interrupt && options_.interrupt()) throw Fault("reading was interrupted");
  }

  void read_pieces(std::size_t chunk_bytes) {
    const auto size = [&](const Piece& piece) { return stored_size(piece.path) / piece.parts; };
    std::int64_t total = 0;
    for (const Piece& piece : pieces_) total += size(piece);
    const auto endless = [&](const Piece& piece) { return is_stream(piece.path); };
    if (std::ranges::any_of(pieces_, endless)) total = 0;

    std::int64_t before = 0;
    std::int64_t done = 0;
    RollCall roll_call(ranks_);
    const Heartbeat heartbeat = [&](std::int64_t bytes) {
      if (roll_call.must_stop()) throw CalledOff{};
      poll_interrupt();
      done = std::max(done, total > 0 ? std::min(before + bytes, total) : before + bytes);
      if (options_.progress) options_.progress(done, total);
    };
    try {
      for (; pieces_read_ < pieces_.size(); ++pieces_read_, before = done) {
        Piece& piece = pieces_[pieces_read_];
        read_piece(options_, chunk_bytes, heartbeat, piece, *store_);
        use_in_place(piece.npz);
        if (!in_place_) copy_npz_rows(piece, *store_);
        piece.whole = true;
      }
    } catch (...) {
      failure_ = std::current_exception();
    }
    roll_call.finish(failure_ != nullptr);
  }

  void report_failure(const Survey& survey) const {
    if (!failure_) return;
    const Piece& piece = pieces_[pieces_read_];
    try {
      std::rethrow_exception(failure_);
    } catch (const CalledOff&) {
      return;
    } catch (const Fault& fault) {
      throw Error(survey.locate(fault, piece));
    } catch (const std::bad_alloc&) {
      throw Error(fmt::format("{}: out of memory after {} rows with {} entries",
                              input_name(piece.path), store_->rows(), store_->values.size()));
    }
  }

  const ReadOptions& options_;
  Reducer ranks_;
  std::vector<Piece> pieces_;
  std::shared_ptr<RowStore> store_ = std::make_shared<RowStore>();
  std::optional<Dataset> in_place_;
  std::size_t pieces_read_ = 0;
  std::exception_ptr failure_;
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

Dataset GRNM_ABI::read_libsvm(std::span<const std::filesystem::path> files,
                              const ReadOptions& options) {
  return io::read_in_chunks(files, options, io::default_chunk_bytes);
}

Dataset GRNM_ABI::read_libsvm(const std::filesystem::path& file, const ReadOptions& options) {
  return read_libsvm(std::span(&file, 1), options);
}

}  // namespace grnm
