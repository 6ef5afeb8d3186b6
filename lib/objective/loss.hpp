#pragma once

#include <grnm/model.hpp>
#include <memory>

#include "core/types.hpp"

namespace grnm {

/// The most rows in a Chunk: their arrays stay in the first-level cache between loops.
inline constexpr Count chunk_rows = 256;

/// Consecutive rows. An array with a value for each output has output c of row i at c * stride + i.
struct Chunk {
  Count count;
  Count stride;
  int outputs;
  const double* y;  ///< The target, -1 or 1 for two classes, or the number of the class.
};

enum class Targets { real, counts, two_classes, classes };

struct LossTraits {
  Targets targets = Targets::real;
  bool quadratic = false;
  bool translates = false;      ///< It depends on z - y alone.
  bool recedes = false;         ///< It can fall for ever without reaching its infimum.
  bool exact_start = true;      ///< best_constant() is exact, when there are no offsets.
  double curvature = infinity;  ///< A bound on its second derivative,
  double jerk = infinity;       ///< and on its third.
};

/// A convex, non-negative loss of the score z, evaluated a chunk at a time and without weights.
class LossFunction {
 public:
  explicit LossFunction(LossTraits traits) : traits_(traits) {}
  virtual ~LossFunction() = default;

  [[nodiscard]] const LossTraits& traits() const { return traits_; }

  /// One value a row. With several outputs `curvature` is the p of the Hessian diag(p) - pp'.
  virtual void evaluate(const Chunk& chunk, const double* z, double* value, double* slope,
                        double* curvature) const = 0;

  /// The convex conjugate at theta, one value a row; infinite outside its domain.
  virtual void conjugate(const Chunk& chunk, const double* theta, double* value) const = 0;

  /// The best constant score, given the mean of y or the share of the output's class.
  [[nodiscard]] virtual double best_constant(double mean) const { return mean; }

  /// For a loss that recedes: how fast each row moves, along dz, to where its loss is unbounded.
  virtual void uphill(const Chunk& /*chunk*/, const double* /*dz*/, double* /*rate*/) const {}

 protected:
  /// How far past the edge of a conjugate's domain rounding alone may put theta.
  static constexpr double edge = 8 * epsilon;

 private:
  LossTraits traits_;
};

std::unique_ptr<LossFunction> make_loss(Loss loss, double delta);

// One file each, in losses/.
std::unique_ptr<LossFunction> make_squared_loss();
std::unique_ptr<LossFunction> make_logistic_loss();
std::unique_ptr<LossFunction> make_poisson_loss();
std::unique_ptr<LossFunction> make_huber_loss(double delta);
std::unique_ptr<LossFunction> make_squared_hinge_loss();
std::unique_ptr<LossFunction> make_multinomial_loss();

}  // namespace grnm
