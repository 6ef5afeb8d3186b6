#pragma once

#include "objective/screen.hpp"

namespace grnm {

/// Chooses the variables that steps may move: those that are not zero or have no penalty, and the
/// zeros whose gradients press hardest against their penalties.
class WorkingSet {
 public:
  explicit WorkingSet(const Problem& problem);

  /// Null once the set holds every variable.
  [[nodiscard]] Screen* screen() { return screen_.get(); }

  /// The first set, increasing.
  std::vector<Index> start(const Weights& weights);

  /// The next set, from the screen's suspects and the members with their values and gradients.
  std::vector<Index> next(Indices members, ConstSpan x, ConstSpan gradient);

  /// Where violators far outnumber the room for them, finds suspects at theta among a sample of the
  /// variables. Returns whether it did; if not, the screen needs a full pass.
  bool glance(ConstSpan x, ConstSpan theta);

  /// The norm of the suspects' violations, each over its column's norm.
  [[nodiscard]] double pressure() const;

 private:
  [[nodiscard]] double room(double support, double violators) const;

  const Problem& problem_;
  std::unique_ptr<Screen> screen_;
  std::vector<Index> unpenalised_;
  /// Where rows are short, columns hardly compete, and most violators belong to the solution.
  /// Where they are many, each new set costs a pass over them.
  bool takes_all_violators_ = false;
  bool dense_ = false;
  double newcomers_ = 0;  ///< The zeros that the last set was given.
  double crowd_ = 0;      ///< Violators among all variables, for each place in the last set.
  int stride_ = 1;        ///< The suspects are those of one variable in this many.
};

}  // namespace grnm
