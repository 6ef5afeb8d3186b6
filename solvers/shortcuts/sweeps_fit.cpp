// Puts a regression to DualSweeps, for as long as they cost less than the method that would follow.

#include "core/cost.hpp"
#include "hessian/plan.hpp"
#include "interior/kkt_factor.hpp"
#include "interior/row_set.hpp"
#include "shortcuts/dual_sweeps.hpp"
#include "shortcuts/shortcut.hpp"

namespace grnm {
namespace {

// One step lowers the gap by this. The first solution on a working set has this gap.
constexpr double fall_per_step = 0.1;

// The sweeps may cost this share of what the next method would need before they have to pay.
constexpr double trial_share = 0.35;

// The next method is left a problem that costs it less than this, or than this many passes.
constexpr double least_rival_cost = 3e6;
constexpr double least_rival_passes = 16;

// The judge takes a smooth loss's slopes as its dual point, whose gap is about this much larger.
constexpr double slopes_gap = 30;

// Newton's method keeps a smooth loss with fewer variables, or with a condition outside this range:
// below it a few steps do, and above it the sweeps crawl.
constexpr Index least_smooth_variables = 200;
constexpr double best_condition = 0.3;
constexpr double worst_condition = 100;

// After this many solutions that the judge has refused, the estimate of the gap is not believed.
constexpr int most_offers = 4;

double pass_cost(const Matrix& x) { return x.work() + row_cost * x.rows; }

// How many times a row's own curvature outweighs the ridge. The sweeps need about one more than
// that for each fall of the gap by a constant factor.
double condition_of(const FiniteSum& function) {
  const Problem& problem = function.problem();
  double trace = 0;
  for (Index j = 0; j < function.design().size(); ++j) {
    if (!problem.is_intercept(function.variables()[j]) && function.norms()[j] > 0) {
      trace += square(function.norms()[j]) / function.penalty().separable().term(j).l2;
    }
  }
  return problem.traits().curvature * trace / real(problem.total_rows());
}

// Each tenfold fall of the gap takes Newton's method about a step.
double newton_cost(const Matrix& x, double condition, double decades) {
  const double products = cost::step_products + cost::smooth_products * std::sqrt(condition);
  return (1 + decades) * products * cost::sparse_product(x.work(), x.rows + x.columns);
}

class SweepsFit final : public Shortcut {
 public:
  SweepsFit(const Iterate& iterate, double tol, std::function<bool()> partial)
      : at_(iterate),
        kinked_(iterate.problem().traits().piecewise_linear),
        tol_(kinked_ ? tol : tol / slopes_gap),
        condition_(kinked_ ? 0 : condition_of(iterate.function)),
        partial_(std::move(partial)) {}

  /// What the next method would cost from there.
  [[nodiscard]] double rival_cost(const Matrix& x, const Progress& from) const {
    const double decades = std::clamp(std::log10(from.gap / tol_), 0.0, 12.0);
    return kinked_ ? interior_cost(x, from.doubtful_rows, decades)
                   : newton_cost(x, condition_, decades);
  }

  bool go_on() override {
    if (sweeps_) stiffness_ = sweeps_->stiffness();
    sweeps_.reset();
    return true;
  }
  Outcome step(DualPoint& dual) override;
  [[nodiscard]] Method method() const override { return Method::dual_cd; }
  [[nodiscard]] Progress progress() const override { return progress_; }

 private:
  /// The state after a round.
  struct Mark {
    double spent;
    double least_gap;
    double rival_cost;
  };

  void start(const DualPoint& dual);
  [[nodiscard]] bool slopes_are_near() const;
  void take_mark();
  [[nodiscard]] bool pays() const;

  Iterate at_;
  bool kinked_;
  double tol_;
  double condition_;
  std::function<bool()> partial_;
  std::optional<DualSweeps> sweeps_;
  double stiffness_ = 0;   ///< On the last variables.
  bool provable_ = false;  ///< The multipliers can be made a dual point.
  Progress progress_;
  std::vector<Mark> marks_;
  double goal_ = 1;  ///< The gap at which this step ends.
  int offers_ = 0;
};

// Whether the slopes of a smooth loss are a better start than zeros, whose gap is the objective.
bool SweepsFit::slopes_are_near() const {
  double gap = 0;
  for (Index j = 0; j < std::ssize(at_.point.x); ++j) {
    if (const double l2 = at_.term(j).l2; l2 > 0) gap += square(at_.point.gradient[j]) / (2 * l2);
  }
  return gap < at_.point.objective;
}

void SweepsFit::start(const DualPoint& dual) {
  const FiniteSum& function = at_.function;
  const Problem& problem = at_.problem();
  const ElasticNet& terms = function.penalty().separable();
  provable_ = true;
  for (Index j = 0; j < function.design().size() && provable_; ++j) {
    provable_ = terms.penalised(j) || function.norms()[j] == 0 ||
                problem.is_intercept(function.variables()[j]);
  }
  ConstSpan theta;
  if (kinked_ ? dual.moved : slopes_are_near()) theta = dual.theta(function);
  sweeps_.emplace(DualSweeps::Input{at_.by_rows().block(), problem.rows().weights(),
                                    problem.traits().curvature, terms, function.norms()},
                  kinks_of(problem.rows()), at_.point.x, theta, stiffness_);
  goal_ = fall_per_step * std::min(sweeps_->gap(), 1.0);
  offers_ = 0;
  marks_.clear();
  take_mark();
}

void SweepsFit::take_mark() {
  progress_.gap = sweeps_->gap();
  if (kinked_) progress_.doubtful_rows = sweeps_->doubtful_rows();
  const double least = std::min(progress_.gap, marks_.empty() ? 1 : marks_.back().least_gap);
  marks_.push_back({sweeps_->spent(), least, rival_cost(sweeps_->matrix(), progress_)});
}

// The last third of the rounds must have saved the next method more than they cost, or have a pace
// at which the sweeps would finish for less than it.
bool SweepsFit::pays() const {
  if (!sweeps_->sound() || offers_ >= most_offers) return false;
  const Mark& now = marks_.back();
  if (marks_.size() < 2 || now.spent < trial_share * now.rival_cost) return true;
  const Mark& then = marks_[2 * (marks_.size() - 1) / 3];
  const double cost = now.spent - then.spent;
  if (then.rival_cost - now.rival_cost > cost) return true;
  const double pace = std::log(then.least_gap / now.least_gap) / cost;
  return provable_ && pace > 0 && std::log(now.least_gap / tol_) < pace * now.rival_cost;
}

Shortcut::Outcome SweepsFit::step(DualPoint& dual) {
  if (!sweeps_) start(dual);
  if (!pays()) return Outcome::spent;
  const bool partial = partial_();
  if (offers_ == 0) goal_ = kinked_ ? std::max(goal_, tol_) : tol_;
  do {
    sweeps_->run_round(tol_);
    take_mark();
  } while (progress_.gap > goal_ && pays());
  if (!sweeps_->sound()) return Outcome::spent;
  goal_ = fall_per_step * progress_.gap;
  at_.point.x = sweeps_->weights();
  if (kinked_) {
    dual.moved = true;
    dual.corrected.resize(sweeps_->matrix().rows);
    sweeps_->get_multipliers(dual.corrected, at_.problem().options().intercept);
  }
  offers_ += static_cast<int>(progress_.gap <= tol_);
  if (kinked_ && !partial && !(provable_ && progress_.gap <= tol_)) return Outcome::moved;
  at_.function.settle(at_.point);
  return Outcome::solution;
}

// Whether the loss has kinks, or rounded ones and a Hessian that is dear to solve with.
bool suits(FiniteSum& function) {
  const Problem& problem = function.problem();
  if (!function.coupling().empty() || !function.smoothing().empty()) return false;
  if (problem.traits().piecewise_linear) return true;
  if (problem.rows().loss().kink(1).width() == 0 || function.demands().kinks ||
      problem.reducer().distributed() || function.design().size() < least_smooth_variables ||
      has_short_rows(problem) || function.subspace().form() != Form::products) {
    return false;
  }
  const double condition = condition_of(function);
  return condition >= best_condition && condition <= worst_condition;
}

}  // namespace

std::vector<Kink> kinks_of(const Rows& rows) {
  Buffer<double> offsets(rows.count(), 0.0);
  rows.add_offsets(offsets);
  std::vector<Kink> kinks(rows.count());
  for (Count i = 0; i < rows.count(); ++i) {
    const auto [at, low, high] = rows.loss().kink(rows.y()[i]);
    const double weight = rows.weights()[i];
    kinks[i] = {at - offsets[i], weight > 0 ? low * weight : 0, weight > 0 ? high * weight : 0};
  }
  return kinks;
}

std::unique_ptr<Shortcut> make_dual_sweeps(const Iterate& iterate, double tol,
                                           std::function<bool()> partial) {
  if (!iterate.monitor.tuning().dual_sweeps || !suits(iterate.function)) return nullptr;
  const Matrix& x = iterate.function.design().block();
  auto sweeps = std::make_unique<SweepsFit>(iterate, tol, std::move(partial));
  const double least = std::max(least_rival_cost, least_rival_passes * pass_cost(x));
  return sweeps->rival_cost(x, {}) >= least ? std::move(sweeps) : nullptr;
}

}  // namespace grnm
