#pragma once

#include <grnm/export.h>

#include <cstdint>
#include <grnm/abi.hpp>
#include <grnm/data.hpp>
#include <grnm/model.hpp>
#include <grnm/summary.hpp>
#include <optional>
#include <string_view>
#include <vector>

namespace grnm::inline GRNM_ABI {

/// `model` is the inverse of the Fisher information. `robust` is the sandwich estimator, HC0.
enum class ErrorKind { model, robust };

GRNM_EXPORT std::string_view name(ErrorKind kind);
GRNM_EXPORT ErrorKind parse_error_kind(std::string_view text);

struct InferenceOptions {
  ErrorKind kind = ErrorKind::model;
  /// A number for each row. If given, the errors are robust to dependence among rows that share
  /// one. Two for each row, row after row, cluster two ways: V1 + V2 - V12.
  std::vector<double> clusters{};
  double level = 0.95;      ///< Of the intervals.
  bool covariance = false;  ///< Whether to compute the whole matrix.

  /// Those of the fit, for a Model that has no `record`. By default it then has an intercept unless
  /// that is 0.
  std::optional<bool> intercept{};
  bool standardize = false;
  std::vector<double> penalty_factors{};

  int threads = 0;
  Interrupt interrupt{};  ///< Interrupted work throws an Error.

  /// If given, the results are for these columns alone, in this order, and the work follows their
  /// number. They count from 0, and the one after the last is the intercept.
  std::vector<std::int64_t> columns{};

  /// The small-sample factors of Stata and statsmodels, and t in place of the normal distribution.
  bool correction = false;
  bool exponentiate = false;  ///< Give the weights and their intervals as ratios.
  bool likelihood = false;    ///< Whether to compute the log-likelihood and AIC.
};

/// Each array runs output after output: an entry for each column, then one for the intercept;
/// or an entry for each of the `columns` of the options.
struct Inference {
  bool intercept = true;  ///< Whether the model has one.
  /// The columns, counted from 0, that others determine. All their entries are NaN.
  std::vector<std::int64_t> aliased{};
  /// The model's; with aliased columns, those that predict the same without them.
  std::vector<double> weights{};
  std::vector<double> standard_errors{};
  std::vector<double> z{};
  std::vector<double> p{};  ///< Two-sided; see `degrees_of_freedom`.
  std::vector<double> lower{};
  std::vector<double> upper{};
  std::vector<double> covariance{};   ///< Row after row; empty unless it was asked for.
  std::vector<double> dispersions{};  ///< One an output, where it is estimated; else empty.

  /// These columns have a weight, and NaN for the rest. The fit held the `excluded` at zero. The
  /// loss falls for ever along the `diverging`, among which the intercept may be.
  std::vector<std::int64_t> excluded{};
  std::vector<std::int64_t> diverging{};
  std::vector<std::int64_t> negative{};  ///< Two-way clusters gave these a negative variance.

  /// Of the t distribution that p and the intervals come from; none for the normal distribution.
  std::optional<double> degrees_of_freedom{};
  /// As R's. None unless they were asked for, and the loss is a likelihood.
  std::optional<double> log_likelihood{};
  std::optional<double> aic{};
};

/// Standard errors of a model with no l1 term, from the data that it was fitted to.
/// Throws an Error if the model is not the minimum for that data.
GRNM_EXPORT Inference infer(const Model& model, const Data& data,
                            const InferenceOptions& options = {});

}  // namespace grnm::inline GRNM_ABI
