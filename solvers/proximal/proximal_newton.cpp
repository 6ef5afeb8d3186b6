#include "proximal/sweeps.hpp"

namespace grnm {
namespace {

// The model is solved until its residual has fallen by this at least.
constexpr double loosest_forcing = 0.3;

constexpr double armijo_share = 1e-4;
constexpr int most_halvings = 100;
constexpr double least_damping = 1e-12;

/// The penalty plus g'd + d'(H + diag(shift))d / 2, where d = x - start.
class QuadraticModel final : public SweptModel {
 public:
  QuadraticModel(const Iterate& at, const Hessian& hessian, Vector shift)
      : at_(at),
        hessian_(hessian),
        gradient_(at.function.loss_gradient(at.point)),
        shift_(std::move(shift)),
        image_(hessian.image_size()) {}

  double update(Index j, Span x) override {
    const double h = hessian_.diagonal()[j] + shift_[j];
    if (!(h > 0)) return 0;
    const double old = x[j];
    x[j] = at_.term(j).prox(old, slope(j, old, image_), h);
    if (x[j] != old) hessian_.add_column(j, x[j] - old, image_);
    return (h + at_.term(j).l2) * std::abs(x[j] - old);
  }

  void try_jump(Indices places, ConstSpan values, Span x) override {
    trial_ = image_;
    for (std::size_t k = 0; k < places.size(); ++k) {
      hessian_.add_column(places[k], (values[k] - x[places[k]]) / 2, trial_);
    }
    double change = 0;  // Of a quadratic: the move times the slope half way.
    for (std::size_t k = 0; k < places.size(); ++k) {
      const Index j = places[k];
      change += (values[k] - x[j]) * slope(j, (values[k] + x[j]) / 2, trial_) +
                at_.term(j).change(x[j], values[k]);
    }
    if (!(change < 0)) return;
    for (std::size_t i = 0; i < image_.size(); ++i) image_[i] += 2 * (trial_[i] - image_[i]);
    for (std::size_t k = 0; k < places.size(); ++k) x[places[k]] = values[k];
  }

 private:
  [[nodiscard]] double slope(Index j, double x, ConstSpan image) const {
    return gradient_[j] + hessian_.entry(j, image) + shift_[j] * (x - at_.point.x[j]);
  }

  const Iterate& at_;
  const Hessian& hessian_;
  Vector gradient_, shift_, image_, trial_;
};

/// Proximal Newton (Lee, Sun and Saunders), as in glmnet and LIBLINEAR: coordinate descent on the
/// quadratic model, then a line search. The Hessian is stored where that is cheaper.
class ProximalNewton final : public Stepper {
 public:
  explicit ProximalNewton(const Iterate& iterate) : at_(iterate) {}

  void restart() override {
    products_.reset();
    first_residual_ = at_.function.residual(at_.point);
  }

  void step() override;

 private:
  const Hessian& with_columns(const Hessian& hessian);
  double search(ConstSpan end);

  Iterate at_;
  std::optional<Design> columns_;
  std::unique_ptr<Assembly> products_;
  double first_residual_ = 0;
  double damping_ = 1e-6;  ///< Keeps the model bounded where the loss is flat.
};

const Hessian& ProximalNewton::with_columns(const Hessian& hessian) {
  if (hessian.has_columns()) return hessian;
  if (!products_) products_ = make_products(columns_.emplace(at_.by_columns()), {}, at_.monitor);
  products_->update(at_.function.state().curvature, true);
  return products_->hessian();
}

// Backtracks from `end`, settles the point there and returns the length of the step.
double ProximalNewton::search(ConstSpan end) {
  Point& point = at_.point;
  const Penalty& penalty = at_.function.penalty();
  const Vector start = point.x;
  Vector d(end.begin(), end.end());
  simd::add_scaled(-1, start, d);
  const double promised = simd::dot(point.gradient, d) + penalty.change(start, d, 1);
  const double rounding = 64 * epsilon * point.objective;
  at_.function.aim(start, end);
  double t = 1;
  double value = at_.function.move_along(t).value;
  for (int halvings = 1; t > 0; ++halvings) {
    const double change = value - point.value + penalty.change(start, d, t);
    if (change <= armijo_share * t * promised + rounding) break;
    t = halvings < most_halvings ? t / 2 : 0;
    value = at_.function.move_along(t).value;
  }
  for (Index j = 0; j < std::ssize(d); ++j) {
    point.x[j] = t == 1 ? end[j] : at_.term(j).moved(start[j], t * d[j]);
  }
  point.value = value;
  point.objective = value + penalty.value(point.x);
  at_.function.gradient(point.gradient);
  return t;
}

void ProximalNewton::step() {
  const Curvature curvature = at_.function.curvature(true);
  Vector shift(at_.point.x.size());
  if (!at_.function.quadratic()) simd::add_scaled(damping_, curvature.metric, shift);
  QuadraticModel model(at_, with_columns(curvature.hessian), std::move(shift));

  // A forcing term that falls with the residual makes the convergence superlinear.
  const double residual = at_.function.residual(at_.point);
  const double fall = residual < first_residual_ ? std::sqrt(residual / first_residual_) : 1;
  Vector end = at_.point.x;
  sweep_until(loosest_forcing * fall * residual, at_, model, end);
  damping_ = std::clamp(damping_ * (search(end) == 1 ? 0.1 : 10), least_damping, 1.0);
}

}  // namespace

std::unique_ptr<Stepper> make_proximal_newton(const Iterate& iterate) {
  return std::make_unique<ProximalNewton>(iterate);
}

}  // namespace grnm
