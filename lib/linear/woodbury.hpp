#pragma once

#include "linear/cholesky_block.hpp"
#include "matrix/matrix.hpp"

namespace grnm {

/// Solves with t D + X'WX, for diagonal D > 0 and W >= 0, in the space of the rows. With the kernel
/// K = X inverse(D) X' and S the root of W / t, the Woodbury identity makes the inverse
///   (inverse(D) - inverse(D) X'S inverse(I + SKS) SX inverse(D)) / t.
/// K is the costly part, and serves every W and t.
class Woodbury {
 public:
  /// Of I + SKS.
  struct Factor {
    std::vector<Index> rows;  ///< Those that count.
    Vector roots;
    CholeskyBlock cholesky;
    double t = 1;
  };

  Woodbury(Matrix x, Vector diagonal);

  static double bytes(double rows, int factors) { return 8 * square(rows) * (factors + 2); }
  [[nodiscard]] ConstSpan diagonal() const { return diagonal_; }

  /// Leaves out the rows whose entry on the diagonal of SKS is at most `negligible`.
  /// False if rounding has left the matrix indefinite.
  bool factor(ConstSpan weights, double t, double negligible, Factor& factor) const;

  void solve(const Factor& factor, ConstSpan r, Span z) const;

  /// The steps of solve() between its products with X, for a caller that has several factors:
  /// v = inverse(t D) v, and scores = -t S inverse(I + SKS) S scores.
  void divide(const Factor& factor, Span v) const;
  static void solve_scores(const Factor& factor, Span scores);

 private:
  Matrix x_;
  Vector diagonal_, inverse_;
  Buffer<double> kernel_;
};

}  // namespace grnm
