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
  /// one.
  std::vector<double> clusters{};
  double level = 0.95;      ///< Of the intervals.
  bool covariance = false;  ///< Whether to compute the whole matrix.

  /// Those of the fit, which a Model does not keep. By default it has an intercept unless that is
  /// 0.
  std::optional<bool> intercept{};
  bool standardize = false;
  std::vector<double> penalty_factors{};

  int threads = 0;
  Interrupt interrupt{};  ///< Interrupted work throws an Error.

  /// If given, the results are for these columns alone, in this order, and the work follows their
  /// number. They count from 0, and the one after the last is the intercept.
  std::vector<std::int64_t> columns{};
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
  std::vector<double> p{};  ///< Two-sided, from the normal distribution.
  std::vector<double> lower{};
  std::vector<double> upper{};
  std::vector<double> covariance{};   ///< Row after row; empty unless it was asked for.
  std::vector<double> dispersions{};  ///< One an output, where it is estimated; else empty.

  /// These columns have a weight, and NaN for the rest. The fit held the `excluded` at zero. The
  /// loss falls for ever along the `diverging`, among which the intercept may be.
  std::vector<std::int64_t> excluded{};
  std::vector<std::int64_t> diverging{};
};

/// Standard errors of a model with no l1 term, from the data that it was fitted to.
/// Throws an Error if the model is not the minimum for that data.
GRNM_EXPORT Inference infer(const Model& model, const Data& data,
                            const InferenceOptions& options = {});

}  // namespace grnm::inline GRNM_ABI
