#include "interior/interior_method.hpp"

#include <numeric>

#include "interior/normal_matrix.hpp"

namespace grnm {
namespace {

// A model is tried against the function once its solution is known to this share of the step's
// gain, or is this many units away, as that of an unbounded model soon is.
constexpr double step_accuracy = 0.1;
constexpr double far_step = 1e8;

// The regulariser, as a share of the metric: at first and after a shortened step, and at least.
constexpr double usual_damping = 1e-4;
constexpr double least_damping = 1e-15;

// Iterations without progress before the path is given up.
constexpr int error_patience = 12;

// A solve this long may be one of conflicting constraints, though every path makes some progress.
constexpr int long_solve = 60;

// Steps this short, this many in a row, show that the start was too near the boundary.
constexpr double jammed_step = 0.05;
constexpr int warm_patience = 3;
constexpr int cold_patience = 10;

// Short steps that have gone this many units show that the model's units were too small.
constexpr double outgrown = 30;

// Each fresh start of a path that was given up is this much further from the boundary.
constexpr double restart_boost = 1e3;
constexpr int most_restarts = 3;

// A model that is solved to the accuracy gets this many more iterations. After this many models in
// a row that gain nothing, the method has stalled.
constexpr int most_near_steps = 5;
constexpr int most_idle_models = 4;

// An exact finish that misses more than this share of the rows is not tried again on its model.
constexpr double nearly_right = 0.01;

// A path that is given up buys a sturdier factor for up to this many times the cost of its own.
constexpr double last_resort = 300;

// Up to this size, a Hessian's columns cost fewer products than one path would take without them.
constexpr Index most_stored_columns = 500;

}  // namespace

InteriorMethod::InteriorMethod(SmoothPart& smooth, const Pieces& pieces, PrimalDual start,
                               Options options, Monitor& monitor)
    : smooth_(smooth),
      pieces_(pieces),
      options_(options),
      monitor_(monitor),
      path_(pieces, options.linear_solver, monitor),
      point_(std::move(start)),
      damping_(options.damped ? usual_damping : 0) {}

void InteriorMethod::store_hessian(QuadraticModel& model) {
  const Index size = pieces_.variables();
  if (model.hessian == nullptr || is_stored(*model.hessian) || size > most_stored_columns) return;
  if (!stored_) stored_.emplace(size);
  std::vector<Index> all(size);
  std::iota(all.begin(), all.end(), 0);
  const Span values = stored_->values();
  for (Count j = 0; j < size && (stored_->revision() == 0 || !options_.exact_model); ++j) {
    model.hessian->column(all[j], all, &values[j * size]);
    for (Count i = 0; i < j; ++i) {  // Differences of a gradient are not quite symmetric.
      values[j * size + i] = values[i * size + j] =
          (values[j * size + i] + values[i * size + j]) / 2;
    }
  }
  stored_->changed();
  model.hessian = &*stored_;
}

// Takes a new model at the point.
void InteriorMethod::start(double boost) {
  smooth_.move_to(point_.w);
  QuadraticModel model = smooth_.model();
  timed(monitor_.summary().seconds.hessian, [&] { store_hessian(model); });
  simd::add_scaled(damping_, model.metric, model.diagonal);
  model.damping = damping_;
  if (point_.y.empty()) {  // The gradient stays, so the metric falls as the units grow.
    model.share *= growth_;
    simd::weigh(1 / growth_, nullptr, model.metric.data(), pieces_.variables());
    model.damping *= growth_;
  }
  path_.start(std::move(model), point_.y, boost);
  error_ = {};
  short_steps_ = near_steps_ = 0;
  looks_exact_ = hopeless_ = false;
  accuracy_ = 0;
  next_ = Next::predict;
}

InteriorMethod::Event InteriorMethod::step() {
  if (next_ == Next::move && take_step() == Event::stalled) return event_ = Event::stalled;
  if (next_ == Next::start) start(std::pow(restart_boost, point_.y.empty() ? restarts_ : 0));
  if (next_ == Next::correct) short_steps_ = path_.correct() < jammed_step ? short_steps_ + 1 : 0;
  const Forecast forecast = path_.predict(accuracy_ * std::pow(1e-3, 1 + offers_));
  next_ = Next::correct;
  objective_ = forecast.objective;
  event_ = consider(forecast);
  if (++iterations_ >= long_solve && event_ == Event::none) {
    iterations_ = 0;
    event_ = Event::blocked;
  }
  return event_;
}

InteriorMethod::Event InteriorMethod::consider(const Forecast& forecast) {
  const double error = forecast.error();
  if (!std::isfinite(error)) return recover(true);
  accuracy_ = smooth_.accuracy(forecast);
  error_.watch(error);
  // The residual has a floor of rounding, which the complementarity has not.
  const bool near = error <= accuracy_ || forecast.complementarity <= 1e-3 * accuracy_;
  const double gain = std::max(forecast.curvature, path_.model().value - forecast.objective);
  const bool due = forecast.distance > far_step || (error <= step_accuracy * gain && !looks_exact_);
  if (near || (due && !options_.exact_model)) {
    ahead_ = path_.ahead();
    const double mismatch = options_.exact_model ? 0 : model_error(path_.weights_at(ahead_.w));
    const double rounding = epsilon * path_.model().share * pieces_.variables();
    near_steps_ += static_cast<int>(near);
    const bool exhausted = !(mismatch < error) || near_steps_ > most_near_steps ||
                           (near && forecast.complementarity <= 1e-3 * rounding);
    if (exhausted) next_ = Next::move;
    if (near && mismatch <= accuracy_) return offer();
    if (exhausted || forecast.distance > far_step) return take_step();
  }
  const int patience = point_.y.empty() ? cold_patience : warm_patience;
  if (error_.idle >= error_patience || short_steps_ >= patience) return recover(false);
  if (short_steps_ >= 2 && forecast.distance > outgrown && growth_ < far_step) {
    growth_ *= outgrown * forecast.distance;
    next_ = Next::start;
    point_.y.clear();
  }
  return Event::none;
}

// How far the function is from its model at a point, the regulariser included.
double InteriorMethod::model_error(ConstSpan end) {
  const QuadraticModel& model = path_.model();
  Vector step(end.begin(), end.end());
  simd::add_scaled(-1, model.centre, step);
  const double linear = simd::dot(model.gradient, step);
  const double curvature = simd::dot(step, path_.system().curvature_times(step));
  const double value = smooth_.move_to(end);
  const double damped = model.damping * simd::moments(step.data(), model.metric.data(), step.data(),
                                                      std::ssize(step))[1];
  const double error = std::abs(value - model.value - linear - (curvature - damped) / 2) + damped;
  const double terms = std::abs(model.value) + std::abs(linear) + curvature;
  looks_exact_ = error <= 1e-12 * terms;
  return looks_exact_ ? 0 : error;
}

// An exact finish needs a good guess of the kinks. Where it is wanted at once and nearly succeeds,
// it is tried again an iteration later. After a refusal, the kinds of solution take turns.
InteriorMethod::Event InteriorMethod::offer() {
  using enum CentralPath::Guess;
  const bool wanted = options_.finish && offers_ == 0;
  std::optional<Solution> exact;
  double wrong = 1;
  if (wanted || (offers_ % 2 == 1 && !hopeless_)) {
    exact = path_.finish(wrong);
    hopeless_ = !exact && wrong > nearly_right;
  }
  if (!exact && wanted && !hopeless_ && near_steps_ < 3 && next_ == Next::correct)
    return Event::none;
  offered_ = exact ? std::move(*exact)
                   : path_.extrapolate(std::array{bold, cautious, certain}.at(offers_ % 3));
  ++offers_;
  return Event::solution;
}

void InteriorMethod::go_further(bool finish) {
  options_.finish = finish;
  offers_ = near_steps_ = idle_models_ = 0;
}

Solution InteriorMethod::solution() const {
  const bool offered = event_ == Event::solution || (event_ == Event::stalled && offers_ > 0);
  if (offered) return offered_;
  if (!has_factor()) return {point_.w};
  PrimalDual dual = path_.ahead();
  return {options_.exact_model ? path_.weights_at(dual.w) : point_.w, std::move(dual)};
}

InteriorMethod::Event InteriorMethod::take_step() {
  const Vector end = path_.weights_at(ahead_.w);
  const double length = options_.exact_model ? 1 : search_line(end);
  if (length == 1) {
    damping_ = damping_ > least_damping ? damping_ / relief_ : 0;
    relief_ = std::min(3 * relief_, 100.0);
  } else {
    damping_ = std::max(damping_, usual_damping) * std::min(2 / length, 1e3);
    relief_ = 3;
  }
  const QuadraticModel& model = path_.model();
  last_step_ = end;
  simd::add_scaled(-1, model.centre, last_step_);
  const double gain = std::abs(simd::dot(model.gradient, last_step_) + pieces_.value(end) -
                               pieces_.value(model.centre));
  simd::add_scaled(length, last_step_, point_.w);
  if (length == 1) point_.w = end;
  pieces_.clamp(point_.w);
  point_.y.assign(ahead_.y.begin() + pieces_.term_rows(), ahead_.y.end());
  next_ = Next::start;
  growth_ = 1;
  idle_models_ = length * gain <= accuracy_ || options_.exact_model ? idle_models_ + 1 : 0;
  if (idle_models_ > 1 && offers_ > 1) path_.system().strengthen(last_resort);
  return idle_models_ > most_idle_models ? Event::stalled : Event::moved;
}

// A length will do if the objective falls enough. From an infeasible point it may have to rise;
// then it is enough that an exact penalty falls, whose weight is twice what that rise calls for.
double InteriorMethod::search_line(ConstSpan end) {
  const QuadraticModel& model = path_.model();
  Vector step(end.begin(), end.end());
  simd::add_scaled(-1, model.centre, step);
  const double slope = simd::dot(model.gradient, step);
  const double curvature = simd::dot(step, path_.system().curvature_times(step));
  const double promised = slope + pieces_.value(end) - pieces_.value(model.centre);
  const double allowed = 0.95 * std::max(-promised, promised + 0.8 * curvature);
  const double size = model.share * pieces_.variables();
  const double noise = 1e-14 * std::abs(model.value) + (curvature < 1e-10 * size ? 1e-9 * size : 0);
  Vector w(end.begin(), end.end());
  for (double t = 1; t > 1e-100 && !monitor_.expired();) {
    const double above_tangent = smooth_.move_to(w) - model.value - t * slope;
    if (above_tangent <= t * std::max(allowed, 0.75 * curvature) + noise) return t;
    t *= t < 0.1 ? 0.1 : 0.5;
    for (std::size_t j = 0; j < w.size(); ++j) w[j] = model.centre[j] + t * step[j];
    pieces_.clamp(w);
  }
  return 0;
}

// A path from given multipliers starts again without them. Any other goes on from where it got to.
InteriorMethod::Event InteriorMethod::recover(bool broken) {
  const bool cold = point_.y.empty();
  if (cold && (broken || path_.system().has_failed())) path_.system().strengthen(last_resort);
  if (cold && !broken) {
    ahead_ = path_.ahead();
    take_step();
  }
  next_ = Next::start;
  point_.y.clear();
  restarts_ += static_cast<int>(cold);
  if (restarts_ > most_restarts) return Event::stalled;
  return cold ? Event::blocked : Event::none;
}

}  // namespace grnm
