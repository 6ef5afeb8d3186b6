#include <random>

#include "matrix/products.hpp"
#include "proximal/lazy_weight.hpp"
#include "proximal/stepper.hpp"

namespace grnm {
namespace {

// The step is this over the largest smoothness constant of a sampled term.
constexpr double step_share = 0.5;

// A row's curvature is taken to fall by no more than this in an epoch.
constexpr double curvature_memory = 0.5;
constexpr double least_curvature_seen = 1e-12;

// An epoch that raises the objective is undone, and the step divided by the first of these. Any
// other epoch gives back the second.
constexpr double caution_rise = 3;
constexpr double caution_fall = 1.1;

// Rows are drawn an epoch at a time, so that the data of later ones can be fetched meanwhile.
constexpr Count fetch_ahead = 4;

constexpr Count rows_between_polls = 4096;

/// SAGA (Defazio, Bach and Lacoste-Julien) with lazy updates: a step costs as much as its row has
/// entries. An iteration is an epoch, of as many steps as there are rows.
///
/// A row's smoothness constant follows the curvature that it has had of late. Rows with large ones
/// are drawn more often, so that the step depends on the mean of the constants and not the largest.
class Saga final : public Stepper {
 public:
  explicit Saga(const Iterate& iterate)
      : at_(iterate), rows_(iterate.problem().rows()), outputs_(rows_.outputs()) {}

  void restart() override;
  void step() override;

 private:
  /// What a step needs of its row, in one place.
  struct Row {
    double y;
    double weight;
    double draws;  ///< The mean number in an epoch.
  };

  void set_scaling();
  void start_table();
  void plan_epoch();
  void draw_rows();
  template <class CatchUp>
  void run_epoch(const CatchUp& catch_up);

  Iterate at_;
  const Rows& rows_;
  Count outputs_;
  std::optional<Design> design_;
  Vector scaling_, row_squares_, offsets_;
  Vector curvatures_;  ///< Of each row.
  double caution_ = 1;
  std::vector<Row> table_;
  Vector slopes_;                    ///< Weighted, as last seen: the outputs of a row are together.
  std::vector<LazyWeight> weights_;  ///< Those of a column are together.
  std::vector<Index> order_;
  std::mt19937_64 random_;
};

// A rare column of norm 1 would make its rows far longer than the others. So a column is scaled by
// the size of its entries, whatever their number.
void Saga::set_scaling() {
  const Problem& problem = at_.problem();
  const Matrix& x = design_->block();
  scaling_ = at_.scaling();
  scaling_.resize(x.columns);
  Vector inverse(x.columns);
  for (Index j = 0; j < x.columns; ++j) {
    const double share = entries_in(problem, design_->variables()[j]) / x.rows;
    if (share > 0) scaling_[j] /= share;
    inverse[j] = 1 / scaling_[j];
  }
  row_squares_.resize(x.rows);
  multiply_squares(x, inverse, row_squares_);
}

void Saga::restart() {
  design_.emplace(at_.by_rows());
  set_scaling();
  offsets_.assign(rows_.scores(), 0.0);
  rows_.add_offsets(offsets_);
  if (std::ranges::count(offsets_, 0.0) == rows_.scores()) offsets_.clear();
  const double bound = at_.problem().traits().curvature;
  curvatures_.assign(rows_.count(), bound < infinity ? bound : 0);
  start_table();
}

// Fills the table at the settled point.
void Saga::start_table() {
  const Count count = rows_.count();
  const ConstSpan slope = at_.function.state().slope;
  table_.resize(count);
  slopes_.resize(rows_.scores());
  for (Count i = 0; i < count; ++i) {
    table_[i] = {rows_.y()[i], rows_.weights()[i], 0};
    for (Count c = 0; c < outputs_; ++c) slopes_[i * outputs_ + c] = slope[c * count + i];
  }
  const Vector gradient = at_.function.loss_gradient(at_.point);
  weights_.clear();
  weights_.reserve(gradient.size());
  for (Index j = 0; j < std::ssize(scaling_); ++j) {
    for (int c = 0; c < outputs_; ++c) {
      const Index place = design_->first(c) + j;
      weights_.emplace_back(at_.point.x[place], gradient[place], at_.term(place));
    }
  }
}

// Chooses how often each row is drawn, and the step.
void Saga::plan_epoch() {
  const Count count = rows_.count();
  const ConstSpan curvature = at_.function.state().curvature;
  double mean = 0;
  for (Count i = 0; i < count; ++i) {
    const double weight = table_[i].weight;
    double own = weight > 0 ? curvature[i] / weight : 0;
    if (rows_.softmax()) {  // Gershgorin's bound on diag(p) - pp'.
      own = 0;
      for (Count at = i; at < rows_.scores(); at += count) {
        own = std::max(own, 2 * curvature[at] * (1 - curvature[at]));
      }
    }
    curvatures_[i] = std::max({curvature_memory * curvatures_[i], own, least_curvature_seen});
    table_[i].draws = weight > 0 ? weight * curvatures_[i] * row_squares_[i] : 0;
    mean += table_[i].draws / real(count);
  }
  if (!(mean > 0)) mean = 1 / real(count);
  double smoothness = 0;
  for (Row& row : table_) smoothness += row.draws = row.weight > 0 ? std::max(row.draws, mean) : 0;
  for (Row& row : table_) row.draws *= real(count) / smoothness;
  const double step = step_share / (caution_ * smoothness);
  for (Count j = 0; j < std::ssize(scaling_); ++j) {
    for (Count c = 0; c < outputs_; ++c) weights_[j * outputs_ + c].set_step(step / scaling_[j]);
  }
}

// Systematic sampling gives each row its number of draws, rounded up or down, in a random order.
void Saga::draw_rows() {
  order_.clear();
  double owed = real(random_() >> 11U) * 0x1p-53;
  for (Index i = 0; i < rows_.count(); ++i) {
    owed += table_[i].draws;
    const auto draws = static_cast<std::size_t>(owed);
    order_.insert(order_.end(), draws, i);
    owed -= real(draws);
  }
  for (std::size_t k = order_.size(); k > 1; --k) {
    std::swap(order_[k - 1], order_[(random_() >> 32U) * k >> 32U]);
  }
}

// catch_up(weight, place, count) takes that many steps. A row's own part of its step is taken at
// once, and the part that the table gives waits with the later steps.
template <class CatchUp>
void Saga::run_epoch(const CatchUp& catch_up) {
  const Matrix& x = design_->block();
  const Count count = rows_.count();
  const Count outputs = outputs_;
  Vector z(outputs), slope(outputs), curvature(outputs);
  Count entries = 0;
  Count now = 0;
  const auto current = [&](Index j, Count c) {
    LazyWeight& weight = weights_[j * outputs + c];
    catch_up(weight, c * x.columns + j, now - weight.taken);
    weight.taken = now;
    return weight.w;
  };
  for (; now < std::ssize(order_); ++now) {
    if ((now + 1) % rows_between_polls == 0 && at_.monitor.expired()) break;
    if (now + 2 * fetch_ahead < std::ssize(order_) && !x.dense()) {
      const Index later = order_[now + 2 * fetch_ahead];
      __builtin_prefetch(x.offsets + later);
      __builtin_prefetch(&table_[later]);
      __builtin_prefetch(&slopes_[later * outputs]);
      const Count next = x.offsets[order_[now + fetch_ahead]];
      __builtin_prefetch(x.indices + next);
      if (x.values != nullptr) __builtin_prefetch(x.values + next);
    }
    const Index i = order_[now];
    const Row& row = table_[i];
    for (Count c = 0; c < outputs; ++c) {
      double score = offsets_.empty() ? 0 : offsets_[c * count + i];
      x.for_each(i, [&](Index j, double value) { score += value * current(j, c); });
      z[c] = score;
    }
    double loss = 0;
    rows_.loss().evaluate({1, 1, rows_.outputs(), &row.y}, z.data(), &loss, slope.data(),
                          curvature.data());
    for (Count c = 0; c < outputs; ++c) {
      double& stored = slopes_[i * outputs + c];
      const double change = row.weight * slope[c] - std::exchange(stored, row.weight * slope[c]);
      const double own = change * (real(count) / row.draws - 1);
      x.for_each(i, [&](Index j, double value) {
        LazyWeight& weight = weights_[j * outputs + c];
        weight.w -= weight.step() * own * value;
        weight.gradient += change * value;
      });
    }
    entries += x.entries(i);
  }
  x.count_work(2 * outputs * entries);
  for (Index j = 0; j < x.columns; ++j) {
    for (Count c = 0; c < outputs; ++c) {
      at_.point.x[c * x.columns + j] = current(j, c);
      weights_[j * outputs + c].taken = 0;
    }
  }
}

void Saga::step() {
  const Vector start = at_.point.x;
  const double objective = at_.point.objective;
  plan_epoch();
  draw_rows();
  const ElasticNet& terms = at_.function.penalty().separable();
  if (terms.bounded()) {
    run_epoch([&](LazyWeight& weight, Count place, Count count) {
      weight.take_steps(real(count), terms.lower[place], terms.upper[place]);
    });
  } else if (design_->block().dense()) {
    run_epoch([](LazyWeight& weight, Count /*place*/, Count count) {
      if (count > 0) weight.take_step();
    });
  } else if (terms.smooth()) {
    run_epoch([](LazyWeight& weight, Count /*place*/, Count count) {
      weight.take_smooth_steps(real(count));
    });
  } else {
    run_epoch(
        [](LazyWeight& weight, Count /*place*/, Count count) { weight.take_steps(real(count)); });
  }
  at_.function.move_to(at_.point.x);
  at_.set_loss(at_.function.loss());
  if (at_.point.objective <= objective * (1 + 1e-13)) {
    caution_ = std::max(caution_ / caution_fall, 1.0);
    return;
  }
  caution_ *= caution_rise;
  at_.point.x = start;
  at_.function.settle(at_.point);
  start_table();
}

}  // namespace

std::unique_ptr<Stepper> make_saga(const Iterate& iterate) {
  return std::make_unique<Saga>(iterate);
}

}  // namespace grnm
