#pragma once

#include <string>

#include "support/sample.hpp"

/// Random problems in which every loss, penalty, constraint, layout and scale meets every other.
namespace grnm::testing {

enum class Level {
  plain,
  awkward,  ///< Dependent columns, redundant constraints, and units from 1e-3 to 1e3.
  harsh,    ///< The same with units from 1e-7 to 1e7, and weaker penalties.
  outliers  ///< Awkward, with one huge label, entry, weight or offset, or a near copy of a column.
};

struct CrossedCase {
  enum class Call { fit, path, cross_validate };

  Sample sample{};
  FitOptions options{};
  Layout layout = Layout::csr;
  Widths widths{};
  Call call = Call::fit;
  Strength over = Strength::l1;
  bool feasible = true;
  std::string description{};
  bool by_exposure = false;  ///< The library gets the offsets, and the weights of 0, as exposures.
  bool own_loss = false;     ///< It gets the loss as a function, with no conjugate.

  /// Each fit of the path, or the one fit.
  [[nodiscard]] std::vector<Fit> run() const;
};

/// A `wide` case has l1 or groups, and so many columns that a working set leaves some out.
CrossedCase crossed_case(std::uint64_t seed, Level level, bool wide = false);

/// That case with any of difference_l2, start times, exposures and a loss of one's own.
CrossedCase extended_case(std::uint64_t seed, Level level, bool wide = false);

/// Rows that hold at `inside`, whose entries are of the sizes `units`. Unless `feasible`, two more
/// contradict each other.
LinearConstraints random_constraints(Random& random, const std::vector<double>& inside,
                                     const std::vector<double>& units, bool feasible);

/// The differences along a chain, of order 1 to 3, or on a random graph.
SparseRows random_differences(Random& random, int columns);

/// Sets bounds on variables of these sizes. Some exclude zero, and some fix their variable.
void random_bounds(Random& random, const std::vector<double>& units, std::vector<double>& lower,
                   std::vector<double>& upper);

}  // namespace grnm::testing
