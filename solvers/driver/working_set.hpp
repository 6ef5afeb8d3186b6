#pragma once

#include "driver/screen.hpp"

namespace grnm {

/// Chooses the variables that steps may move: those that are not zero or have no penalty, and the
/// zeros whose gradients most exceed their penalties.
class WorkingSet {
 public:
  /// Unless `wanted`, it holds every variable from the start. `fits` penalties are to come.
  WorkingSet(const Regularization& regularization, const Tuning& tuning, bool wanted, Count fits);

  /// Whether some variables are outside it.
  [[nodiscard]] bool partial() const { return screen_ != nullptr; }

  /// Finds the candidates for another penalty, from the gradients as last read.
  void change_penalty(const Regularization& regularization);

  /// The variables outside the set that violate their penalties at theta, or nearly.
  const Coefficients& price(ConstSpan theta, ConstSpan multipliers = {});

  /// The first set, increasing.
  std::vector<Index> start(const Coefficients& weights);

  /// The next set, from the screen's candidates and the members with their values and gradients.
  std::vector<Index> next(Indices members, ConstSpan x, ConstSpan gradient, bool dear = false);

  /// Partial pricing: where violators far outnumber the capacity for them, finds candidates at
  /// theta among a sample of the variables. Returns whether it did; if not, price() is needed.
  bool price_sample(ConstSpan x, ConstSpan theta);

  /// The norm of the candidates' KKT violations, each over its column's norm.
  [[nodiscard]] double violation_outside() const;

  /// By what factor l1 and group_l1 would have to grow to hold all the candidates at zero.
  [[nodiscard]] double distance_outside() const;

 private:
  std::vector<Index> next_groups(Indices members, ConstSpan x, ConstSpan gradient);
  [[nodiscard]] double capacity(double support, double violators) const;
  [[nodiscard]] bool whole_gram_pays(Indices chosen) const;

  Regularization regularization_;
  const Problem& problem_;
  Count fits_left_;               ///< With the current one.
  double gram_price_ = infinity;  ///< Of the Gram matrix of all variables, in fits.
  std::unique_ptr<Screen> screen_;
  std::vector<Index> unpenalised_;
  /// Where rows are short, columns hardly compete, and most violators belong to the solution.
  /// Where they are many, each new set costs a pass over them.
  bool takes_all_violators_ = false;
  bool may_sample_ = false;
  /// The dual point of an interior point method is not unique, so a variable that it shows to be
  /// idle may be needed after all. Within one fit its set only grows.
  bool only_grows_ = false;
  bool dear_ = false;
  int revisions_ = 0;               ///< In this fit.
  double newcomers_ = 0;            ///< The zeros that the last set was given.
  double violators_per_place_ = 0;  ///< Among all variables, for the last set.
  int stride_ = 1;                  ///< The candidates are those of one variable in this many.
};

}  // namespace grnm
