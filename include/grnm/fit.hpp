#pragma once

#include <grnm/export.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <grnm/abi.hpp>
#include <grnm/communicator.hpp>
#include <grnm/constraints.hpp>
#include <grnm/data.hpp>
#include <grnm/model.hpp>
#include <grnm/own_loss.hpp>
#include <grnm/summary.hpp>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace grnm::inline GRNM_ABI {

/// The regularized Newton method, and the proximal methods that it is measured against.
enum class Solver { newton, ista, fista, cd, prox_newton, admm, saga };

GRNM_EXPORT std::string_view name(Solver solver);
GRNM_EXPORT Solver parse_solver(std::string_view text);

/// What becomes of the rows that a diverging weight fits exactly. If they are kept, the fit ends as
/// `no_minimum`. If they are dropped, they get weight 0, and `Model::dropped_rows` lists them.
enum class Separated { keep, drop };

/// minimise  sum_i s_i loss(x_i'w + b + o_i, y_i) / sum_i s_i + sum_j f_j (l1 |w_j| + l2/2 w_j^2)
///           + group_l1 sum_g c_g |w_g|_2 + difference_l1 |Dw|_1 + difference_l2/2 |Dw|_2^2
struct FitOptions {
  Loss loss = Loss::automatic;
  double l1 = 0;
  std::optional<double> l1_rel{};  ///< In place of l1: a multiple of `largest_l1`.
  double l2 = 0;
  bool intercept = true;
  double tol = 1e-8;  ///< On the relative duality gap.
  Solver solver = Solver::newton;
  LinearSolver linear_solver = LinearSolver::automatic;
  int threads = 0;                         ///< 0: OpenMP's default, or 1 on tiny data.
  std::optional<std::int64_t> max_iter{};  ///< The default depends on the solver.
  double max_time = std::numeric_limits<double>::infinity();

  double p = 2;                ///< The power of the step's regulariser, in (1, 3].
  double step_l1 = 0;          ///< The paper's q.
  std::optional<double> c1{};  ///< Selects the exact mode; `c1_bound` gives a provable value.
  double c2 = 0.5;

  double delta = 1;                       ///< Of the Huber loss.
  std::vector<double> penalty_factors{};  ///< One a column; empty for all 1.
  std::vector<double> lower{};            ///< None, one for all columns, or one a column.
  std::vector<double> upper{};
  bool standardize = false;  ///< Penalise as if each column had unit variance.
  const Model* warm_start = nullptr;

  Callback callback{};
  Interrupt interrupt{};
  Communicator* communicator = nullptr;  ///< If set, `data` holds this process's rows only.

  std::optional<double> power{};  ///< Of the Tweedie loss, in (1, 2); 1.5 by default.
  std::optional<double> theta{};  ///< The negative binomial variance is mu + mu^2 / theta; 1.

  std::optional<double> quantile{};  ///< Of the quantile loss; 0.5 by default.
  LinearConstraints constraints{};
  SparseRows differences{};  ///< D, for difference_l1 and difference_l2.
  double difference_l1 = 0;

  std::optional<Ties> ties{};  ///< Of the Cox loss; Efron's by default.

  /// The number of each column's group; where the data has `features`, it may be that of each
  /// feature up to the last. Empty for a group a column. A group spans all outputs.
  std::vector<std::int64_t> groups{};
  double group_l1 = 0;
  /// c, by increasing group number; empty for the root of the number of weights in each group.
  std::vector<double> group_factors{};

  OwnLoss own_loss{};  ///< In place of `loss`, which stays `automatic` or is `own`.
  double difference_l2 = 0;
  Separated separated = Separated::keep;
};

GRNM_EXPORT Fit fit(const Data& data, const FitOptions& options = {});

/// The smallest l1 that leaves every penalised weight zero.
GRNM_EXPORT double largest_l1(const Data& data, const FitOptions& options = {});

/// A c1 that provably meets the paper's assumption (A2) for this loss and data.
GRNM_EXPORT double c1_bound(const Data& data, const FitOptions& options = {});

/// A strength of the penalty, which a path may run over.
enum class Strength { l1, l2, group_l1, difference_l1, difference_l2 };

GRNM_EXPORT std::string_view name(Strength strength);
GRNM_EXPORT Strength parse_strength(std::string_view text);
GRNM_EXPORT double strength_of(const Model& model, Strength strength);

struct PathOptions {
  std::vector<double> l1{};  ///< If empty: `count` values, geometric, from `largest_l1` down.
  int count = 100;
  double min_rel = 0.01;  ///< The last l1 over the first.
  /// If set, l2 grows by this times l1, as on the elastic-net paths of glmnet and scikit-learn.
  double l2_per_l1 = 0;
  /// Called from the calling thread as fits finish.
  std::function<void(std::size_t done, std::size_t total)> progress{};

  /// By default the strength that has a list, else l1. The others are those of the FitOptions.
  std::optional<Strength> over{};
  std::vector<double>
      l2{};  ///< If empty: `count` values, from one that leaves little of any weight.
  double l2_min_rel = 1e-6;  ///< In place of `min_rel`, on a path over l2.
  /// The path ends before the first fit that has more nonzero weights.
  std::optional<std::int64_t> max_nonzeros{};
  /// If empty: `count` values, from the least that leaves every penalised group zero.
  std::vector<double> group_l1{};
  /// If empty: `count` values, from one that leaves every difference zero.
  std::vector<double> difference_l1{};
  /// Sees each fit of a `path` as it is finished, from the calling thread.
  std::function<void(const Fit&)> finished{};
  /// If empty: `count` values, from one that leaves little of any difference, down by `l2_min_rel`.
  std::vector<double> difference_l2{};
};

GRNM_EXPORT Strength runs_over(const PathOptions& path_options);

/// One fit for each value, in the order given. `options.max_time` covers the whole path; once that
/// or an interrupt ends it, the last fit says so and the remaining values are left out.
GRNM_EXPORT std::vector<Fit> path(const Data& data, const FitOptions& options = {},
                                  const PathOptions& path_options = {});

struct CvOptions {
  int folds = 5;
  std::uint64_t seed = 0;
  std::vector<int> fold_of_row{};   ///< The caller's own folds: each distinct number is one.
  bool one_standard_error = false;  ///< Refit at `one_se` rather than `best`.
  /// Go on below the default grid while the held-out loss falls. Any other grid is used as given.
  bool extend_grid = true;
  std::string metric{};  ///< One of those that `evaluate` gives, to choose by; empty for the loss.
  /// A number for each row. Rows that share one go to the same random fold.
  std::vector<double> clusters{};
};

struct CrossValidation {
  std::vector<double> l1{};    ///< At each point.
  std::vector<double> mean{};  ///< Of the held-out loss or metric over the folds, at each point.
  std::vector<double> se{};
  std::vector<std::vector<double>> fold_losses{};  ///< [fold][point]
  double best_l1 = 0;
  double l1_1se = 0;                  ///< The largest l1 within one standard error of the best.
  Status status = Status::converged;  ///< Otherwise that of a fit that stopped short.
  Fit fit{};                          ///< On all rows.
  std::string warning{};  ///< Not empty if the best value seems to lie beyond an end of the grid.

  Strength over = Strength::l1;
  std::vector<double> grid{};  ///< As `l1`, `best_l1` and `l1_1se`, for the strength `over`.
  double best = 0;
  double one_se = 0;
  std::string note{};  ///< Not empty if the folds were not scored in the usual way; it says how.

  /// Each row's held-out score at the chosen value: one for each output, row after row.
  std::vector<double> predictions{};
};

GRNM_EXPORT CrossValidation cross_validate(const Data& data, const FitOptions& options = {},
                                           const PathOptions& path_options = {},
                                           const CvOptions& cv_options = {});

}  // namespace grnm::inline GRNM_ABI
