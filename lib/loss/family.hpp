#pragma once

#include <array>
#include <grnm/model.hpp>
#include <memory>
#include <optional>

#include "core/types.hpp"
#include "loss/kink.hpp"

namespace grnm {

/// The most rows in a Chunk, but for LossTraits::block_rows: their arrays stay in the first-level
/// cache between loops.
inline constexpr Count chunk_rows = 256;
using ChunkArray = std::array<double, chunk_rows>;

/// Consecutive rows. An array with a value for each output has output c of row i at c * stride + i.
struct Chunk {
  Count count;
  Count stride;
  int outputs;
  const double* y;  ///< The target, -1 or 1 for two classes, or the number of the class.

  /// These serve only to check the caller's own loss, and to name a row where it fails.
  const double* weights = nullptr;
  Count first_row = -1;  ///< Among the rows of all processes; negative if it is not known.
};

enum class Targets { numbers, two_classes, classes };

/// The shape of the loss's Hessian in the scores.
enum class ScoreHessian {
  diagonal,   ///< `curvature` holds its diagonal.
  softmax,    ///< diag(p) - pp' within each row, where `curvature` holds p.
  risk_sets,  ///< It couples the rows; see RiskSets.
};

/// What a metric computes; regression/metrics.cpp has the formulas.
enum class Measure { accuracy, auc, mean_loss, rmse, mae, r2, deviance, d2, concordance };

struct NamedMeasure {
  const char* name;
  Measure measure;
};

/// The number that selects one loss of a family, as the Huber loss's delta does.
struct Parameter {
  const char* name;
  double Model::*value;
};

/// The factor by which the variance of y exceeds what the loss implies, as a log-likelihood.
enum class Dispersion {
  one,
  estimated,
  undefined,  ///< The loss is not a likelihood.
};

struct LossTraits {
  std::string_view name;
  std::optional<Parameter> parameter{};
  Targets targets = Targets::numbers;
  ScoreHessian hessian = ScoreHessian::diagonal;
  bool has_probabilities = false;  ///< The softmax of the scores, or of 0 and the score.
  bool several_outputs = false;    ///< y may have several columns, whose losses add up.
  bool quadratic = false;
  bool translates = false;                ///< It depends on z - y alone.
  bool has_recession_directions = false;  ///< It can fall for ever without reaching its infimum.
  bool closed_form_intercept = true;      ///< best_constant() is the minimiser, without offsets.
  bool chi_square_bound = false;       ///< Its Fenchel gap is below (theta - slope)^2 / curvature.
  bool piecewise_linear = false;       ///< It has no curvature, and Family::kink describes it.
  double linear_beyond = infinity;     ///< The size of z - y from which it is linear in that.
  double curvature = infinity;         ///< A bound on its second derivative,
  double third_derivative = infinity;  ///< and on its third.
  Dispersion dispersion = Dispersion::one;
  Ties ties = Ties::efron;  ///< With risk sets.
  bool margins = false;     ///< There are two labels, and the loss of each is flat on one side.
  bool smooth_curvature = false;  ///< It has no jumps, though no `third_derivative` is known.

  /// It is the caller's function. It may throw, it gets the labels as they are, and what these
  /// traits say of its shape is what a sample showed.
  bool own = false;
  bool has_conjugate = true;  ///< Without one the gap is the solver's estimate, and is not shown.
  Count block_rows = chunk_rows;  ///< The longest Chunk that it takes.
};

/// A convex, non-negative loss of the score z, and all that depends on the choice of it.
/// It is evaluated a chunk at a time, and without the rows' weights.
class Family {
 public:
  explicit Family(LossTraits traits) : traits_(traits) {}
  virtual ~Family() = default;

  [[nodiscard]] const LossTraits& traits() const { return traits_; }

  /// The labels that the loss takes, if `y` is not among them; else null.
  [[nodiscard]] virtual const char* outside_domain(double /*y*/) const { return nullptr; }

  /// The mean that a score predicts. A classifier predicts a label instead.
  [[nodiscard]] virtual double inverse_link(double z) const = 0;

  /// The probability of each class, from the scores of one row. Throws an OptionError by default.
  virtual void probabilities(ConstSpan z, Span out) const;

  /// The best constant score, given the mean of y or the share of the output's class.
  [[nodiscard]] virtual double best_constant(double mean) const = 0;

  [[nodiscard]] virtual std::vector<NamedMeasure> metrics() const = 0;

  /// As R's logLik, for rows with these labels and positive weights, whose weighted losses sum to
  /// `loss`. Any dispersion is found from that sum. None if the loss gives no likelihood.
  [[nodiscard]] virtual std::optional<double> log_likelihood(ConstSpan /*y*/, ConstSpan /*weights*/,
                                                             double /*loss*/) const {
    return {};
  }

  /// LIBLINEAR's name for a model that predicts as this one does; null if it has none.
  [[nodiscard]] virtual const char* liblinear_solver(bool /*l1*/) const { return nullptr; }

  /// One value a row; a slope and a curvature for each score.
  virtual void evaluate(const Chunk& chunk, const double* z, double* value, double* slope,
                        double* curvature) const = 0;

  /// The convex conjugate at theta, one value a row; infinite outside its domain.
  virtual void conjugate(const Chunk& chunk, const double* theta, double* value) const = 0;

  /// For the caller's own loss, in place of conjugate(): at least each row's loss(z) +
  /// conjugate(theta) - theta z.
  virtual void fenchel_gap(const Chunk& /*chunk*/, const double* /*z*/, const double* /*theta*/,
                           double* /*gap*/) const {}

  /// With recession directions: how fast each row moves, along dz, to where its loss is unbounded.
  virtual void recession_rate(const Chunk& /*chunk*/, const double* /*dz*/,
                              double* /*rate*/) const {}

  /// For a piecewise-linear loss: the loss of a row with this label, as a function of its score.
  [[nodiscard]] virtual Kink kink(double /*y*/) const { return {}; }

  /// How far past the edge of a conjugate's domain rounding alone may put theta: it went through
  /// a weight, its inverse and a scale, each of which costs at most two roundings.
  static constexpr double edge = 8 * epsilon;

 protected:
  /// The errors of the predicted mean, followed by the family's own metrics.
  static std::vector<NamedMeasure> regression_metrics(std::vector<NamedMeasure> own = {});

  /// Those of a loss that is half a deviance.
  static std::vector<NamedMeasure> deviance_metrics();

  /// For a log link: only a row whose label is zero gains for ever, as its score falls.
  static void zero_label_recession_rate(const Chunk& chunk, const double* dz, double* rate);

 private:
  LossTraits traits_;
};

/// The family of `model.loss`, with the model's parameter. Throws an OptionError for a bad one.
std::unique_ptr<Family> make_family(const Model& model);

/// The table of losses: each value of `Loss`, whose file defines `<value>_family`.
#define GRNM_FAMILIES(ROW) \
  ROW(squared)             \
  ROW(logistic)            \
  ROW(poisson)             \
  ROW(huber)               \
  ROW(squared_hinge)       \
  ROW(multinomial)         \
  ROW(gamma)               \
  ROW(tweedie)             \
  ROW(negative_binomial)   \
  ROW(binomial)            \
  ROW(quantile)            \
  ROW(hinge)               \
  ROW(cox)                 \
  ROW(own)

#define GRNM_DECLARE_FAMILY(loss) std::unique_ptr<Family> loss##_family(const Model& model);
GRNM_FAMILIES(GRNM_DECLARE_FAMILY)
#undef GRNM_DECLARE_FAMILY

}  // namespace grnm
