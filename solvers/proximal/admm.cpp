#include <deque>

#include "proximal/ridge_system.hpp"
#include "proximal/stepper.hpp"

namespace grnm {
namespace {

// An update may not read the data at all, so the objective is found only once in this many.
constexpr int updates_per_iteration = 10;

constexpr double over_relaxation = 1.6;  // Within the range that Boyd et al. advise.

// A parameter of the factor is changed when it seems wrong by more than the first of these, and by
// at most the second.
constexpr double imbalance = 3;
constexpr double greatest_change = 30;

constexpr double least_sigma = 1e-9;  // Keeps the factor positive.
constexpr double greatest_sigma = 1e6;
constexpr double least_curvature = 1e-12;

// Of L-BFGS, in one update of x.
constexpr int most_quasi_newton_steps = 20;
constexpr std::size_t remembered_steps = 5;
constexpr double quasi_newton_armijo_share = 1e-4;
constexpr int most_quarterings = 60;

/// ADMM for loss(x) + penalty(z) with x = z, in the scaled norm D, with residual balancing.
/// An update of x minimises loss(x) + multiplier'x + rho |x - z|^2 / 2. For the squared loss that
/// is one solve with X'SX + rho D. For another it takes steps of L-BFGS, which starts from the
/// factor of c X'SX + rho D, where c is the loss's typical curvature.
class Admm final : public Stepper {
 public:
  explicit Admm(const Iterate& iterate)
      : at_(iterate),
        rows_(iterate.problem().rows()),
        scaling_(iterate.scaling()),
        system_(iterate.function.design(), scaling_, iterate.monitor),
        state_(rows_.scores()),
        trial_(rows_.scores()),
        curvature_(std::min(iterate.problem().traits().curvature, 1.0)),
        last_curvature_(curvature_),
        rho_(0.1 * curvature_) {}

  void restart() override {
    x_ = residual_ = direction_ = at_.point.x;
    gradient_ = multiplier_ = at_.function.loss_gradient(at_.point);
    for (double& value : multiplier_) value = -value;
    state_ = at_.function.state();
    loss_ = at_.function.loss();
    secants_.clear();
    iterations_ = next_tuning_ = 0;
  }

  void step() override;
  [[nodiscard]] LinearSolver linear_solver() const override { return system_.kind(); }

 private:
  /// A step of x, and the change that it made in the gradient of the loss. It outlasts a rho.
  struct Secant {
    Vector step, turn;
  };

  void set_scores(ConstSpan x, Span z) const;
  void set_residual();
  [[nodiscard]] bool is_solved() const;
  bool set_direction();
  bool search();
  void update_x();
  double update_z();
  void tune(double factor);

  Iterate at_;
  const Rows& rows_;
  Vector scaling_;
  RidgeSystem system_;
  Vector x_, gradient_, multiplier_;
  Vector residual_;             ///< The gradient of what an update of x minimises.
  Vector direction_;            ///< The step is minus this.
  std::deque<Secant> secants_;  ///< The latest first.
  RowState state_, trial_;
  Buffer<double> end_scores_;
  double loss_ = 0;
  double curvature_;       ///< c
  double last_curvature_;  ///< Along the last step.
  double rho_;
  Count iterations_ = 0;
  Count next_tuning_ = 0;
};

void Admm::set_scores(ConstSpan x, Span z) const {
  at_.function.design().multiply(x, z);
  rows_.add_offsets(z);
}

void Admm::set_residual() {
  for (std::size_t j = 0; j < x_.size(); ++j) {
    residual_[j] = gradient_[j] + multiplier_[j] + rho_ * scaling_[j] * (x_[j] - at_.point.x[j]);
  }
}

// A test of relative error: the residual is less than the progress of the update of z to come.
bool Admm::is_solved() const {
  double excess = 0;
  for (Index j = 0; j < std::ssize(x_); ++j) {
    const double h = rho_ * scaling_[j];
    const double z = at_.term(j).prox(x_[j], -multiplier_[j], h);
    excess += square(residual_[j]) / h - h * (square(x_[j] - z) + square(z - at_.point.x[j]));
  }
  return excess <= 0;
}

// The two loops of L-BFGS around the factor. False if that is singular.
bool Admm::set_direction() {
  std::vector<Vector> turns;
  Vector bends, shares;
  Vector rhs = residual_;
  for (const auto& [step, loss_turn] : secants_) {
    Vector& turn = turns.emplace_back(loss_turn);
    for (std::size_t j = 0; j < turn.size(); ++j) turn[j] += rho_ * scaling_[j] * step[j];
    bends.push_back(simd::dot(step, turn));
    shares.push_back(simd::dot(step, rhs) / bends.back());
    simd::add_scaled(-shares.back(), turn, rhs);
  }
  const Design& design = at_.function.design();
  for (int c = 0; c < rows_.outputs(); ++c) {
    const Span own = design.coefficients_of(c, Span(direction_));
    if (!system_.solve(rho_ / curvature_, design.coefficients_of(c, Span(rhs)), own)) return false;
  }
  for (double& value : direction_) value /= curvature_;
  for (std::size_t k = secants_.size(); k-- > 0;) {
    const double share = shares[k] - simd::dot(turns[k], direction_) / bends[k];
    simd::add_scaled(share, secants_[k].step, direction_);
  }
  return true;
}

// Backtracks along the direction, which costs no pass. False if no length will do.
bool Admm::search() {
  const double promised = simd::dot(residual_, direction_);
  const double coupling_slope = simd::dot(gradient_, direction_) - promised;
  double coupling_bend = 0;
  Vector end = x_;
  for (std::size_t j = 0; j < end.size(); ++j) {
    end[j] -= direction_[j];
    coupling_bend += rho_ * scaling_[j] * square(direction_[j]);
  }
  end_scores_.resize(rows_.scores());
  set_scores(end, end_scores_);
  double t = 1;
  double loss = 0;
  for (int k = 0;; ++k) {
    if (k == most_quarterings) return false;
    loss = rows_.evaluate_between(state_.z, end_scores_, t, trial_).value;
    const double change = loss - loss_ + t * (coupling_slope + t * coupling_bend / 2);
    if (change <= 64 * epsilon * loss_ - quasi_newton_armijo_share * t * promised) break;
    t /= 4;
  }

  Secant secant{Vector(x_.size()), Vector(x_.size())};
  simd::add_scaled(-t, direction_, secant.step);
  simd::add_scaled(1, secant.step, x_);
  simd::add_scaled(-1, gradient_, secant.turn);
  at_.function.design().multiply_transposed(trial_.slope, gradient_);
  simd::add_scaled(1, gradient_, secant.turn);
  double spread = 0;
  for (Count at = 0; at < rows_.scores(); at += rows_.count()) {
    for (Count i = 0; i < rows_.count(); ++i) {
      spread += rows_.weights()[i] * square(trial_.z[at + i] - state_.z[at + i]);
    }
  }
  std::swap(state_, trial_);
  loss_ = loss;
  const double bend = simd::dot(secant.step, secant.turn);
  if (!(bend >= 0 && spread > square(epsilon) * loss)) return true;  // It is all rounding.
  last_curvature_ = bend / spread;
  secants_.push_front(std::move(secant));
  if (secants_.size() > remembered_steps) secants_.pop_back();
  return true;
}

void Admm::update_x() {
  rho_ = std::clamp(rho_, least_sigma * curvature_, greatest_sigma * curvature_);
  for (int k = 0; k < most_quasi_newton_steps && !at_.monitor.expired(); ++k) {
    set_residual();
    if (k > 0 && is_solved()) return;
    if (!set_direction()) {
      rho_ *= 100;
      return;
    }
    if (at_.function.quadratic()) {  // The equation just solved gives the new gradient.
      for (std::size_t j = 0; j < x_.size(); ++j) {
        x_[j] -= direction_[j];
        gradient_[j] = -multiplier_[j] - rho_ * scaling_[j] * (x_[j] - at_.point.x[j]);
      }
      return;
    }
    if (!search()) return secants_.clear();
  }
}

// Also moves the multiplier. Returns the factor on rho that would balance the relative residuals.
// The dual one leaves out the error of the update of x, which no rho would lessen.
double Admm::update_z() {
  double primal = 0;
  double dual = 0;
  double primal_size = 0;
  double dual_size = 0;
  for (Index j = 0; j < std::ssize(x_); ++j) {
    double& z = at_.point.x[j];
    const double h = rho_ * scaling_[j];
    const double mixed = over_relaxation * x_[j] + (1 - over_relaxation) * z;
    const double lead = x_[j] - z;
    z = at_.term(j).prox(mixed, -multiplier_[j], h);
    multiplier_[j] += h * (mixed - z);
    primal += scaling_[j] * square(x_[j] - z);
    primal_size += scaling_[j] * std::max(square(x_[j]), square(z));
    dual += square(h * (mixed - z - lead)) / scaling_[j];
    dual_size += std::max(square(gradient_[j]), square(multiplier_[j])) / scaling_[j];
  }
  const double factor = std::pow(primal / primal_size * (dual_size / dual), 0.25);
  return std::isnan(factor) ? 1 : factor;
}

// Ever more seldom: the proof of convergence is for a fixed rho, and a change costs a factor.
void Admm::tune(double factor) {
  if (++iterations_ < next_tuning_) return;
  next_tuning_ = iterations_ + iterations_ / 4 + 1;
  const auto change = [](double ratio) {
    const bool wrong = ratio > imbalance || ratio < 1 / imbalance;
    return wrong ? std::clamp(ratio, 1 / greatest_change, greatest_change) : 1;
  };
  rho_ *= change(factor);
  curvature_ = std::max(curvature_ * change(last_curvature_ / curvature_), least_curvature);
}

void Admm::step() {
  if (at_.function.quadratic() && iterations_ > 0) {  // Rounding must not pile up in the gradient.
    set_scores(x_, state_.z);
    rows_.evaluate(state_);
    at_.function.design().multiply_transposed(state_.slope, gradient_);
  }
  double factor = 1;
  for (int k = 0; k < updates_per_iteration && !at_.monitor.expired(); ++k) {
    update_x();
    factor = update_z();
  }
  at_.function.move_to(at_.point.x);
  at_.set_loss(at_.function.loss());
  tune(factor);
}

}  // namespace

std::unique_ptr<Stepper> make_admm(const Iterate& iterate) {
  return std::make_unique<Admm>(iterate);
}

}  // namespace grnm
