#pragma once

#include "core/buffer.hpp"
#include "loss/family.hpp"

/// The caller's own loss. Nothing that it returns is taken on trust.
namespace grnm {

/// The sizes that go with a loss on some labels. They set steps and allowances, and prove nothing.
struct OwnScale {
  double constant = 0;  ///< Near the best score that is the same for all rows.
  double score = 1;     ///< A change of the score that changes the loss by about its own size.
  double value = 0;     ///< The mean loss at `constant`,
  double slope = 0;     ///< and the root mean square of its slope.
};

/// One point of a row's loss.
struct LossPoint {
  Count row = -1;  ///< Negative if it is not known.
  double z = 0;
  double y = 0;
  double value = 0;
  double slope = 0;
  double curvature = 0;

  /// "row 3 (counted from 0), at z = 0.5 and y = 1", for a message.
  [[nodiscard]] std::string place() const;

  /// Removes what rounding or overflow explains, and throws an Error for any other fault.
  void require_sound(const OwnScale& scale);

  /// Throws an Error unless `conjugate`, at theta, gives a Fenchel gap from 0 to `most`. Returns
  /// that gap less its rounding error.
  double require_conjugate(double theta, double conjugate, double most,
                           const OwnScale& scale) const;
};

/// These call the caller's functions at each point, and fill in what they return unchecked.
/// An exception becomes an Error that names the row, with that exception nested in it.
void evaluate_points(const OwnLoss& loss, std::span<LossPoint> points);
Vector conjugates_at(const OwnLoss& loss, std::span<const LossPoint> points, ConstSpan theta);

/// The traits that hold whatever the function is.
LossTraits own_traits(const OwnLoss& loss);

std::unique_ptr<Family> own_family(const OwnLoss& loss, const LossTraits& traits,
                                   const OwnScale& scale);

}  // namespace grnm
