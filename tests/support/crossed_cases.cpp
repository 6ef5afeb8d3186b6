#include "support/crossed_cases.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/convex_program.hpp"
#include "support/row_loss.hpp"

namespace grnm::testing {
namespace {

class Crosser {
 public:
  Crosser(std::uint64_t seed, Level level, bool wide)
      : random_(seed), awkward_(level != Level::plain), harsh_(level == Level::harsh), wide_(wide) {
    choose_shape(seed);
    make_columns();
    make_labels();
    scale_columns();
    choose_row_options();
    choose_penalties();
    choose_coupling();
    choose_method();
    choose_call();
    if (level == Level::outliers) add_outlier();
    for (double& x : sample_.x) x = result_.widths.values32 ? static_cast<float>(x) : x;
  }

  [[nodiscard]] CrossedCase result() const { return result_; }

  Crosser& extend() {
    const bool takes_it =
        options_.solver == Solver::newton && options_.linear_solver != LinearSolver::qr;
    if (takes_it && columns_ > 3 && sometimes(0.7, "difference_l2")) add_smoothing();
    if (loss_ == Loss::cox && sometimes(0.8, "start"))
      sample_.start = random_starts(sample_, random_);
    result_.by_exposure =
        !sample_.offsets.empty() &&
        std::ranges::all_of(sample_.offsets, [](double o) { return o * o < 1e4; }) &&
        sometimes(0.7, "exposure");
    result_.own_loss =
        scores_ == 1 && loss_ != Loss::cox && !has_kink(loss_) && sometimes(0.4, "own");
    return *this;
  }

 private:
  void tag(std::string_view what) { result_.description += fmt::format(" {}", what); }

  bool sometimes(double chance, std::string_view what) {
    const bool chosen = random_.chance(chance);
    if (chosen) tag(what);
    return chosen;
  }

  void choose_shape(std::uint64_t seed) {
    using enum Loss;
    loss_ = random_.pick({squared, squared, huber, poisson, gamma, tweedie, negative_binomial,
                          binomial, logistic, squared_hinge, quantile, hinge, multinomial, cox});
    std::tie(rows_, columns_) = random_.pick<std::pair<int, int>>(
        {{8, 2}, {30, 5}, {45, 8}, {60, 10}, {16, 16}, {10, 24}, {40, 1}});
    if (loss_ == squared && random_.chance(0.5)) sample_.outputs = 2;
    scores_ = loss_ == multinomial ? 3 : sample_.outputs;
    if (wide_) {
      rows_ = 15 + random_.below(20);
      columns_ = (90 + random_.below(30)) / scores_;
    }
    result_.layout = all_layouts.at(random_.below(all_layouts.size()));
    result_.widths = {random_.chance(0.25), random_.chance(0.25), random_.chance(0.25)};
    result_.description = fmt::format("seed {}: {} {}x{}, {} scores, layout {}", seed, name(loss_),
                                      rows_, columns_, scores_, static_cast<int>(result_.layout));
  }

  void make_columns() {
    const auto kind = random_.pick<std::string_view>(
        {"normal", "sparse", "binary", "correlated", "integer", "one-hot"});
    tag(kind);
    const int levels = std::max(columns_ / 2, 1);
    for (int i = 0; i < rows_; ++i) {
      const double shared = random_.normal();
      const int level = random_.below(levels);
      for (int j = 0; j < columns_; ++j) {
        double x = random_.normal();
        if (kind == "sparse" && random_.chance(0.75)) x = 0;
        if (kind == "binary") x = x > 0.5 ? 1 : 0;
        if (kind == "correlated") x = 0.2 * x + shared;
        if (kind == "integer") x = random_.below(4);
        if (kind == "one-hot" && j < levels) x = j == level ? 1 : 0;
        sample_.x.push_back(x);
      }
    }
    if (!awkward_ || columns_ == 1) return;
    const auto set = [&](const auto& value) {
      const int j = 1 + random_.below(columns_ - 1);
      for (int i = 0; i < rows_; ++i) sample_.at(i, j) = value(i);
    };
    if (sometimes(0.15, "duplicate")) set([&](int i) { return sample_.at(i, 0); });
    if (sometimes(0.15, "constant")) set([](int) { return 2.0; });
    if (sometimes(0.15, "empty")) set([](int) { return 0.0; });
    if (sometimes(0.15, "duplicate-rows")) {
      std::copy_n(sample_.x.begin(), rows_ / 2 * columns_, &sample_.at(rows_ / 2, 0));
    }
  }

  double label(std::span<const double> z, double noise) {
    const auto gumbel = [&] { return -noise * std::log(-std::log(random_.uniform())); };
    const double mean = std::exp(z[0] + shift_ / 2) * -std::log(random_.uniform());
    switch (loss_) {
      case Loss::gamma:
        return mean * y_unit_;
      case Loss::tweedie:
        return random_.chance(0.7) ? mean * y_unit_ : 0;
      case Loss::poisson:
      case Loss::negative_binomial:
        return std::round(mean);
      case Loss::binomial:
        return std::round(4 / (1 + std::exp(gumbel() - gumbel() - z[0]))) / 4;
      case Loss::cox: {
        const double time = std::exp(-z[0] - gumbel());
        return ties_ ? std::ceil(2 * std::min(time, 4.0)) : time;
      }
      case Loss::multinomial: {
        const std::array utilities = {z[0] + gumbel(), z[1] + gumbel(), z[2] + gumbel()};
        return static_cast<double>(std::ranges::max_element(utilities) - utilities.begin());
      }
      default:
        if (!is_of_residual(loss_)) return z[0] + gumbel() > gumbel() ? 1 : -1;
        const double y = z[0] + shift_ + noise * random_.normal() / std::cbrt(random_.uniform());
        return (ties_ ? std::round(y) : y) * y_unit_;
    }
  }

  void make_labels() {
    const double noise = awkward_ && sometimes(0.08, "noiseless") ? 0 : 1;
    const bool amounts = is_of_residual(loss_) || loss_ == Loss::gamma || loss_ == Loss::tweedie;
    if (awkward_ && amounts && sometimes(0.3, "scaled-y")) {
      y_unit_ = harsh_ ? random_.power_of_ten(-12, 15) : random_.power_of_ten(-4, 6);
    }
    shift_ = random_.pick({0.0, 5.0});
    ties_ = random_.chance(0.35);
    std::vector<double> truth = random_.normals(static_cast<std::size_t>(columns_) * scores_);
    for (double& w : truth) w *= random_.below(2) / std::sqrt(std::max(columns_ / 4.0, 1.0));
    for (int i = 0; i < rows_; ++i) {
      std::vector<double> z(scores_);
      for (int v = 0; v < columns_ * scores_; ++v)
        z[v % scores_] += truth[v] * sample_.at(i, v / scores_);
      for (double& value : z) value = std::clamp(value, -6.0, 6.0);
      for (int c = 0; c < sample_.outputs; ++c)
        sample_.y.push_back(label(std::span(z).subspan(c), noise));
    }
    const bool two =
        loss_ == Loss::logistic || loss_ == Loss::squared_hinge || loss_ == Loss::hinge;
    for (int i = 0; i < 6 && two; ++i) sample_.y[i] = i % 2 * 2 - 1;
    for (int i = 0; i < 6 && loss_ == Loss::multinomial; ++i) sample_.y[i] = i % 3;

    options_.delta = random_.pick({0.1, 1.0}) * y_unit_;
    if (loss_ == Loss::quantile) options_.quantile = random_.pick({0.5, 0.1, 0.9, 0.99});
    if (loss_ == Loss::tweedie) options_.power = random_.pick({1.05, 1.5, 1.95});
    if (loss_ == Loss::negative_binomial) options_.theta = random_.pick({0.05, 1.0, 20.0, 1e4});
  }

  void scale_columns() {
    const double reach = awkward_ && sometimes(0.35, "scaled") ? (harsh_ ? 7 : 3) : 0;
    const int shifted = awkward_ && sometimes(0.12, "shifted") ? random_.below(columns_) : -1;
    std::vector<double> scales;
    for (int j = 0; j < columns_; ++j) {
      scales.push_back(random_.power_of_ten(-reach, reach));
      units_.push_back(score_unit() / scales[j]);
      const double shift = j != shifted ? 0 : (harsh_ ? 1e7 : 2000);
      for (int i = 0; i < rows_; ++i) sample_.at(i, j) = scales[j] * (sample_.at(i, j) + shift);
    }
    std::ranges::sort(scales);
    x_unit_ = scales[columns_ / 2];
  }

  void choose_row_options() {
    const bool weights = sometimes(0.4, "weights");
    const double deleted = random_.pick({0.0, 0.2});
    const bool offsets = loss_ != Loss::multinomial && sometimes(0.25, "offsets");
    const double events = random_.pick({1.0, 0.7, 0.2});
    const int strata = random_.pick({1, 1, 3, std::max(rows_ / 3, 1)});
    for (int i = 0; i < rows_; ++i) {
      const double weight = std::pow(-std::log(random_.uniform()), harsh_ ? 3 : 1);
      if (weights) sample_.weights.push_back(i < 6 ? 1 : (random_.chance(deleted) ? 0 : weight));
      if (offsets) sample_.offsets.push_back(random_.normal() * score_unit());
      if (loss_ != Loss::cox) continue;
      sample_.events.push_back(i < 3 || random_.chance(events) ? 1 : 0);
      sample_.strata.push_back(random_.below(strata));
    }
    if (loss_ == Loss::cox) options_.ties = random_.pick({Ties::efron, Ties::breslow});
    options_.intercept = !sometimes(0.25, "no-intercept");
  }

  // A share of a typical gradient, for columns of this size.
  double strength(double column) {
    const double power =
        loss_ == Loss::squared || loss_ == Loss::huber ? 1 : 2 - options_.power.value_or(2);
    const double least = wide_ ? -1 : (harsh_ ? -6 : -3);
    return 0.3 * std::pow(y_unit_, power) * column * random_.power_of_ten(least, 0);
  }

  void choose_penalties() {
    options_.standardize = sometimes(0.3, "standardize");
    const double column = options_.standardize ? 1 : x_unit_;
    const bool grouped = !has_kink(loss_) && sometimes(0.3, "group_l1");
    if (sometimes(wide_ && !grouped ? 1 : 0.5, "l1")) options_.l1 = strength(column);
    if (sometimes(0.4, "l2")) options_.l2 = strength(column) * column / score_unit();
    if (sometimes(0.25, "factors")) {
      for (int j = 0; j < columns_; ++j) options_.penalty_factors.push_back(factor(j));
    }
    if (sometimes(0.35, "bounds")) random_bounds(random_, units_, options_.lower, options_.upper);
    if (!grouped) return;
    options_.group_l1 = strength(column);
    int count = columns_;
    if (sometimes(0.8, "groups")) {
      count = std::max(columns_ / 3, 1);
      for (int j = 0; j < columns_; ++j) {
        options_.groups.push_back(7 * (j < count ? j : random_.below(count)) + 3);
      }
    }
    if (!sometimes(0.3, "group_factors")) return;
    for (int g = 0; g < count; ++g) options_.group_factors.push_back(factor(3 * g));
  }

  // A wide case has too few rows for many unpenalised columns.
  double factor(int place) {
    if (random_.chance(0.05)) return unbounded;
    return place < 24 && random_.chance(0.15) ? 0 : random_.pick({0.5, 1.0, 1.0, 3.0});
  }

  void choose_coupling() {
    if (loss_ == Loss::cox || options_.group_l1 > 0) return;
    if (sometimes(0.5, "constraints")) {
      std::vector<double> inside;
      for (int j = 0; j < columns_; ++j) {
        const bool held = value_at(options_.penalty_factors, j, 1) == unbounded;
        inside.push_back(std::clamp(held ? 0 : 0.3 * random_.normal() * units_[j],
                                    value_at(options_.lower, j, -unbounded),
                                    value_at(options_.upper, j, unbounded)));
      }
      result_.feasible = !sometimes(0.12, "infeasible");
      options_.constraints = random_constraints(random_, inside, units_, result_.feasible);
    }
    if (columns_ > 3 && sometimes(0.3, "differences")) {
      options_.differences = random_differences(random_, columns_);
      options_.difference_l1 = strength(x_unit_);
    }
  }

  void choose_method() {
    using enum LinearSolver;
    options_.tol = random_.chance(0.8) ? 1e-8 : random_.pick({1e-4, 1e-6});
    if (sometimes(0.08, "max_iter")) options_.max_iter = random_.below(8);
    const bool interior =
        has_kink(loss_) || options_.constraints.matrix.rows() > 0 || options_.difference_l1 > 0;
    if (!interior && random_.chance(0.08)) {
      const bool any = options_.group_l1 == 0 && loss_ != Loss::cox && sample_.outputs == 1;
      options_.solver = any ? random_.pick({Solver::cd, Solver::prox_newton, Solver::admm})
                            : random_.pick({Solver::ista, Solver::fista});
      options_.max_iter = options_.max_iter.value_or(100);
      return tag(name(options_.solver));
    }
    if (!random_.chance(0.35)) return;
    LinearSolver& solver = options_.linear_solver;
    solver = loss_ == Loss::multinomial ? random_.pick({dense, cg})
                                        : random_.pick({dense, cg, cholmod, supernodal, qr});
    if (solver == qr && (interior || loss_ == Loss::cox)) solver = supernodal;
    tag(name(solver));
  }

  void choose_call() {
    Strength& over = result_.over;
    over = random_.pick({Strength::l1, Strength::l1, Strength::l2});
    if (options_.group_l1 > 0) over = Strength::group_l1;
    if (options_.difference_l1 > 0 && random_.chance(0.7)) over = Strength::difference_l1;
    if (rows_ < 16 || !random_.chance(0.2)) return;
    const bool folds = rows_ >= 30 && sometimes(0.4, "cross-validation");
    result_.call = folds ? CrossedCase::Call::cross_validate : CrossedCase::Call::path;
    tag(fmt::format("over {}", name(over)));
    const std::array strengths = {&options_.l1, &options_.l2, &options_.group_l1,
                                  &options_.difference_l1};
    *strengths.at(static_cast<std::size_t>(over)) = 0;
  }

  void add_smoothing() {
    if (options_.differences.columns == 0)
      options_.differences = random_differences(random_, columns_);
    if (result_.call != CrossedCase::Call::fit && options_.group_l1 == 0 &&
        result_.over != Strength::group_l1 && result_.over != Strength::difference_l1 &&
        sometimes(0.6, "over it")) {
      result_.over = Strength::difference_l2;
      return;
    }
    options_.difference_l2 =
        strength(x_unit_) * x_unit_ / score_unit() * random_.pick({1, 1, 1000});
  }

  void add_outlier() {
    const double size = random_.power_of_ten(3, 15);
    if ((is_of_residual(loss_) || has_log_link(loss_)) && sometimes(0.3, "far-label")) {
      sample_.y[2] *= size;
    } else if (sometimes(0.25, "far-entry")) {
      const int j = random_.below(columns_);
      sample_.at(2, j) = std::sqrt(size) * score_unit() / units_[j];
    } else if (loss_ != Loss::multinomial && sometimes(0.3, "far-offsets")) {
      sample_.offsets.resize(rows_);
      const double far = random_.pick({-2, 2}) * std::log10(size) * score_unit();
      const double share = random_.pick({0.1, 1.0});
      for (double& offset : sample_.offsets) offset += random_.chance(share) ? far : 0;
    } else if (columns_ > 1 && sometimes(0.5, "near-copy")) {
      for (int i = 0; i < rows_; ++i) {
        const double error = random_.normal() / std::pow(size, 0.6);
        sample_.at(i, 0) = sample_.at(i, 1) * (1 + error) * units_[1] / units_[0];
      }
    } else {
      tag("heavy-row");
      sample_.weights.resize(rows_, 1);
      sample_.weights[2] = std::pow(size, 0.7);
    }
  }

  [[nodiscard]] double score_unit() const { return is_of_residual(loss_) ? y_unit_ : 1; }

  Random random_;
  bool awkward_, harsh_, wide_;
  CrossedCase result_;
  Sample& sample_ = result_.sample;
  FitOptions& options_ = result_.options;
  Loss& loss_ = options_.loss;
  int& rows_ = sample_.rows;
  int& columns_ = sample_.columns;
  int scores_ = 1;  ///< Of a row.
  double x_unit_ = 1;
  double y_unit_ = 1;
  double shift_ = 0;
  bool ties_ = false;
  std::vector<double> units_;  ///< Of the weights.
};

void name_loss(const FitOptions& options, Model& model) {
  model.loss = options.loss;
  model.delta = options.delta;
  model.power = options.power.value_or(model.power);
  model.theta = options.theta.value_or(model.theta);
}

// The reference's own formula for the loss of these options.
OwnLoss as_function(const FitOptions& options) {
  Model model;
  name_loss(options, model);
  return {[model](auto z, auto y, auto value, auto slope, auto curvature) {
    for (std::size_t i = 0; i < z.size(); ++i) {
      const RowLoss loss = row_loss(model, y[i], {z[i]});
      value[i] = static_cast<double>(loss.value);
      slope[i] = static_cast<double>(loss.slope[0]);
      curvature[i] = static_cast<double>(loss.curvature[0]);
    }
  }};
}

// Takes the offsets, and the weights of 0, out of the sample.
std::vector<double> take_exposure(Sample& sample) {
  std::vector<double> exposure;
  for (int i = 0; i < sample.rows; ++i) {
    exposure.push_back(sample.weight(i) > 0 ? std::exp(sample.offsets[i]) : 0);
    if (sample.weight(i) == 0) sample.weights[i] = 1;
  }
  sample.offsets.clear();
  return exposure;
}

std::vector<std::vector<double>> random_rows(Random& random, int columns) {
  enum class Kind { sum, monotone, dense, sparse };
  const Kind kind = columns == 1 ? Kind::sum : static_cast<Kind>(random.below(4));
  const int most = columns < 40 ? 2 * columns : 12;
  const int count = kind == Kind::monotone ? std::min(columns - 1, most) : 1 + random.below(most);
  std::vector rows(kind == Kind::sum ? 1 : count, std::vector<double>(columns));
  for (int k = 0; k < std::ssize(rows); ++k) {
    for (int j = 0; j < columns; ++j) {
      double& a = rows[k][j];
      if (kind == Kind::sum || (kind == Kind::monotone && j == k + 1)) a = 1;
      if (kind == Kind::monotone && j == k) a = -1;
      if (kind == Kind::dense) a = random.normal();
      if (kind == Kind::sparse && (j == k || random.chance(0.25))) a = random.pick({-2, -1, 1, 2});
    }
  }
  return rows;
}

}  // namespace

LinearConstraints random_constraints(Random& random, const std::vector<double>& inside,
                                     const std::vector<double>& units, bool feasible) {
  const auto columns = static_cast<int>(inside.size());
  const bool in_units = random.chance(0.5);
  const bool twice = random.chance(0.25);
  const int reach = random.chance(0.2) ? 20 : 0;
  LinearConstraints result{{.columns = columns}};
  // Powers of two scale a row and its limits exactly.
  const auto add = [&](std::vector<SparseRows::Entry> row, double low, double high) {
    const double factor = std::ldexp(1.0, random.below(2 * reach + 1) - reach);
    for (auto& entry : row) entry.second *= factor;
    result.matrix.add_row(std::move(row));
    result.lower.push_back(factor * low);
    result.upper.push_back(factor * high);
  };
  for (const std::vector<double>& dense : random_rows(random, columns)) {
    std::vector<SparseRows::Entry> row;
    Real sum = 0;
    double size = 0;
    for (int j = 0; j < columns; ++j) {
      if (dense[j] == 0) continue;
      row.emplace_back(j, in_units ? dense[j] / units[j] : dense[j]);
      sum += Real{row.back().second} * inside[j];
      size += std::abs(row.back().second) * units[j];
    }
    const auto at = static_cast<double>(sum);
    const bool equal = random.chance(0.15);
    const auto slack = [&] {
      return equal ? 0
                   : random.pick({0.0, 0.3, 0.3, unbounded, unbounded}) * random.uniform() * size;
    };
    const double low = row.empty() ? 0 : at - slack();
    const double high = row.empty() ? 0 : at + slack();
    for (int copies = twice ? 2 : 1; copies > 0; --copies) add(row, low, high);
    if (std::exchange(feasible, true)) continue;
    add(row, at + size * random.pick({1.0, 1e-2, 1e-4}), unbounded);
    add(row, -unbounded, at);
  }
  return result;
}

SparseRows random_differences(Random& random, int columns) {
  if (random.chance(0.7)) return differences(columns, random.pick({1, 1, 2, 3}));
  std::vector<std::pair<std::int32_t, std::int32_t>> edges;
  for (int k = random.pick({columns / 5 + 1, 2 * columns}); k > 0; --k) {
    const int from = random.below(columns);
    edges.emplace_back(from, (from + 1 + random.below(columns - 1)) % columns);
  }
  return differences(columns, edges);
}

void random_bounds(Random& random, const std::vector<double>& units, std::vector<double>& lower,
                   std::vector<double>& upper) {
  for (const double unit : units) {
    const double low = random.chance(0.05) ? 0.05 : random.pick({-unbounded, 0.0, -0.3});
    const double high = random.chance(0.05) ? 0 : random.pick({unbounded, unbounded, 0.5});
    lower.push_back(low * unit);
    upper.push_back(std::max(low, high) * unit);
  }
}

std::vector<Fit> CrossedCase::run() const {
  Sample rows = sample;
  const std::vector<double> exposure = by_exposure ? take_exposure(rows) : std::vector<double>();
  const Stored stored(rows, layout, widths);
  Data data = stored;
  data.exposure = exposure;
  FitOptions given = options;
  if (own_loss) {
    given.own_loss = as_function(options);
    given.loss = Loss::own;
    given.power = given.theta = std::nullopt;
  }
  const PathOptions points{.count = 3, .min_rel = 0.05, .over = over, .l2_min_rel = 1e-4};
  std::vector<Fit> fits;
  if (call == Call::fit) fits = {fit(data, given)};
  if (call == Call::path) fits = path(data, given, points);
  if (call == Call::cross_validate) fits = {cross_validate(data, given, points, {.folds = 3}).fit};
  for (Fit& one : fits) {
    if (own_loss) name_loss(options, one.model);
  }
  return fits;
}

CrossedCase extended_case(std::uint64_t seed, Level level, bool wide) {
  return Crosser(seed, level, wide).extend().result();
}

CrossedCase crossed_case(std::uint64_t seed, Level level, bool wide) {
  return Crosser(seed, level, wide).result();
}

}  // namespace grnm::testing
