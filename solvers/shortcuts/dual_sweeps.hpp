#pragma once

#include <random>

#include "core/buffer.hpp"
#include "loss/kink.hpp"
#include "matrix/matrix.hpp"
#include "penalty/elastic_net.hpp"

namespace grnm {

/// Dual coordinate ascent (Hsieh et al. 2008) within a proximal point method, for a sum of Kinks of
/// the scores Xw and an ElasticNet. It reads only the rows that are near their kinks.
///
/// Each variable has a proximal term, which tops its ridge up to `stiffness` times the square of
/// its column's norm. That makes the dual smooth without a ridge, and keeps a heavy column, such as
/// an intercept, from shortening every step. Its centre follows the weights after each sweep.
class DualSweeps {
 public:
  /// The spans and the terms must outlive the sweeps.
  struct Input {
    Matrix x;  ///< By rows.
    ConstSpan row_weights;
    double curvature;  ///< If it is finite, each kink is rounded off to this times its weight.
    const ElasticNet& terms;
    ConstSpan norms;
  };

  /// Starts at the weights w and the multipliers theta, or zeros. A `stiffness` of 0 is chosen
  /// here.
  DualSweeps(Input input, std::span<const Kink> kinks, ConstSpan w, ConstSpan theta,
             double stiffness);

  /// Sweeps for about the cost of a few passes, or until the gap may be below `tol`, and then
  /// measures it on all rows.
  void run_round(double tol);

  /// False once rounding or overflow has left it nothing to go by.
  [[nodiscard]] bool sound() const { return gap_ < infinity && std::isnormal(stiffness_); }

  [[nodiscard]] double gap() const { return gap_; }      ///< A relative estimate.
  [[nodiscard]] double spent() const { return spent_; }  ///< In the units of the cost model.
  [[nodiscard]] double stiffness() const { return stiffness_; }
  [[nodiscard]] const Matrix& matrix() const { return x_; }
  [[nodiscard]] const Vector& weights() const { return centre_; }

  /// The number of rows that may yet cross their kinks.
  [[nodiscard]] Count doubtful_rows() const;

  /// With `balanced` they are moved to a sum of zero, as an intercept needs.
  void get_multipliers(Span theta, bool balanced) const;

 private:
  struct Row {
    Kink kink;
    double softness;  ///< The inverse of the loss's curvature.
    double theta;
    double curvature;  ///< Of the dual; 0 until it is needed.

    /// How far a score is from the one at which theta is best.
    [[nodiscard]] double excess(double score) const { return score - kink.at - softness * theta; }
  };

  [[nodiscard]] double best_weight(Index j) const;
  [[nodiscard]] const Vector& best_weights() const { return smooth_ ? unshrunk_ : shrunk_; }
  void set_stiffness(double stiffness);
  void adapt_stiffness();
  void measure();
  [[nodiscard]] double columns_gap(double loss) const;
  void fetch(Count place) const;
  void update(Index i, double excess);
  void shuffle();
  double sweep();
  double move_centre();

  Matrix x_;
  ConstSpan row_weights_;
  const ElasticNet& terms_;
  ConstSpan norms_;
  bool smooth_;   ///< There is no l1 and no bound.
  bool rounded_;  ///< The loss has a curvature.
  Buffer<Row> rows_;
  Buffer<double> excess_;      ///< Of the scores at the centre.
  std::vector<Index> active_;  ///< The rows of the next sweep.
  std::linear_congruential_engine<std::uint64_t, 6364136223846793005, 1442695040888963407, 0>
      random_{1};  // NOLINT(cert-msc51-cpp): a fit keeps its bits.

  double stiffness_ = 0;
  Buffer<double> proximal_;   ///< The curvature of each variable's proximal term,
  std::vector<Index> stiff_;  ///< where it is positive.
  Buffer<double> inverse_;    ///< Of that plus the ridge.
  Vector centre_;
  Vector unshrunk_;  ///< The best weights for the multipliers, but for l1 and the bounds,
  Vector shrunk_;    ///< and with them. Empty if there are none.

  double threshold_ = infinity;  ///< The excess beyond which a row at a slope is left out.
  double residual_ = 0;          ///< A typical distance from a score to its kink.
  double objective_ = 0;
  double rows_gap_ = 0;
  double columns_gap_ = 0;
  double gap_ = 1;
  double balance_ = 0;  ///< How far the last round moved the multipliers, over the weights.
  double spent_ = 0;
};

}  // namespace grnm
