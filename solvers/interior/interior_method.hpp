#pragma once

#include "interior/central_path.hpp"
#include "linear/dense_matrix.hpp"

namespace grnm {

/// The smooth part of an objective whose other part is some Pieces.
class SmoothPart {
 public:
  virtual ~SmoothPart() = default;

  /// Its value: +infinity outside its domain.
  virtual double move_to(ConstSpan w) = 0;

  /// About the point last moved to.
  virtual QuadraticModel model() = 0;

  /// The error in the objective at which a solution is worth judging.
  [[nodiscard]] virtual double accuracy(const Forecast& forecast) const = 0;
};

/// A regularized Newton method whose step problems are solved along a CentralPath, and only as far
/// as the model deserves. A quadratic is one step. It offers solutions, and never a verdict.
class InteriorMethod {
 public:
  struct Options {
    LinearSolver linear_solver = LinearSolver::automatic;
    bool exact_model = false;  ///< The smooth part is quadratic.
    bool damped = false;       ///< The first model is regularised already.
    bool finish = false;       ///< The first solution should be exact on its kinks.
  };

  enum class Event {
    none,
    moved,     ///< A Newton step was taken.
    solution,  ///< If it does not satisfy, the next steps look for a better one.
    blocked,   ///< Progress is poor, perhaps because the constraints conflict.
    stalled,
  };

  /// `start.w` is within the bounds and the domain, and `start.y` is as for CentralPath::start.
  InteriorMethod(SmoothPart& smooth, const Pieces& pieces, PrimalDual start, Options options,
                 Monitor& monitor);

  /// One iteration, which has one factorisation unless it finishes a solution.
  Event step();

  /// To be called when the accuracy wanted has risen, so the last solution was not a failure.
  void go_further(bool finish);

  /// The last that was offered if it is still current or the method has stalled; else the iterate.
  [[nodiscard]] Solution solution() const;

  /// Whether the path's factor belongs to that solution, so that it can balance its dual point.
  [[nodiscard]] bool has_factor() const { return next_ == Next::correct || next_ == Next::move; }

  [[nodiscard]] CentralPath& path() { return path_; }
  [[nodiscard]] double objective() const { return objective_; }  ///< The model's, at the iterate.
  [[nodiscard]] ConstSpan last_step() const { return last_step_; }

 private:
  enum class Next { start, correct, move, predict };

  /// Counts the calls since a measure last fell clearly.
  struct Progress {
    double least = infinity;
    int idle = 0;
    void watch(double measure) {
      idle = measure < 0.8 * least ? 0 : idle + 1;
      if (idle == 0) least = measure;
    }
  };

  void start(double boost);
  void store_hessian(QuadraticModel& model);
  Event consider(const Forecast& forecast);
  double model_error(ConstSpan end);
  Event offer();
  Event take_step();
  double search_line(ConstSpan end);
  Event recover(bool broken);

  SmoothPart& smooth_;
  const Pieces& pieces_;
  Options options_;
  Monitor& monitor_;
  CentralPath path_;
  std::optional<DenseMatrix> stored_;  ///< A small Hessian that came as products.
  PrimalDual point_;                   ///< The centre, and the multipliers to start from.
  PrimalDual ahead_;                   ///< Where the next Newton step aims.
  Vector last_step_;
  Solution offered_;
  Next next_ = Next::start;
  Event event_ = Event::none;
  double objective_ = 0;
  double accuracy_ = 0;
  double damping_;
  double relief_ = 30;        ///< By which a full step lowers it: cautious after a shortened one.
  bool looks_exact_ = false;  ///< The model was right to rounding where it was last tried.
  bool hopeless_ = false;     ///< An exact finish has failed on it by far.
  Progress error_;
  double growth_ = 1;    ///< Of the units, for a fresh start at the same centre.
  int short_steps_ = 0;  ///< In a row.
  int near_steps_ = 0;   ///< On this model, since it was solved to the accuracy.
  int offers_ = 0;
  int idle_models_ = 0;  ///< In a row, whose steps gained less than the accuracy.
  int restarts_ = 0;
  int iterations_ = 0;
};

}  // namespace grnm
