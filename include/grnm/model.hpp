#pragma once

#include <grnm/export.h>

#include <cstddef>
#include <cstdint>
#include <grnm/abi.hpp>
#include <grnm/constraints.hpp>
#include <grnm/data.hpp>
#include <grnm/own_loss.hpp>
#include <grnm/summary.hpp>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace grnm::inline GRNM_ABI {

/// `automatic` is logistic for exactly two distinct labels, and squared otherwise.
enum class Loss {
  automatic,
  squared,
  logistic,
  poisson,
  huber,
  squared_hinge,
  multinomial,
  gamma,
  tweedie,
  negative_binomial,
  binomial,
  quantile,
  hinge,
  cox,
  own  ///< The caller's: see OwnLoss.
};

GRNM_EXPORT std::string_view name(Loss loss);
GRNM_EXPORT Loss parse_loss(std::string_view text);

/// How the Cox loss approximates the likelihood of events at one time.
enum class Ties { efron, breslow };

GRNM_EXPORT std::string_view name(Ties ties);
GRNM_EXPORT Ties parse_ties(std::string_view text);

/// The cumulative hazard in one stratum of a Cox model: a step function that starts at 0.
struct BaselineHazard {
  double stratum = 0;
  double score =
      0;  ///< It is that of a row with this score. At z it is exp(z - score) times as much.
  std::vector<double> times{};    ///< Of the events, increasing.
  std::vector<double> hazards{};  ///< From each of those on.
};

/// A column of a table. One of numbers is one feature; any other is a feature for each level.
struct TableColumn {
  std::string name{};
  std::vector<std::string> levels{};  ///< Empty for numbers.
};

/// What standard errors need to know of a fit's options. The fits of a path share one.
struct FitRecord {
  bool intercept = true;
  bool standardize = false;
  std::vector<double> penalty_factors{};  ///< As in FitOptions.
  SparseRows differences{};               ///< As in FitOptions.
  /// The feature number of each column of those two; if empty, column j is feature j + 1.
  std::vector<std::int64_t> features{};
};

/// A linear model with one output, or one for each class or each column of y.
struct Model {
  Loss loss = Loss::squared;
  double l1 = 0;
  double l2 = 0;
  double delta = 1;                     ///< Of the Huber loss.
  std::vector<double> labels{};         ///< The classes, increasing; empty for regression.
  std::vector<double> intercepts{0.0};  ///< One an output.
  std::vector<std::int64_t> indices{};  ///< Increasing numbers of the features with a weight.
  std::vector<double> values{};         ///< values[i * outputs() + c]: indices[i], output c.
  std::vector<TableColumn> columns{};   ///< Those of a table, in the order of features 1, 2, ...
  double power = 1.5;                   ///< Of the Tweedie loss.
  double theta = 1;                     ///< Of the negative binomial loss.
  double quantile = 0.5;                ///< Of the quantile loss.
  Ties ties = Ties::efron;              ///< Of the Cox loss.
  std::vector<BaselineHazard> baselines{};  ///< Of a Cox model, by increasing stratum.
  double group_l1 = 0;
  double difference_l1 = 0;

  /// Where classes or strata are not numbers that a double holds, such as text or long ids, they
  /// are numbered 0, 1, ... in the Data and in the model, and number k stands for entry k of these.
  std::vector<std::string> class_names{};
  std::vector<std::string> stratum_names{};

  /// What the fitted rows had, which `check_data` compares new rows with.
  bool had_offsets = false;
  bool had_censoring = false;
  bool had_feature_zero = false;

  /// The logarithms of the `hazards` of each baseline. Empty unless the fitted scores lie so far
  /// apart that some of those hazards overflow or vanish.
  std::vector<std::vector<double>> log_hazards{};

  double difference_l2 = 0;
  /// Of `Loss::own`, for `evaluate` and `infer`. No file keeps it: a loaded model has scores only.
  OwnLoss own_loss{};

  bool had_start = false;
  bool had_exposure = false;
  std::vector<std::string> target_names{};    ///< The columns of a table that held y.
  std::shared_ptr<const FitRecord> record{};  ///< Null if it is not known, as in an older file.
  /// The rows, counted from 0, that `Separated::drop` left out. Standard errors leave them out too.
  std::vector<std::int64_t> dropped_rows{};

  [[nodiscard]] std::size_t outputs() const { return intercepts.size(); }
};

/// The names of features 1, 2, ..., as "age" or "region[north]"; empty if there are no `columns`.
GRNM_EXPORT std::vector<std::string> feature_names(const Model& model);

/// The names that go with the numbers of some rows. Each is as the like-named member of Model.
struct Names {
  std::vector<TableColumn> columns{};
  std::vector<std::string> class_names{};
  std::vector<std::string> stratum_names{};
  std::vector<std::string> target_names{};
};

struct Fit {
  Model model{};
  Summary summary{};
};

enum class Prediction {
  response,       ///< The label of a classifier, else the mean of each output; row after row.
  probabilities,  ///< One for each label, row after row. Logistic and multinomial only.
  scores          ///< x'w + b + offset: one for each output, row after row.
};

/// Features that the model does not know count as zero. `data.y` is not used.
GRNM_EXPORT std::vector<double> predict(const Model& model, const Data& data,
                                        Prediction what = Prediction::response);

/// For a Cox model, each row's chance of lasting beyond each of `times`, row after row.
GRNM_EXPORT std::vector<double> survival(const Model& model, const Data& data,
                                         std::span<const double> times);

struct Metric {
  std::string name;
  double value;  ///< NaN where the data leaves it undefined, as `auc` on one class.
};

/// The metrics that fit the model's loss, weighted by `data.weights`.
GRNM_EXPORT std::vector<Metric> evaluate(const Model& model, const Data& data);

/// What new rows are for.
enum class Use {
  evaluation,
  response,  ///< `predict`, with Prediction::response.
  scores     ///< Any other prediction, or `survival`.
};

/// Warnings of ways in which `data` does not seem to suit the fit: another index base, labels that
/// the model lacks, forgotten offsets or events, and relative risks beyond the range of a double.
GRNM_EXPORT std::vector<std::string> check_data(const Fit& fit, const Data& data, Use use);

}  // namespace grnm::inline GRNM_ABI
