#pragma once

#include <filesystem>
#include <grnm/bench.hpp>
#include <grnm/fit.hpp>
#include <grnm/inference.hpp>
#include <grnm/io.hpp>
#include <grnm/table.hpp>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace grnm::cli {

using Path = std::filesystem::path;

enum class Command { fit, predict, path, cv, bench, info, show, table, convert };

/// Whether the command's first argument is a model.
constexpr bool takes_model(Command command) {
  return command == Command::predict || command == Command::show || command == Command::table;
}

/// A bound on the weights: one number for all of them, or a file with one for each.
using Bound = std::variant<std::monostate, double, Path>;

/// Something for each row: a file with a line for each, or a column of the table.
struct Side {
  Path file{};
  std::string column{};

  [[nodiscard]] bool empty() const { return file.empty() && column.empty(); }
};

/// `start` and `iterate` are a model that is read and one that is written. They may be one file:
/// that is how a job is resumed in place.
enum class Access { none, read, write, start, iterate };

struct FileUse {
  std::string flag;
  Path file;
  Access access;

  [[nodiscard]] bool writes() const { return access == Access::write || access == Access::iterate; }
};

/// What only `bench` takes. Each value of a penalty is a problem.
struct RaceSettings {
  BenchOptions options;
  bool each = false;
  std::vector<double> l1, l1_rel, l2, group_l1, difference_l1;
  std::vector<Path> outside;
  Path profile;
};

/// What the command line asks for. A path is empty if its flag was not given.
struct Settings {
  Command command = Command::fit;
  bool json = false;
  bool quiet = false;

  std::vector<FileUse> files;  ///< All that are named below.

  std::vector<Path> data;
  std::optional<RowLabels> labels;
  std::optional<Layout> layout;
  Path model;          ///< To predict with, or to start from.
  TableOptions table;  ///< But for the columns that a Side names.
  Side weights;
  Side offsets;
  Side exposure;
  std::vector<Side> clusters;
  Side fold_of_row;
  bool folds_by_query = false;
  std::vector<Side> targets;
  Side events;
  Side start;
  Side strata;
  NamedOptions named;               ///< But for the groups,
  ByName<std::string> group_names;  ///< which have names here.
  Path penalty_factors;
  Path groups;
  Path group_factors;
  Bound lower;
  Bound upper;
  Path constraints;
  Bound constraint_lower;
  Bound constraint_upper;
  Bound differences;  ///< The order of a chain, or a file of rows.
  std::optional<double> difference_l1;
  std::optional<double> difference_l2;

  Path output;
  ModelFormat model_format = ModelFormat::grnm;
  Path trace;
  Path plot;
  Path coefficients;
  Path covariance;
  Path predictions;
  Path checkpoint;
  double checkpoint_seconds = 10;

  FitOptions fit;
  bool c1_from_bound = false;
  PathOptions path;
  CvOptions cv;
  InferenceOptions inference;
  std::vector<std::string> features;  ///< Those that a table is for; empty for all.
  Prediction prediction = Prediction::response;
  std::vector<double> survival_times;
  RaceSettings race;
  std::optional<std::size_t> top;  ///< How many weights to show, from the largest down.
};

/// `grnm-mpi` has the commands `fit` and `path` only.
enum class Program { grnm, grnm_mpi };

/// The settings, or the text that --help or --version asks for. Bad usage throws an OptionError.
std::variant<Settings, std::string> parse_arguments(int argc, char** argv, Program program);

}  // namespace grnm::cli
