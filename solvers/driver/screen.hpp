#pragma once

#include "core/tuning.hpp"
#include "problem/regularization.hpp"

namespace grnm {

/// Watches the variables outside the working set, which are zero, for those that should not be.
/// It keeps the gradient X'theta of each. As theta moves by e in the rows' norm, that changes by at
/// most e times the column's norm, so a column that cannot have reached l1 is not read again.
class Screen {
 public:
  /// Starts at the problem's null slope.
  Screen(const Regularization& regularization, const Tuning& tuning);

  /// Sets the working set: the variables that it does not watch.
  void set_members(Indices variables);

  /// Moves to theta. Afterwards every variable that violates its penalty is a candidate.
  void move_to(ConstSpan theta);

  /// Adds B'y to the gradients from now on, for these multipliers of the problem's Coupling.
  void set_multipliers(ConstSpan multipliers);

  /// Finds the candidates at theta among one variable in `stride`. That proves nothing of the rest.
  void price_sample(ConstSpan theta, int stride);

  /// Finds the candidates for this penalty from the gradients as last read.
  void scan(const Regularization& regularization);

  /// With their gradients: the variables past their penalty, whose gradients are current after
  /// move_to(), and those near it. With groups, all the variables of such groups.
  [[nodiscard]] const Coefficients& candidates() const { return candidates_; }

  /// The gradient of each variable, as last read.
  [[nodiscard]] ConstSpan gradients() const { return gradients_; }

 private:
  template <class Read>
  void collect(double work, const Read& read);
  template <class Read>
  void collect_groups(double work, const Read& read);
  void gather_candidates(std::vector<Coefficients> found);
  void read_all(ConstSpan theta, int first_output);
  void read_doubtful(ConstSpan theta);
  void read_doubtful_groups(ConstSpan theta);
  void centre(int output, ConstSpan theta);
  void revise_watch(ConstSpan theta);

  const Problem& problem_;
  Regularization regularization_;
  bool can_skip_;
  Buffer<double> gradients_;
  Buffer<double> theta_;
  Vector coupled_;        ///< B'y; empty for zeros.
  double travelled_ = 0;  ///< By theta, in all.
  Vector read_at_;        ///< How far it had travelled when each column was last read.
  std::uint32_t samples_ = 0;
  std::vector<char> member_;
  std::vector<Index> members_;
  Coefficients candidates_;

  /// No gradient exceeds its column's reach times the largest slope of a row. Most columns of text
  /// are too short to reach l1, and are not even looked at.
  Vector reach_;                ///< Empty if that would spare few.
  std::vector<Index> watched_;  ///< The variables whose reach is above `least_reach_`.
  double least_reach_ = infinity;
};

}  // namespace grnm
