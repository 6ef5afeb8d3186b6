#pragma once

#include <grnm/export.h>

#include <cstdint>
#include <functional>
#include <grnm/abi.hpp>
#include <iosfwd>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace grnm::inline GRNM_ABI {

enum class Status {
  converged,
  iteration_limit,
  time_limit,
  interrupted,
  stalled,
  no_minimum,
  not_convex,
  numerical_error,
  infeasible
};

/// What solves the regularized Newton system. `automatic` chooses by predicted cost. `cholmod` is
/// CHOLMOD's own factorisation, and `supernodal` is grnm's on CHOLMOD's analysis.
enum class LinearSolver { automatic, cholmod, dense, cg, qr, supernodal };

/// The method that gave the answer. Constraints, differences and losses with a kink take
/// `interior_point`, unless `chain` or `dual_cd` solves them first.
enum class Method {
  newton,
  interior_point,
  ista,
  fista,
  cd,
  prox_newton,
  admm,
  saga,
  chain,
  dual_cd
};

/// Wall-clock seconds by phase.
struct Seconds {
  double total = 0;
  double evaluation = 0;   ///< Values and gradients.
  double hessian = 0;      ///< Assembly and symbolic analysis.
  double step = 0;         ///< Step problems, factorisations included.
  double certificate = 0;  ///< Passes over all features: the gap and the working set.
  double watching = 0;     ///< Spent only for the callback: in it, and on what it is shown.
};

struct Summary {
  Status status = Status::iteration_limit;
  std::string message{};  ///< Why the solve stopped short and what to do; empty if it converged.
  double objective = 0;
  std::optional<double> gap{};  ///< Relative duality gap; none without a penalty or bounds.
  double gradient_norm = 0;     ///< Of the smallest subgradient.
  std::int64_t iterations = 0;
  std::int64_t factorizations = 0;
  /// The one that did most of the work; `automatic` if none was needed.
  LinearSolver linear_solver = LinearSolver::automatic;
  std::int64_t rows = 0;
  std::int64_t features = 0;
  Seconds seconds{};
  std::int64_t rounds = 0;        ///< Calls to the Communicator.
  std::int64_t bytes_sent = 0;    ///< What this process gave to those calls.
  std::int64_t last_feature = 0;  ///< The number of the data's last column; 0 if it is not known.
  /// The largest violation of a linear constraint, as a share of the size of its terms.
  double infeasibility = 0;
  /// One for each constraint, positive at its upper limit. If `infeasible`, the proof of that.
  std::vector<double> multipliers{};
  Method method = Method::newton;
  /// If a regression has `no_minimum`: the numbers of the features whose weights grow without end,
  /// the likeliest cause first.
  std::vector<std::int64_t> diverging{};
  double passes = 0;  ///< A regression's work on the data, in readings of the whole matrix.
};

/// Prints a report of several lines.
GRNM_EXPORT std::ostream& operator<<(std::ostream& out, const Summary& summary);

struct Model;

/// An iterate, and the step that led to it (zeros at iteration 0). Valid during the callback only.
struct Iteration {
  std::int64_t iteration = 0;
  double objective = 0;
  double gradient_norm = 0;
  std::optional<double> gap{};
  double c1 = 0;
  double mu = 0;
  double rho = 0;
  double step_norm = 0;
  std::int64_t step_nonzeros = 0;
  std::int64_t nonzeros = 0;
  std::int64_t factorizations = 0;  ///< So far.
  double seconds = 0;
  std::span<const double> x{};     ///< `minimize` only.
  std::function<Model()> model{};  ///< Regression only: builds this iterate's model.
  double passes = 0;               ///< So far; see Summary::passes.
  double watching = 0;             ///< The part of `seconds` that went only on the callback.
};

/// Sees every iterate. Returning false ends the solve as `interrupted`.
using Callback = std::function<bool(const Iteration&)>;

/// Polled from the calling thread many times a second. Returning true ends the work early.
using Interrupt = std::function<bool()>;

GRNM_EXPORT std::string_view name(Status status);
GRNM_EXPORT std::string_view name(LinearSolver solver);
GRNM_EXPORT std::string_view name(Method method);

/// The inverses of `name`. An unknown name throws an OptionError that lists the known ones.
GRNM_EXPORT Status parse_status(std::string_view text);
GRNM_EXPORT LinearSolver parse_linear_solver(std::string_view text);
GRNM_EXPORT Method parse_method(std::string_view text);

/// The library's version, as "major.minor.patch".
GRNM_EXPORT std::string_view version();

/// The BLAS that this process has loaded: OpenBLAS's description of itself, or a file name.
GRNM_EXPORT std::string_view blas_name();

}  // namespace grnm::inline GRNM_ABI
