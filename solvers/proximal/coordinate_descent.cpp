#include "proximal/sweeps.hpp"

namespace grnm {
namespace {

// An iteration sweeps until the residual has fallen by this.
constexpr double forcing = 0.1;

constexpr double coordinate_armijo_share = 0.01;
constexpr int most_coordinate_backtracks = 40;

// The least curvature of a coordinate, as a share of its column's mean square.
constexpr double curvature_floor = 1e-12;

/// The loss of every row, and of a trial that changes the scores of some rows.
class RowLosses {
 public:
  explicit RowLosses(const Rows& rows)
      : rows_(rows), all_(rows.scores()), trial_(rows.scores()), y_(rows.count()) {
    values_.resize(rows.count());
    trial_values_.resize(rows.count());
  }

  /// Here the curvature is the weighted diagonal of the Hessian, for any number of outputs.
  [[nodiscard]] const RowState& state() const { return all_; }

  void begin_trial() { chosen_.clear(); }

  /// Adds row i to the trial, with `change` added to the score of one output.
  void add(Index i, int output, double change) {
    const Count k = std::ssize(chosen_);
    chosen_.push_back(i);
    y_[k] = rows_.y()[i];
    for (Count at = 0; at < rows_.scores(); at += rows_.count()) trial_.z[at + k] = all_.z[at + i];
    trial_.z[output * rows_.count() + k] += change;
  }

  /// A trial of all rows at these scores.
  void set_trial(ConstSpan z) {
    begin_trial();
    for (Index i = 0; i < rows_.count(); ++i) add(i, 0, 0);
    std::ranges::copy(z, trial_.z.begin());
  }

  /// By how much the trial raises the loss, beyond rounding.
  double evaluate() {
    const Count count = std::ssize(chosen_);
    for (Count k = 0; k < count; k += chunk_rows) {
      const Chunk chunk{std::min(chunk_rows, count - k), rows_.count(), rows_.outputs(), &y_[k]};
      rows_.loss().evaluate(chunk, &trial_.z[k], &trial_values_[k], &trial_.slope[k],
                            &trial_.curvature[k]);
    }
    double change = 0;
    for (Count k = 0; k < count; ++k) {
      const Index i = chosen_[k];
      change += weighted(i, trial_values_[k] - values_[i] * (1 + 16 * epsilon));
    }
    return change;
  }

  void accept() {
    for (Count k = 0; k < std::ssize(chosen_); ++k) {
      const Index i = chosen_[k];
      values_[i] = trial_values_[k];
      for (Count at = 0; at < rows_.scores(); at += rows_.count()) {
        const double p = trial_.curvature[at + k];
        all_.z[at + i] = trial_.z[at + k];
        all_.slope[at + i] = weighted(i, trial_.slope[at + k]);
        all_.curvature[at + i] = weighted(i, rows_.softmax() ? p * (1 - p) : p);
      }
    }
  }

 private:
  [[nodiscard]] double weighted(Index i, double value) const {
    return rows_.weights()[i] > 0 ? rows_.weights()[i] * value : 0;
  }

  const Rows& rows_;
  RowState all_, trial_;
  Vector y_, values_, trial_values_;
  std::vector<Index> chosen_;
};

/// Coordinate descent on the loss itself: a Newton step and a line search in one variable at a
/// time, which reads only the rows of its column (CDN of Yuan, Chang, Hsieh and Lin).
class CoordinateDescent final : public Stepper, private SweptModel {
 public:
  explicit CoordinateDescent(const Iterate& iterate)
      : at_(iterate), losses_(iterate.problem().rows()) {}

  void restart() override { columns_ = std::make_unique<Design>(at_.by_columns()); }

  void step() override {
    losses_.set_trial(at_.function.state().z);
    losses_.evaluate();
    losses_.accept();
    sweep_until(forcing * at_.function.residual(at_.point), at_, *this, at_.point.x);
    at_.function.settle(at_.point);
  }

 private:
  double update(Index j, Span x) override;
  void try_jump(Indices places, ConstSpan values, Span x) override;

  Iterate at_;
  RowLosses losses_;
  std::unique_ptr<Design> columns_;
};

double CoordinateDescent::update(Index j, Span x) {
  const Index variable = columns_->variables()[j];
  const int output = variable / at_.problem().stride();
  const Matrix& block = columns_->block(output);
  const Index column = j - columns_->first(output);
  const ConstSpan slope = columns_->scores_of(output, ConstSpan(losses_.state().slope));
  const double g = block.dot(column, slope.data());
  block.count_work(block.entries(column));
  const double violation = std::abs(at_.term(j).kkt_violation(x[j], g + at_.term(j).l2 * x[j]));
  if (violation == 0) return 0;

  const ConstSpan curvature = columns_->scores_of(output, ConstSpan(losses_.state().curvature));
  double h = curvature_floor * square(at_.problem().norm(variable));
  block.for_each(column, [&](Index i, double value) { h += curvature[i] * value * value; });
  block.count_work(block.entries(column));
  for (int k = 0; k < most_coordinate_backtracks; ++k) {
    const double moved = at_.term(j).prox(x[j], g, h);
    const double d = moved - x[j];
    if (d == 0) break;
    losses_.begin_trial();
    block.for_each(column, [&](Index i, double value) { losses_.add(i, output, d * value); });
    block.count_work(block.entries(column));
    const double penalty = at_.term(j).change(x[j], moved);
    if (losses_.evaluate() + penalty <= coordinate_armijo_share * (g * d + penalty)) {
      losses_.accept();
      x[j] = moved;
      break;
    }
    h *= 4;
  }
  return violation;
}

void CoordinateDescent::try_jump(Indices places, ConstSpan values, Span x) {
  Vector d(x.size());
  double penalty = 0;
  for (std::size_t k = 0; k < places.size(); ++k) {
    d[places[k]] = values[k] - x[places[k]];
    penalty += at_.term(places[k]).change(x[places[k]], values[k]);
  }
  Buffer<double> z(losses_.state().z.size());
  columns_->multiply(d, z);
  simd::add_scaled(1, losses_.state().z, z);
  losses_.set_trial(z);
  if (!(losses_.evaluate() + penalty < 0)) return;
  losses_.accept();
  for (std::size_t k = 0; k < places.size(); ++k) x[places[k]] = values[k];
}

}  // namespace

std::unique_ptr<Stepper> make_coordinate_descent(const Iterate& iterate) {
  return std::make_unique<CoordinateDescent>(iterate);
}

}  // namespace grnm
