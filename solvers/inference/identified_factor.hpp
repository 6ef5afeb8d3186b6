#pragma once

#include <functional>
#include <optional>

#include "linear/sparse_analysis.hpp"
#include "linear/supernodal_inverse.hpp"

namespace grnm {

/// The Cholesky factor of a semidefinite matrix, without the variables that others determine.
/// Of a dependent set it leaves out the last in some order, unless there are very many such sets.
class IdentifiedFactor {
 public:
  /// Only the `candidates` may be kept. `order` lists all variables, and is called only if some are
  /// dependent. `matrix` must outlive it.
  ///
  /// `sole_use` may be a block of the only combinations of variables that matter. If the matrix
  /// determines those well, dependent variables are kept too, which saves up to four
  /// factorisations. To know the rank all the same takes one of those.
  IdentifiedFactor(const SparseMatrix& matrix, std::vector<char> candidates,
                   const std::function<std::vector<Index>()>& order, ConstSpan sole_use,
                   bool needs_rank);

  /// Only if it was said to be needed.
  [[nodiscard]] Count rank() const { return std::ranges::count(kept_, 1) - kept_dependent_; }

  [[nodiscard]] bool kept(Index variable) const { return kept_[variable] != 0; }

  /// Solves on the kept variables for a block of `width` columns stored by rows; the others get 0.
  /// Several threads may do so at once.
  void solve(Span block, Index width) const;

  /// The same for one vector, on all threads.
  void solve(Span x);

  /// Uses up the factor. Entries of a variable that is not kept mean nothing.
  SelectedInverse invert() { return SelectedInverse(*factor_); }

 private:
  /// Each pivot of the matrix plus `share` of its diagonal, over its entry there. Empty on failure.
  Vector relative_pivots(double share);
  bool shifted_factor_serves(ConstSpan block, bool needs_rank);
  std::vector<Index> find_dependent(double share, const Vector& pivots);
  void drop_last_instead(const std::vector<char>& candidates, Indices order);
  [[nodiscard]] Vector null_space(Indices dropped) const;
  void clear_dropped(Span block, Index width) const;

  const SparseMatrix& matrix_;
  std::vector<char> kept_;
  Count kept_dependent_ = 0;
  SparseAnalysis analysis_;
  std::optional<SupernodalFactor> factor_;
};

}  // namespace grnm
