#pragma once

#include <grnm/export.h>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <grnm/abi.hpp>
#include <grnm/communicator.hpp>
#include <grnm/data.hpp>
#include <grnm/model.hpp>
#include <grnm/summary.hpp>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace grnm::inline GRNM_ABI {

/// Rows that own their arrays: CSR, or the layout that was asked for. Sparse ones have 32-bit
/// indices and 64-bit offsets. Copies share the arrays.
/// `features` is empty when column j is feature j + 1; it lists the numbers when the file uses
/// index 0 or its indices are too scattered to give each a column.
struct Dataset : Data {
  std::vector<std::string> warnings{};
  std::shared_ptr<const void> storage{};
  /// A number for each row's `qid:`, negative if the row has none. Empty if no row has one.
  std::span<const std::int64_t> queries{};
};

/// Whether the rows of a file start with a label. If `unknown`, its first rows decide.
enum class RowLabels { present, absent, unknown };

/// What a reader knows of the matrix before it arranges it. The counts are over all processes.
struct MatrixShape {
  std::int64_t rows = 0;
  std::int64_t columns = 0;
  std::int64_t entries = 0;
  std::optional<Layout> mapped{};  ///< The sparse layout in which an .npz can be used in place.
};

struct ReadOptions {
  int threads = 0;  ///< 0 for OpenMP's default.
  /// Called from the calling thread. `total` is 0 when it is not known.
  std::function<void(std::int64_t bytes, std::int64_t total)> progress{};
  Interrupt interrupt{};  ///< An interrupted read throws an Error.
  /// If set, each process reads its own share of the rows, and all agree on the columns.
  Communicator* communicator = nullptr;

  Layout layout = Layout::csr;
  std::function<Layout(const MatrixShape&)> choose_layout{};  ///< If set, in place of `layout`.
  RowLabels labels = RowLabels::present;                      ///< Without them, `y` is empty.
  /// The labels that the rows may have, if known. They tell `label:weight` from `index:value`.
  std::vector<double> classes{};
};

/// Reads LIBSVM text, plain or compressed, or SciPy's sparse .npz; "-" is standard input.
GRNM_EXPORT Dataset read_libsvm(const std::filesystem::path& file, const ReadOptions& options = {});

/// Reads several files as the rows of one set.
GRNM_EXPORT Dataset read_libsvm(std::span<const std::filesystem::path> files,
                                const ReadOptions& options = {});

/// Writes LIBSVM text that reads back to the same bits, whole or not at all.
GRNM_EXPORT void write_libsvm(const Data& data, const std::filesystem::path& file);

/// Writes the rows as SciPy's sparse .npz, which `read_libsvm` maps into memory. A dense matrix is
/// written with its zeros.
GRNM_EXPORT void write_npz(const Dataset& data, const std::filesystem::path& file);

/// Reads a side file: one number a line. Bounds may be infinite; other numbers may not.
GRNM_EXPORT std::vector<double> read_numbers(const std::filesystem::path& file,
                                             bool allow_infinite = false);

/// Labels of strata, clusters, groups or folds. Distinct labels have distinct numbers.
struct Labels {
  std::vector<double> numbers{};  ///< The labels themselves if `names` is empty; else places in it.
  /// Given if a label is text, or a number too long for a double. Numbers come first, by value.
  std::vector<std::string> names{};
  std::vector<std::string> warnings{};
};

/// Reads a side file of one label a line. `expected` of them tell a heading from a first label.
GRNM_EXPORT Labels read_labels(const std::filesystem::path& file, std::int64_t expected);

enum class ModelFormat { grnm, liblinear };

/// Writes a model file, whole or not at all.
GRNM_EXPORT void save_model(const Fit& fit, const std::filesystem::path& file,
                            ModelFormat format = ModelFormat::grnm);

/// Reads a model file of either format.
GRNM_EXPORT Fit load_model(const std::filesystem::path& file);

/// Throws the Error that writing `file` would, as far as that can be told without touching it.
GRNM_EXPORT void check_writable(const std::filesystem::path& file);

/// Replaces `file` by `content`, whole or not at all.
GRNM_EXPORT void write_file(const std::filesystem::path& file, std::string_view content);

}  // namespace grnm::inline GRNM_ABI
