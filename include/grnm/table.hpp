#pragma once

#include <grnm/export.h>

#include <cstdint>
#include <filesystem>
#include <grnm/abi.hpp>
#include <grnm/data.hpp>
#include <grnm/fit.hpp>
#include <grnm/io.hpp>
#include <grnm/model.hpp>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

namespace grnm::inline GRNM_ABI {

/// Values that go by the names of columns, or of features such as "region[north]".
template <class T>
using ByName = std::vector<std::pair<std::string, T>>;

/// The rows of a table. A column of numbers is one feature, and any other has one for each level.
struct TableData : Dataset {
  Names names{};
  std::vector<Labels> labels{};  ///< One for each of `TableOptions::labels`.
};

/// Gives a model the names of the rows that it was fitted to, so that it can read other tables.
GRNM_EXPORT void set_names(Model& model, const Names& names);

// ---- CSV and TSV ----

/// What the columns of a file are for. Each that is named for no other use is a feature.
struct TableOptions {
  std::vector<std::string> targets{};      ///< They hold y. Those of the `model` by default.
  std::vector<std::string> categorical{};  ///< These have levels, whatever their cells look like.
  std::vector<std::string> drop{};
  /// The levels of some categorical columns, in their order. Other levels are sorted.
  ByName<std::vector<std::string>> levels{};

  /// Each names the column for the like-named member of Data, or is empty.
  std::string weights{};
  std::string offsets{};
  std::string exposure{};
  std::string events{};
  std::string start{};
  std::string strata{};
  std::vector<std::string> labels{};  ///< Columns of clusters or folds.

  char separator = 0;  ///< By default the comma, semicolon, tab, bar or space that the file uses.
  char decimal = 0;    ///< By default the point or the comma, whichever the numbers show.

  Loss loss = Loss::automatic;  ///< It decides whether a target may be text.
  /// If set, the features, classes and strata are this model's, and other columns are ignored.
  const Model* model = nullptr;
};

/// Reads text with a header, plain or compressed; "-" is standard input. Of the ReadOptions it
/// takes the progress, the interrupt and the layout.
GRNM_EXPORT TableData read_table(const std::filesystem::path& file, const TableOptions& options,
                                 const ReadOptions& reading = {});

/// Reads several files as the rows of one table. Their columns are matched by name.
GRNM_EXPORT TableData read_table(std::span<const std::filesystem::path> files,
                                 const TableOptions& options, const ReadOptions& reading = {});

/// Whether a file is text in some other form than LIBSVM's. A pipe is not looked at, and is not.
GRNM_EXPORT bool is_table(const std::filesystem::path& file);

// ---- Tables in memory ----

struct NumberCells {
  std::span<const double> values{};  ///< NaN is a missing value.
  /// If set, the values are those of these increasing rows, and the other rows have 0.
  std::optional<std::span<const std::int32_t>> rows{};
};

/// `text` sorts by code point. `value` puts the levels that are numbers first, by size.
enum class LevelOrder { given, text, value };

struct LevelCells {
  std::span<const std::int32_t> codes{};  ///< Row i has levels[codes[i]]; -1 is a missing value.
  std::vector<std::string> levels{};      ///< Equal ones are one level. Unused ones are none.
  LevelOrder order = LevelOrder::given;
};

struct ColumnView {
  std::string name{};
  std::variant<NumberCells, LevelCells> cells{};
};

struct TableView {
  std::int64_t rows = 0;
  std::vector<ColumnView> columns{};
  std::span<const double> weights{};  ///< If given, the rows of weight 0 may lack values.
};

/// The matrix of a table, and the names of its columns. With `fitted` columns, the table has those
/// in their order, and a level that they lack counts as zero, with a warning. Of the ReadOptions it
/// takes the layout.
GRNM_EXPORT TableData encode(const TableView& table, std::span<const TableColumn> fitted = {},
                             const ReadOptions& options = {});

struct ColumnMatch {
  std::vector<std::int64_t> places{};  ///< Of each fitted column. Empty to take all in their order.
  std::string warning{};
};

/// Finds the fitted columns by name among those given, or throws an Error. `or_in_order` takes a
/// table with other names in its order, with a warning, unless a column with a known name has
/// moved.
GRNM_EXPORT ColumnMatch match_columns(std::span<const std::string> fitted,
                                      std::span<const std::string> given, bool or_in_order);

/// Whether a sparse matrix is like hashed features: a vast width, and few columns that hold a
/// value.
GRNM_EXPORT bool is_mostly_unused(const MatrixView& x);

/// The same rows without the empty columns of a sparse matrix. `features` numbers the others. It
/// views the arrays of `data`, but for the indices or offsets.
GRNM_EXPORT Dataset without_unused_columns(const Data& data);

// ---- Labels ----

/// Whether a fit takes a y with these named labels as classes. If not, and they are not
/// `also_numbers`, it throws an Error, as it does if the loss needs another count of classes.
GRNM_EXPORT bool takes_as_classes(Loss loss, std::span<const std::string> names, bool also_numbers);

/// Renumbers labels as a model does that has these names for its numbers, or none. A label that the
/// model lacks gets a number that it lacks. NaN stays.
GRNM_EXPORT void renumber(Labels& labels, std::span<const std::string> names);

// ---- Options by name ----

/// A column's name stands for all of its levels. A later entry goes before an earlier one, and the
/// features that are not named keep what the FitOptions have.
struct NamedOptions {
  ByName<double> penalty_factors{};
  ByName<double> lower{};
  ByName<double> upper{};
  /// Each column that is not named is a group, with a number above these.
  ByName<std::int64_t> groups{};
  /// 1 if the weights of a column's levels rise, and -1 if they fall. For one feature, its sign.
  ByName<int> monotone{};
  ByName<int> differences{};       ///< The order of the differences along a column's levels.
  ByName<std::string> baseline{};  ///< The level whose weight is held at zero.
};

/// Completes the options for a table with these columns. An array with an entry for each column
/// gets one for each feature, a column's levels are one group by default, and the `named` options
/// are added. An unknown name throws an OptionError that offers the nearest.
GRNM_EXPORT void apply_names(std::span<const TableColumn> columns, const NamedOptions& named,
                             FitOptions& options, const PathOptions& path_options = {});

/// For each name, the columns of the matrix that it stands for, counted from 0. `option` is what
/// an OptionError calls the list.
GRNM_EXPORT std::vector<std::vector<std::int64_t>> find_features(
    std::span<const TableColumn> columns, std::span<const std::string> names,
    std::string_view option);

// ---- Weights as text ----

/// The aligned lines of a table of weights. Each of the `numbers` is a heading and a number for
/// each name, and so are the `outputs` unless they are empty. Empty headings take no line.
GRNM_EXPORT std::vector<std::string> weight_lines(std::span<const std::string> names,
                                                  std::span<const std::string> outputs,
                                                  const ByName<std::vector<double>>& numbers);

}  // namespace grnm::inline GRNM_ABI
