#include <numeric>

#include "certificate/allowances.hpp"
#include "certificate/feasibility.hpp"
#include "certificate/gap.hpp"
#include "certificate/recession.hpp"
#include "driver/inner_solver.hpp"
#include "interior/conflict.hpp"
#include "interior/interior_method.hpp"
#include "shortcuts/shortcut.hpp"

namespace grnm {
namespace {

using Event = InteriorMethod::Event;

// The relative gap of the rough solution, whose dual point prices the other variables.
constexpr double pricing_tol = 1e-3;

// A gap of tol leaves weights near a kink wrong by its root. From this tol down, a fit with a
// smooth loss ends with exact solves on its kinks.
constexpr double finishing_tol = 1e-7;

// A model's value has lost its digits once it is this far below that at the centre.
constexpr double least_model_value = 1e-4;

constexpr int most_balances = 5;

// A fit with a minimum is usually over before the tests for the lack of one begin.
constexpr int first_recession_step = 6;

// The multipliers of a conflict are scaled up to this, so that they outweigh any penalty.
constexpr double conflict_size = 1e40;

// The share of stored entries from which BLAS forms a Gram matrix faster than the pairs do.
constexpr double dense_design = 0.3;

// A dense matrix with no more than this share of nonzeros, such as an identity, is made sparse.
constexpr double mostly_zeros = 0.05;

// As dense columns or sparse rows.
Matrix rows_of(const Matrix& x) {
  std::vector<Index> all(x.columns);
  std::iota(all.begin(), all.end(), 0);
  const double cells = real(x.rows) * x.columns;
  if (!x.dense()) {
    const bool dense = real(x.entries()) > dense_design * cells;
    return gather(x, all, {}, dense ? Storage::dense_columns : Storage::sparse_rows);
  }
  double nonzeros = 0;
  for (Count line = 0; line < x.lines() && nonzeros <= mostly_zeros * cells; ++line) {
    nonzeros += x.sum(line, [](Index /*at*/, double value) { return real(value != 0); });
  }
  if (nonzeros > mostly_zeros * cells) return gather(x, all, {}, Storage::dense_columns);
  SparseRows lines{.columns = x.line_length(), .offsets = {0}};
  for (Count line = 0; line < x.lines(); ++line) {
    x.for_each(line, [&](Index at, double value) {
      if (value == 0) return;
      lines.indices.push_back(at);
      lines.values.push_back(value);
    });
    lines.offsets.push_back(std::ssize(lines.indices));
  }
  const Matrix sparse = matrix_of(std::move(lines));
  return x.by_rows ? sparse : reorient_sparse(transpose(sparse));
}

/// Puts a regression to the InteriorMethod, and makes a DualPoint of its multipliers.
class InteriorSolver final : public InnerSolver, private SmoothPart {
 public:
  InteriorSolver(const Iterate& iterate, double tol, std::function<bool()> partial)
      : at_(iterate),
        function_(iterate.function),
        rows_(iterate.problem().rows()),
        kinked_(iterate.problem().traits().piecewise_linear),
        tol_(tol),
        partial_(std::move(partial)) {}

  void restart(bool new_fit) override {
    at_.monitor.summary().method = Method::interior_point;
    method_.reset();
    shortcut_.reset();
    may_cut_short_ = at_.problem().options().linear_solver == LinearSolver::automatic;
    least_violation_.reset();
    recession_.clear();
    event_ = Event::none;
    conflict_ = false;
    // The last dual point may prove the start at once, as it does for the largest penalty.
    due_ = (new_fit && dual_.moved) || at_.point.x.empty();
    steps_ = 0;
  }
  [[nodiscard]] bool check_is_due() const override { return due_; }
  bool stalled() override { return event_ == Event::stalled || at_.point.x.empty(); }
  void update_point() override;
  std::optional<Status> step(double /*wanted_reduction*/, Iteration& /*record*/) override;
  DualPoint dual_point() override;
  void set_dual_point(const DualPoint& dual) override { dual_ = dual; }
  [[nodiscard]] LinearSolver linear_solver() const override { return linear_solver_; }

 private:
  double move_to(ConstSpan w) override {
    w_.assign(w.begin(), w.end());
    const double value =
        timed(at_.monitor.summary().seconds.evaluation, [&] { return function_.move_to(w); });
    return std::isnan(value) ? infinity : value;
  }
  QuadraticModel model() override;
  [[nodiscard]] double accuracy(const Forecast& forecast) const override {
    const double objective = std::max(forecast.objective, least_model_value * objective_);
    return std::max(rough_ ? pricing_tol : tol_, 1e-14) * objective + rounding_ / 10;
  }

  bool take_shortcut();
  void begin();
  [[nodiscard]] bool finishes() const { return !rough_ && !kinked_ && tol_ < finishing_tol; }
  void find_conflict();
  void find_recession(ConstSpan direction);
  void add_slopes(ConstSpan step);
  void balance(PrimalDual& dual);
  void set_gradient();

  Iterate at_;
  FiniteSum& function_;
  const Rows& rows_;
  bool kinked_;
  double tol_;
  std::function<bool()> partial_;
  bool may_cut_short_ = false;  ///< A Shortcut is yet to be looked for.
  std::unique_ptr<Shortcut> shortcut_;
  std::optional<Pieces> pieces_;
  std::optional<InteriorMethod> method_;
  Event event_ = Event::none;
  bool due_ = false;
  bool settled_ = false;  ///< By a Shortcut, since the last update of the point.
  bool rough_ = false;
  int steps_ = 0;  ///< Newton steps on this working set.
  LinearSolver linear_solver_ = LinearSolver::automatic;

  Vector w_;                          ///< Last moved to.
  Buffer<double> slope_, curvature_;  ///< Of the rows, at the centre of the model.
  double objective_ = 0;              ///< There,
  double rounding_ = 0;               ///< and its rounding error.
  double share_ = 1;

  DualPoint dual_;  ///< The last that was made.
  std::optional<LeastViolation> least_violation_;
  bool conflict_ = false;  ///< It has one, which is yet to be judged.
  std::vector<Index> recession_;
};

// Returns whether one took a step.
bool InteriorSolver::take_shortcut() {
  Summary& summary = at_.monitor.summary();
  const auto outcome = timed(summary.seconds.step, [&] {
    if (std::exchange(may_cut_short_, false)) shortcut_ = make_chain_shortcut(at_);
    return shortcut_ ? shortcut_->step(dual_) : Shortcut::Outcome::spent;
  });
  if (outcome == Shortcut::Outcome::spent) shortcut_.reset();
  summary.method = shortcut_ ? shortcut_->method() : Method::interior_point;
  settled_ = due_ = outcome == Shortcut::Outcome::solution;
  return shortcut_ != nullptr;
}

// The rows of the data join the pieces if they have kinks, or are fewer numbers than their Hessian.
void InteriorSolver::begin() {
  const Problem& problem = at_.problem();
  const Index size = function_.design().size();
  pieces_.emplace(size, function_.penalty().separable(), function_.coupling());
  const Form form = function_.subspace().form();
  const bool by_rows = rows_.outputs() == 1 && problem.traits().hessian == ScoreHessian::diagonal;
  if (kinked_ || (by_rows && form != Form::sparse)) {
    Matrix data = rows_of(function_.design().block());
    std::vector<Kink> kinks;
    Vector offsets(rows_.count());
    rows_.add_offsets(offsets);
    for (Count i = 0; i < rows_.count() && kinked_; ++i) {
      const auto [at, low, high] = rows_.loss().kink(rows_.y()[i]);
      kinks.push_back({at - offsets[i], low * rows_.weights()[i], high * rows_.weights()[i]});
    }
    if (kinked_ || form == Form::products || real(data.entries()) < square(size) / 2) {
      pieces_->add_data(std::move(data), kinks);
    }
  }
  PrimalDual start{at_.point.x};
  if (dual_.moved) {
    start.y = dual_.multipliers;
    start.y.resize(function_.coupling().rows());
    if (kinked_) start.y.insert(start.y.end(), dual_.corrected.begin(), dual_.corrected.end());
  }
  rough_ = partial_() && tol_ < pricing_tol;
  const bool exact = kinked_ || function_.quadratic();
  SmoothPart& self = *this;
  method_.emplace(
      self, *pieces_, std::move(start),
      InteriorMethod::Options{problem.options().linear_solver, exact, !exact, finishes()},
      at_.monitor);
}

QuadraticModel InteriorSolver::model() {
  const auto size = static_cast<Index>(w_.size());
  const double loss = function_.loss();
  QuadraticModel model{.centre = w_, .value = function_.ridge_value(w_), .gradient = Vector(size)};
  objective_ = loss + model.value + pieces_->value(w_);
  rounding_ = rounding_loss(function_, {.x = w_});
  if (objective_ > 0) share_ = std::max(objective_, rounding_) / size;
  model.share = share_;
  // The curvature of a parabola with the loss's value and slope, whose least value is 0.
  double typical = square(rows_.norm(function_.state().slope)) / (2 * loss);
  if (kinked_) {
    const double norm = rows_.norm(dual_.moved ? dual_.corrected : function_.state().slope);
    typical = square(norm > 0 ? norm : 1) / (2 * share_ * size);
  } else {
    model.value += loss;
    slope_ = function_.state().slope;
    curvature_ = function_.state().curvature;
    function_.columns().multiply_transposed(slope_, model.gradient);
    if (pieces_->data().rows > 0) {
      model.row_curvature = curvature_;
    } else {
      model.hessian = timed(at_.monitor.summary().seconds.hessian, [&] {
        return &function_.subspace().assemble(curvature_, true).hessian();
      });
    }
  }
  const Smoothing& smoothing = function_.smoothing();
  smoothing.add_gradient(smoothing.slopes(w_), model.gradient);
  if (model.hessian == nullptr) model.hessian = function_.subspace().smoothing_hessian();
  if (!(typical > 0 && typical < infinity)) typical = 1;
  for (Index j = 0; j < size; ++j) {
    const double l2 = function_.penalty().separable().term(j).l2;
    model.gradient[j] += l2 * w_[j];
    model.diagonal.push_back(l2);
    const double metric = typical * square(function_.norms()[j]) + l2;
    model.metric.push_back(metric > 0 ? metric : typical);
  }
  return model;
}

std::optional<Status> InteriorSolver::step(double /*wanted_reduction*/, Iteration& /*record*/) {
  if (!method_) {
    linear_solver_ = LinearSolver::automatic;
    if (take_shortcut()) return std::nullopt;
    begin();
  } else if (rough_ && event_ == Event::solution) {
    rough_ = false;
    method_->go_further(finishes());
  }
  conflict_ = false;
  recession_.clear();
  event_ = method_->step();
  linear_solver_ = method_->path().system().kind();
  if (event_ == Event::blocked || event_ == Event::stalled) find_conflict();
  if (event_ == Event::moved && ++steps_ >= first_recession_step) {
    find_recession(method_->last_step());
  }
  due_ = event_ == Event::solution || event_ == Event::stalled || conflict_ || !recession_.empty();
  return std::nullopt;
}

void InteriorSolver::find_conflict() {
  if (least_violation_) return;
  least_violation_ = least_violation(function_.coupling(), function_.penalty().separable(),
                                     at_.problem().options().linear_solver, at_.monitor);
  conflict_ = !least_violation_->conflict.empty();
}

void InteriorSolver::find_recession(ConstSpan direction) {
  if (!at_.problem().traits().has_recession_directions || !recession_.empty()) return;
  Vector free(direction.begin(), direction.end());
  for (Index j = 0; j < std::ssize(free); ++j) {
    if (function_.penalty().separable().penalised(j)) free[j] = 0;
  }
  recession_ = diverging_variables(function_.design(), std::move(free), function_.smoothing(),
                                   function_.coupling());
}

// The point's gradient is that of the Lagrangian, at the last dual point.
void InteriorSolver::set_gradient() {
  if (!dual_.moved) return;
  Point& point = at_.point;
  function_.columns().multiply_transposed(dual_.corrected, point.gradient);
  function_.coupling().add_gradient(dual_.multipliers, point.gradient);
  function_.smoothing().add_gradient(dual_.smoothing_at(function_, point.x), point.gradient);
  const ConstSpan l2 = function_.penalty().separable().l2;
  for (std::size_t j = 0; j < l2.size(); ++j) point.gradient[j] += l2[j] * point.x[j];
}

void InteriorSolver::update_point() {
  Point& point = at_.point;
  if (method_) point.x = method_->solution().weights;
  const bool doubt = (due_ && method_) || point.x.empty();
  if (doubt && may_hide_conflict(function_.coupling(), function_.penalty().separable(), point.x)) {
    find_conflict();
  }
  if (conflict_) point.x = least_violation_->weights;
  if (!std::exchange(settled_, false) || conflict_) function_.settle(point);
  set_gradient();
}

// A smooth loss's dual point is its slope in the model, which the multipliers balance.
void InteriorSolver::add_slopes(ConstSpan step) {
  Vector change(rows_.scores());
  function_.columns().multiply(step, change);
  rows_.add_curvature(curvature_, change, dual_.corrected);
}

// Each round cancels what is left of the Lagrangian's gradient, until that is rounding.
void InteriorSolver::balance(PrimalDual& dual) {
  const Pieces& pieces = *pieces_;
  const ConstSpan centre = method_->path().model().centre;
  double before = infinity;
  for (int round = 0;; ++round) {
    if (kinked_) dual_.corrected.assign(dual.y.begin() + pieces.own_rows(), dual.y.end());
    if (round == most_balances || rough_ || event_ != Event::solution) return;
    Vector gradient(centre.size());
    Vector terms(centre.size());
    function_.columns().multiply_transposed(dual_.corrected, gradient);
    function_.smoothing().add_gradient(dual_.smoothing, gradient);
    function_.smoothing().add_gradient_terms(dual_.smoothing, terms);
    for (Count k = 0; k < pieces.own_rows(); ++k) {
      pieces.own().for_each(k, [&](Index j, double b) {
        gradient[j] += b * dual.y[k];
        terms[j] += std::abs(b * dual.y[k]);
      });
    }
    const double norm = rows_.norm(dual_.corrected);
    double error = 0;
    for (Index j = 0; j < std::ssize(centre); ++j) {
      const Term term = function_.penalty().separable().term(j);
      gradient[j] += term.l2 * (centre[j] + dual.w[j]);
      if (term.lower == term.upper || gradient[j] == 0) continue;
      error = std::max(error, std::abs(gradient[j]) / (terms[j] + norm * function_.norms()[j]));
    }
    if (error <= allowance::product_error || !(error < std::exchange(before, error) / 2)) return;
    const ConstSpan move = method_->path().balance(dual, std::move(gradient));
    if (!kinked_) add_slopes(move);
    function_.smoothing().add_slopes(move, dual_.smoothing);
  }
}

DualPoint InteriorSolver::dual_point() {
  if (conflict_) {
    Vector ray = least_violation_->conflict;
    if (partial_())
      simd::weigh(conflict_size / largest_magnitude(ray), nullptr, ray.data(), std::ssize(ray));
    return {.feasible = false, .multipliers = std::move(ray), .conflict = true};
  }
  if (method_ && method_->has_factor() && event_ != Event::stalled) {
    PrimalDual dual = method_->solution().dual;
    if (!kinked_) {
      dual_.corrected = slope_;
      add_slopes(dual.w);
    }
    dual_.smoothing = function_.smoothing().slopes(method_->path().model().centre);
    function_.smoothing().add_slopes(dual.w, dual_.smoothing);
    balance(dual);
    dual_.moved = true;
    dual_.multipliers.assign(dual.y.begin() + pieces_->term_rows(),
                             dual.y.begin() + pieces_->own_rows());
    set_gradient();
    // Far out along a direction of recession the gap is small too.
    if (steps_ >= first_recession_step) find_recession(dual.w);
  }
  if (steps_ >= first_recession_step) find_recession(at_.point.x);
  DualPoint result = dual_;
  if (!result.moved) result = {.corrected = function_.state().slope, .moved = true};
  result.constraints_agree = least_violation_ && least_violation_->met;
  result.diverging = recession_;
  return result;
}

}  // namespace

std::unique_ptr<InnerSolver> make_interior_solver(const Iterate& iterate, double tol,
                                                  std::function<bool()> partial) {
  return std::make_unique<InteriorSolver>(iterate, tol, std::move(partial));
}

}  // namespace grnm
