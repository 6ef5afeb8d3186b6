#include "interior/conflict.hpp"

#include "certificate/allowances.hpp"
#include "certificate/feasibility.hpp"
#include "interior/central_path.hpp"

namespace grnm {
namespace {

constexpr int most_feasibility_steps = 100;
constexpr int most_ray_balances = 4;

// Multipliers are tried as a proof once the least violation is known to this share of itself.
constexpr double settled_violation = 1e-6;

// Returns the multipliers of the constraints, if they can be made a proof.
Vector find_proof(const Coupling& coupling, const ElasticNet& bounds, const Pieces& pieces,
                  CentralPath& path) {
  PrimalDual dual = path.ahead();
  for (int round = 0; round < most_ray_balances; ++round) {
    Vector y(dual.y.begin() + pieces.term_rows(), dual.y.end());
    if (proves_conflict(coupling, bounds, y)) return y;
    Vector gradient(pieces.variables());
    pieces.multiply_transposed(dual.y, gradient);
    path.balance(dual, std::move(gradient));
  }
  return {};
}

}  // namespace

LeastViolation least_violation(const Coupling& coupling, const ElasticNet& bounds,
                               LinearSolver wanted, Monitor& monitor) {
  const Index size = coupling.matrix().columns;
  LeastViolation result;
  for (Index j = 0; j < size; ++j) result.weights.push_back(bounds.term(j).nearest_zero());
  const double forced = forced_size(coupling, bounds);
  result.met = forced == 0;
  Vector prices(coupling.rows());
  for (Count k = 0; k < coupling.rows() && !result.met; ++k) {
    const Kink& kink = coupling.kink(k);
    prices[k] = 1 / (forced * coupling.terms(k, coupling.units()));
    if (prices[k] < infinity) continue;
    prices[k] = 0;  // The row is empty, and may be a conflict by itself.
    if (kink.violation(-kink.at) == 0) continue;
    result.conflict.resize(coupling.rows());
    result.conflict[k] = -1 / kink.at;
  }
  if (result.met || !result.conflict.empty()) return result;

  ElasticNet box;
  box.lower = bounds.lower;
  box.upper = bounds.upper;
  const Pieces pieces(size, box, coupling.softened(prices));
  QuadraticModel model{
      .centre = result.weights, .gradient = Vector(size), .diagonal = Vector(size)};
  for (const double unit : coupling.units())
    model.metric.push_back(square(unit > 0 ? 1 / (forced * unit) : 1));
  CentralPath path(pieces, wanted, monitor);
  path.start(std::move(model));
  for (int step = 0; step < most_feasibility_steps && !monitor.limit(); ++step) {
    const Forecast forecast = path.predict();
    ++monitor.summary().iterations;
    if (!std::isfinite(forecast.error())) break;
    result.weights = path.extrapolate(CentralPath::Guess::certain).weights;
    result.met = pieces.value(result.weights) <= allowance::violation;
    if (result.met) break;
    if (forecast.complementarity <= settled_violation * forecast.objective) {
      result.conflict = find_proof(coupling, bounds, pieces, path);
    }
    if (!result.conflict.empty() || forecast.complementarity < square(allowance::violation)) break;
    path.correct();
  }
  return result;
}

}  // namespace grnm
