#pragma once

#include "problem/rows.hpp"

namespace grnm {

/// Where a loss is linear in the residual, moving a label further out adds a constant to the
/// objective and changes no solution. But that constant would take the digits of all other rows,
/// and make any relative gap small. So such labels are drawn in to a fixed distance from the rest,
/// which is the same problem for as long as no score comes near them.
class FarLabels {
 public:
  /// The distance, in typical deviations from the median, beyond which a label is first drawn in.
  static constexpr double first_reach = 1e3;

  FarLabels() = default;
  FarLabels(const Data& data, const LossTraits& traits, double reach, Reducer& reducer);

  /// Whether no process has such a label.
  [[nodiscard]] bool empty() const { return distance_ == infinity; }
  [[nodiscard]] ConstSpan labels() const { return labels_; }

  struct Effect {
    double omitted_loss = 0;  ///< The loss of the caller's labels less that of these.
    /// A duality gap times this holds for the caller's labels. Infinite if a score has come near.
    double magnification = 1;
  };

  /// At these scores of `rows`, which hold labels().
  [[nodiscard]] Effect effect(const Rows& rows, ConstSpan z, Reducer& reducer) const;

 private:
  double distance_ = infinity;
  Vector labels_;
  std::vector<std::pair<Count, double>> moved_;  ///< A row, and its true label less its new one.
};

}  // namespace grnm
