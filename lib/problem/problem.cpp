#include "problem/problem.hpp"

#include <fmt/format.h>

#include <grnm/error.hpp>
#include <numeric>

#include "loss/own_survey.hpp"
#include "penalty/smoothing.hpp"
#include "problem/labels.hpp"
#include "problem/shares.hpp"

namespace grnm {
namespace {

bool is_finite(double value) { return std::isfinite(value); }

// The objective holds squares of y, which must neither overflow nor vanish.
void require_usable_scale(const Rows& rows, Reducer& reducer) {
  double largest = 0;
  for (int c = 0; c < rows.outputs(); ++c) {
    const ConstSpan y = rows.y(c);
    for (Count i = 0; i < rows.count(); ++i) {
      largest = std::max(largest, rows.weights()[i] > 0 ? std::abs(y[i]) : 0);
    }
  }
  largest = reducer.max(largest);
  if (largest == 0 || (largest > 1e-140 && largest < 1e150)) return;
  throw Error(
      fmt::format("the labels vary by {:g}, outside 1e-140 to 1e150: rescale them", largest));
}

Loss loss_of(const FitOptions& options) {
  const OwnLoss& own = options.own_loss;
  if (!own.evaluate && (own.conjugate || options.loss == Loss::own)) {
    throw OptionError(fmt::format("{} needs the function that evaluates the loss: give own_loss",
                                  own.conjugate ? "a conjugate" : "the loss \"own\""));
  }
  if (own.evaluate && options.loss != Loss::automatic && options.loss != Loss::own) {
    throw OptionError(fmt::format("give own_loss or the {} loss, not both", name(options.loss)));
  }
  return own.evaluate ? Loss::own : options.loss;
}

// A parameter of another loss is refused, but for delta, which every loss has always taken.
Model model_of(Loss loss, const FitOptions& options) {
  Model model{.loss = loss, .delta = options.delta, .own_loss = options.own_loss};
  const auto take = [&](const char* option, const auto& given, auto& field, Loss owner) {
    if (!given) return;
    if (loss != owner) {
      throw OptionError(fmt::format("{} is an option of the {} loss, but the loss is {}", option,
                                    name(owner), name(loss)));
    }
    field = *given;
  };
  take("power", options.power, model.power, Loss::tweedie);
  take("theta", options.theta, model.theta, Loss::negative_binomial);
  take("quantile", options.quantile, model.quantile, Loss::quantile);
  take("ties", options.ties, model.ties, Loss::cox);
  return model;
}

// The partial likelihood does not see a constant in the scores, and an infinite group factor
// excludes its columns. None if the options need no change.
std::optional<FitOptions> adjusted(const Data& data, const FitOptions& options) {
  const bool idle_intercept = options.loss == Loss::cox && options.intercept;
  if (!idle_intercept && std::ranges::count(options.group_factors, infinity) == 0) return {};
  FitOptions copy = options;
  if (idle_intercept) copy.intercept = false;
  exclude_infinite_groups(data, copy);
  return copy;
}

// A row of weight 0 is as if deleted, so it shows the label of another. Empty if there is none.
Vector weighted_labels(const Data& data) {
  const auto first = std::ranges::find_if(data.weights, [](double weight) { return weight > 0; });
  if (first == data.weights.end()) return {};
  Vector y(first - data.weights.begin(), data.y[first - data.weights.begin()]);
  for (std::size_t i = y.size(), shown = i; i < data.y.size(); ++i) {
    if (data.weights[i] > 0) shown = i;
    y.push_back(data.y[shown]);
  }
  return y;
}

std::shared_ptr<const FitRecord> record_of(const Data& data, const FitOptions& options) {
  FitRecord record{options.intercept, options.standardize, options.penalty_factors};
  if (options.difference_l1 == 0) record.differences = options.differences;
  if (!record.penalty_factors.empty() || record.differences.rows() > 0) {
    record.features.assign(data.features.begin(), data.features.end());
  }
  return std::make_shared<const FitRecord>(std::move(record));
}

}  // namespace

Problem::Problem(const Data& data, const FitOptions& options, Reducer& reducer)
    : data_(data),
      adjusted_options_(adjusted(data, options)),
      options_(adjusted_options_ ? *adjusted_options_ : options),
      reducer_(reducer) {
  Share mine = agree_on_shares(data, reducer);
  x_ = std::move(mine.x);
  total_rows_ = mine.total_rows;
  if (total_rows_ == 0) throw Error("there are no rows to fit");
  require_factors("penalty_factors", options_.penalty_factors, x_.columns, infinity);
  excludes_columns_ = !std::ranges::all_of(options_.penalty_factors, is_finite);
  require_bounds(options.lower, options.upper, x_.columns);
  bounded_ = std::ranges::any_of(options.lower, is_finite) ||
             std::ranges::any_of(options.upper, is_finite);
  uniform_ = !bounded_ && options_.penalty_factors.empty() && !options.standardize;

  const bool several = data.outputs > 1;
  const Vector weighted = several ? Vector() : weighted_labels(data);
  const ConstSpan y = data.weights.empty() ? data.y : weighted;
  blank_model_ =
      model_of(choose_loss(loss_of(options), several ? ConstSpan() : y, reducer), options);
  family_ = make_family(blank_model_);
  if (several && !traits().several_outputs) {
    throw Error(fmt::format(
        "y has {} columns, but the {} loss takes one: only the squared loss takes several",
        data.outputs, traits().name));
  }
  if (traits().own) family_ = survey_own_loss(options.own_loss, data, mine.first_row, reducer);
  blank_model_.labels = find_classes(*family_, y, reducer, mine.first_row);
  note_fitted_rows(data, reducer, blank_model_);
  blank_model_.record = record_of(data, options_);
  first_row_ = mine.first_row;
  survey();
  groups_.emplace(data, options_, rows_->outputs());
  if (several) make_one_output();
}

// The squared loss's Hessian does not depend on the labels, so the weights stand in for them.
void Problem::make_one_output() {
  one_output_data_ = {.x = data_.x, .y = rows_->weights(), .weights = data_.weights};
  one_output_options_ = options_;
  one_output_options_.groups = {};
  one_output_options_.group_factors = {};
  one_output_options_.loss = blank_model_.loss;
  one_output_ = std::make_unique<Problem>(one_output_data_, one_output_options_, reducer_);
}

void Problem::couple(bool with_differences) {
  coupling_ = {options_.constraints, options_.differences, real(with_differences), stride(),
               rows_->outputs()};
  set_norms();
}

void Problem::smooth() {
  smoothed_ = true;
  set_norms();
}

// An empty column that D ties to others gets their mean norm.
void Problem::set_smoothed_norms() {
  if (!smoothed_ || std::ranges::find(norms_, 0.0) == norms_.end()) return;
  const Vector squares = column_squares(options_.differences);
  Vector norms(norms_.begin(), norms_.end());
  const double filled = real(x_.columns - std::ranges::count(norms, 0.0));
  const double mean = filled > 0 ? simd::sum(norms.data(), x_.columns) / filled : 1;
  for (Index j = 0; j < x_.columns; ++j) {
    if (norms[j] == 0 && squares[j] > 0) norms[j] = mean;
  }
  norms_ = coupled_norms_ = std::move(norms);
}

void Problem::set_norms() {
  norms_ = columns_->norms();
  set_coupled_norms();
  set_smoothed_norms();
}

void Problem::set_coupled_norms() {
  if (coupling_.empty() || std::ranges::find(norms_, 0.0) == norms_.end()) return;
  const ConstSpan units = coupling_.units();
  double logs = 0;
  double count = 0;
  for (Index j = 0; j < x_.columns; ++j) {
    if (norms_[j] == 0 || units[j] == 0) continue;
    logs += std::log(norms_[j] * units[j]);
    ++count;
  }
  coupled_norms_.assign(norms_.begin(), norms_.end());
  for (Index j = 0; j < x_.columns; ++j) {
    if (norms_[j] == 0 && units[j] > 0)
      coupled_norms_[j] = std::exp(logs / std::max(count, 1.0)) / units[j];
  }
  norms_ = coupled_norms_;
}

void Problem::draw_in_labels(double reach) {
  const bool had_none = far_labels_.empty();
  far_labels_ = {data_, traits(), reach, reducer_};
  if (!had_none || !far_labels_.empty()) survey();
}

void Problem::survey() {
  // The exact mode measures steps in the caller's own coordinates, and starts from zero.
  const bool recentre = options_.intercept && !options_.c1;
  Data data = data_;
  if (!far_labels_.empty()) data.y = far_labels_.labels();
  Vector known;  // A row of weight 0 may have a label beyond the classes.
  if (traits().targets == Targets::classes) {
    for (const double y : data.y) known.push_back(std::min(y, blank_model_.labels.back()));
    data.y = known;
  }
  rows_.emplace(data, *family_, blank_model_.labels, recentre, reducer_, first_row_);
  const RiskSets* risk_sets = rows_->risk_sets();
  if (risk_sets != nullptr && risk_sets->event_times() == 0) {
    throw Error("there are no events: the cox loss needs a row with a weight that is not censored");
  }
  if (blank_model_.labels.empty() && risk_sets == nullptr) require_usable_scale(*rows_, reducer_);
  if (real(rows_->outputs()) * (x_.columns + 1.0) > std::numeric_limits<Index>::max()) {
    throw Error(fmt::format("{} {} times {} features is more than 2^31 weights, the limit",
                            rows_->outputs(), rows_->softmax() ? "classes" : "outputs",
                            x_.columns));
  }
  null_intercepts_ = recentre ? rows_->best_constants() : Vector(rows_->outputs());
  RowState null(rows_->scores());
  for (Count c = 0; c < rows_->outputs(); ++c) {
    std::fill_n(null.z.begin() + c * x_.rows, x_.rows, null_intercepts_[c]);
  }
  rows_->add_offsets(null.z);
  null_loss_ = rows_->evaluate(null);
  null_slope_ = std::move(null.slope);

  x_.drop_values_if_all_ones();
  columns_.emplace(
      x_, *rows_, ConstSpan(null_slope_).first(x_.rows),
      Columns::Options{recentre || risk_sets != nullptr, options_.standardize, first_row_},
      reducer_);
  set_norms();
}

std::vector<Index> Problem::all_variables() const {
  const ConstSpan counts = columns_->counts();
  // A few empty columns cost less than the copy of X that leaving them out would take.
  const bool keep_empty = 2 * std::ranges::count(counts, 0.0) < x_.columns;
  std::vector<Index> variables;
  variables.reserve(variable_count());
  for (Index variable = 0; variable < variable_count(); ++variable) {
    if (is_intercept(variable)
            ? options_.intercept
            : options_.c1 || norm(variable) > 0 || (keep_empty && counts[column(variable)] == 0) ||
                  (bounded_ && bounds(variable).nearest_zero() != 0)) {
      variables.push_back(variable);
    }
  }
  return variables;
}

Term Problem::bounds(Index variable) const {
  if (is_intercept(variable)) return {};
  const Index j = column(variable);
  Term term{0, 0, option_at(options_.lower, j, -infinity), option_at(options_.upper, j, infinity)};
  if (l1_factor(j) == infinity || (norm(j) == 0 && !options_.c1)) {
    term.lower = term.upper = term.nearest_zero();
  }
  return term;
}

// That of a parabola with the same value and slope, and a least value of 0.
double Problem::null_curvature() const {
  const double curvature = square(rows_->norm(null_slope_) / std::sqrt(2 * null_loss_));
  return curvature > 0 && curvature < infinity ? curvature : 1;
}

bool Problem::starts_at_best_constant() const {
  const bool offsets = reducer_.max(real(data_.offsets.size())) > 0;
  return !options_.c1 && traits().closed_form_intercept && (!offsets || traits().quadratic);
}

}  // namespace grnm
