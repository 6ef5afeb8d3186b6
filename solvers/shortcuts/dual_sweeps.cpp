#include "shortcuts/dual_sweeps.hpp"

#include <bit>

#include "core/cost.hpp"
#include "core/stop.hpp"
#include "interior/kkt_factor.hpp"
#include "interior/row_set.hpp"
#include "matrix/products.hpp"

namespace grnm {
namespace {

// A round has at most this many sweeps, which read this many times the entries of all rows.
constexpr int most_sweeps = 40;
constexpr double passes_per_round = 3;

// A row at a slope is left out of a round's sweeps once it is further from its kink than this many
// times the others' residual, and than the proximal term moves the scores in this many sweeps.
constexpr double residuals_off = 2;
constexpr double drifts_off = 10;

// The stiffness starts where a row's whole range moves its own score by about half a residual, or
// lower if there are more variables than this for each row. A round changes it at most threefold.
constexpr double most_variables_per_row = 0.1;
constexpr double stiffness_step = 3;

// A rounded kink starts with this share of that, since its rows' steps are short anyway.
constexpr double rounded_stiffness = 0.1;

// The share of the rows' gap that the variables' may reach beside a ridge.
constexpr double ridge_share = 0.3;

// Once a sweep's rows have this many entries, they are shuffled in runs of this many neighbours.
constexpr double cached_entries = 1e5;
constexpr Count run_length = 16;

// An unpenalised variable is taken to be wrong by this share of a residual.
constexpr double unpenalised_error = 0.1;

// A row may still cross its kink if moving the scores that far would cost less than this many gaps.
constexpr double gaps_of_reach = 16;

// Rows are fetched this far ahead of their turn, up to this many entries of each.
constexpr Count lookahead = 4;
constexpr Count fetched_entries = 64;

}  // namespace

DualSweeps::DualSweeps(Input input, std::span<const Kink> kinks, ConstSpan w, ConstSpan theta,
                       double stiffness)
    : x_(std::move(input.x)),
      row_weights_(input.row_weights),
      terms_(input.terms),
      norms_(input.norms),
      smooth_(terms_.smooth()),
      rounded_(input.curvature < infinity),
      rows_(x_.rows),
      excess_(x_.rows),
      proximal_(w.size(), 0.0),
      inverse_(w.size(), -1.0),  // With no proximal term yet, `unshrunk_` is then X'theta.
      centre_(w.begin(), w.end()),
      unshrunk_(w.size()) {
  for (Index i = 0; i < x_.rows; ++i) {
    const double softness = row_weights_[i] > 0 ? 1 / (input.curvature * row_weights_[i]) : 0;
    rows_[i] = {kinks[i], softness, theta.empty() ? 0 : kinks[i].nearest_slope(theta[i]), 0};
    excess_[i] = rows_[i].theta;
  }
  if (!theta.empty()) multiply_transposed(x_, excess_, unshrunk_);
  measure();
  const double shape = std::min(real(x_.columns) / x_.rows, most_variables_per_row);
  set_stiffness(stiffness > 0 ? stiffness : (rounded_ ? rounded_stiffness : 1) * shape / residual_);
}

inline double DualSweeps::best_weight(Index j) const {
  const double l1 = terms_.l1_at(j) * inverse_[j];
  const double w = unshrunk_[j] - std::min(std::max(unshrunk_[j], -l1), l1);
  return terms_.bounded() ? std::clamp(w, terms_.lower[j], terms_.upper[j]) : w;
}

void DualSweeps::set_stiffness(double stiffness) {
  stiffness_ = stiffness;
  stiff_.clear();
  shrunk_.resize(smooth_ ? 0 : centre_.size());
  for (Index j = 0; j < x_.columns; ++j) {
    const double pull = unshrunk_[j] / inverse_[j] - proximal_[j] * centre_[j];
    const double l2 = terms_.term(j).l2;
    proximal_[j] = std::max(stiffness * square(norms_[j] > 0 ? norms_[j] : 1) - l2, 0.0);
    inverse_[j] = 1 / (proximal_[j] + l2);
    unshrunk_[j] = (pull + proximal_[j] * centre_[j]) * inverse_[j];
    if (proximal_[j] > 0) stiff_.push_back(j);
    if (!smooth_) shrunk_[j] = best_weight(j);
  }
  for (Row& row : rows_) row.curvature = 0;
}

// A stiffer term steadies the weights and slows them. The stiffness moves so as to balance the two
// distances that a round goes (Applegate et al. 2021). A ridge needs no such term, so there it also
// falls while the variables' share of the gap is not small.
void DualSweeps::adapt_stiffness() {
  double factor = std::pow(balance_, 0.125);
  if (smooth_ && !terms_.l2.empty()) {
    factor = std::min(factor, std::pow(ridge_share * rows_gap_ / columns_gap_, 0.25));
  }
  if (std::isnan(factor)) return;
  set_stiffness(stiffness_ * std::clamp(factor, 1 / stiffness_step, stiffness_step));
}

// The variables' share of the gap, but for an unpenalised one, which has only a guess.
double DualSweeps::columns_gap(double loss) const {
  Buffer<double> v(centre_.size());
  double guess = 0;
  for (Index j = 0; j < x_.columns; ++j) {
    v[j] = unshrunk_[j] / inverse_[j] - proximal_[j] * centre_[j];
    const Term term = terms_.term(j);
    if (term.penalised()) continue;
    const double violation = term.kkt_violation(centre_[j], -std::exchange(v[j], 0.0));
    if (violation != 0) guess += std::abs(violation) / norms_[j];
  }
  const auto at = [&](double scale) {
    return terms_.fenchel_gap(centre_, v, scale) + (1 - scale) * loss;
  };
  const auto [feasible, balanced] = smooth_ ? DualScales{} : terms_.dual_scales(v);
  const double gap = std::min(at(feasible), balanced < feasible ? at(balanced) : infinity);
  return std::max(gap, 0.0) + (rounded_ ? square(guess) : unpenalised_error * residual_ * guess);
}

void DualSweeps::measure() {
  multiply(x_, centre_, excess_);
  double loss = 0;
  double roots = 0;  // Their mean is swayed neither by outliers nor by the rows on their kinks.
  rows_gap_ = 0;
  for (Index i = 0; i < x_.rows; ++i) {
    const auto& [kink, softness, theta, curvature] = rows_[i];
    const double t = excess_[i] - kink.at;
    const double slope = softness > 0 ? kink.nearest_slope(t / softness) : kink.slope(t);
    excess_[i] = t - softness * theta;
    loss += slope * (t - softness * slope / 2);
    rows_gap_ += (slope - theta) * (t - softness * (slope + theta) / 2);
    roots += row_weights_[i] * std::sqrt(std::abs(t));
  }
  residual_ = square(roots);
  const double* w = centre_.data();
  const double ridge = simd::moments(w, terms_.l2.data(), w, std::ssize(terms_.l2))[1] / 2;
  objective_ = loss + ridge + terms_.value(centre_);
  columns_gap_ = columns_gap(loss);
  gap_ = (rows_gap_ + columns_gap_) / objective_;
  spent_ += cost::sparse_product(x_.work(), 3.0 * x_.rows + 4.0 * x_.columns);
}

// Moving the scores by d costs half of the rows within d of their kinks the rest of that way.
Count DualSweeps::doubtful_rows() const {
  struct Band {
    Count rows = 0;
    double widths = 0;
    double moments = 0;
  };
  constexpr int bands = 64;  // Each reaches twice as far as the last, up to a residual.
  std::array<Band, bands> counts{};
  const double unit = std::ldexp(residual_, 1 - bands);
  Count doubtful = 0;
  for (Index i = 0; i < x_.rows; ++i) {
    const double distance = clearance(rows_[i].kink, rows_[i].theta, excess_[i]);
    doubtful += static_cast<Count>(distance == 0);
    if (distance == 0 || !(distance < residual_ && unit > 0)) continue;
    Band& band = counts[std::bit_width(static_cast<std::uint64_t>(distance / unit)) % bands];
    ++band.rows;
    band.widths += rows_[i].kink.width();
    band.moments += rows_[i].kink.width() * distance;
  }
  Band within;
  for (int k = 0; k < bands; ++k) {
    doubtful += counts[k].rows;
    within.widths += counts[k].widths;
    within.moments += counts[k].moments;
    const double cost = (std::ldexp(unit, k) * within.widths - within.moments) / 2;
    if (cost > gaps_of_reach * gap_ * objective_) return doubtful;
  }
  return x_.rows;
}

// GCC drops the calls of a function that only prefetches, so it must be inlined.
[[gnu::always_inline]] inline void DualSweeps::fetch(Count place) const {
  const auto count = std::ssize(active_);
  if (place + 2 * lookahead < count) {
    __builtin_prefetch(&rows_[active_[place + 2 * lookahead]]);
    if (!x_.dense()) __builtin_prefetch(x_.offsets + active_[place + 2 * lookahead]);
  }
  if (place + lookahead >= count) return;
  const Index i = active_[place + lookahead];
  const Count first = x_.start(i);
  const Count end = std::min(x_.start(i + 1), first + fetched_entries);
  for (Count e = first; e < end; e += 8) {
    if (x_.values != nullptr) __builtin_prefetch(x_.values + e);
    if (x_.floats != nullptr) __builtin_prefetch(x_.floats + e);
    if (x_.indices != nullptr) __builtin_prefetch(x_.indices + e);
  }
}

// Moves one multiplier to its best value.
void DualSweeps::update(Index i, double excess) {
  Row& row = rows_[i];
  const double* inverse = inverse_.data();
  if (row.curvature == 0) {
    row.curvature =
        row.softness + x_.sum(i, [=](Index j, double value) { return value * value * inverse[j]; });
  }
  const double best = row.curvature > 0 ? row.kink.nearest_slope(row.theta + excess / row.curvature)
                                        : row.kink.slope(excess);
  const double change = best - std::exchange(row.theta, best);
  const auto move = [=](Index j, double value) { return -change * value * inverse[j]; };
  if (smooth_) return x_.scatter(i, unshrunk_.data(), move);
  x_.for_each(i, [&](Index j, double value) {
    unshrunk_[j] += move(j, value);
    shrunk_[j] = best_weight(j);
  });
}

// Returns how far that moves a typical score.
double DualSweeps::move_centre() {
  const Vector& w = best_weights();
  double drift = 0;
  for (const Index j : stiff_) {
    const double move = w[j] - std::exchange(centre_[j], w[j]);
    unshrunk_[j] += proximal_[j] * inverse_[j] * move;
    if (!smooth_) shrunk_[j] = best_weight(j);
    drift += square(norms_[j] * (w[j] - centre_[j]));
  }
  return std::sqrt(drift);
}

// Neighbours in the list stay so in memory, as long as it has been shuffled only by runs.
void DualSweeps::shuffle() {
  const Count count = std::ssize(active_);
  if (real(count) * real(x_.entries()) < cached_entries * x_.rows) {
    return static_cast<void>(std::ranges::shuffle(active_, random_));
  }
  const auto run = [&](Count k) { return active_.begin() + k * run_length; };
  for (Count k = count / run_length; k-- > 1;) {
    const Count other = std::uniform_int_distribution<Count>(0, k - 1)(random_);
    std::swap_ranges(run(k), run(k + 1), run(other));
  }
}

// Returns the number of entries that it read.
double DualSweeps::sweep() {
  shuffle();
  const double* w = best_weights().data();
  const Count count = std::ssize(active_);
  Count kept = 0;
  Count entries = 0;
  double squares = 0;
  double updates = 0;
  for (Count place = 0; place < count; ++place) {
    fetch(place);
    const Index i = active_[place];
    stop_point_at(place, real(x_.entries(i)));
    entries += x_.entries(i);
    const double excess = rows_[i].excess(x_.dot(i, w));
    const double distance = clearance(rows_[i].kink, rows_[i].theta, excess);
    if (distance <= threshold_) active_[kept++] = i;
    if (distance > 0 || excess == 0) continue;
    update(i, excess);
    squares += square(excess);
    ++updates;
  }
  active_.resize(kept);
  threshold_ = std::max(residuals_off * std::sqrt(squares / std::max(updates, 1.0)),
                        drifts_off * move_centre());
  const double length = real(entries) / std::max(real(count), 1.0);
  x_.count_work(entries + static_cast<Count>(updates * length));
  const double reads = real(count) + (smooth_ ? 1 : 2) * updates;
  spent_ += reads * (length * (x_.dense() ? 0.3 : 1.2) + row_cost) + 4 * real(stiff_.size());
  return real(entries);
}

void DualSweeps::run_round(double tol) {
  if (balance_ > 0) adapt_stiffness();
  active_.clear();
  Buffer<double> before;
  for (Index i = 0; i < x_.rows; ++i) {
    const Row& row = rows_[i];
    if (row.kink.width() == 0 || clearance(row.kink, row.theta, excess_[i]) > threshold_) continue;
    active_.push_back(i);
    before.push_back(row.theta);
  }
  const std::vector<Index> moved = active_;
  const Buffer<double> origin(centre_.begin(), centre_.end());
  double entries = sweep();
  // The gap falls with the residuals, or with their squares.
  const double enough = threshold_ * (rounded_ ? std::sqrt(tol / gap_) : tol / gap_) / 3;
  for (int sweeps = 1; sweeps < most_sweeps && entries < passes_per_round * real(x_.entries()) &&
                       threshold_ > enough;
       ++sweeps) {
    entries += sweep();
  }
  double by_rows = 0;
  double by_variables = 0;
  for (std::size_t k = 0; k < moved.size(); ++k) {
    by_rows += rows_[moved[k]].curvature * square(rows_[moved[k]].theta - before[k]);
  }
  const Vector& w = best_weights();
  for (Index j = 0; j < x_.columns; ++j) {
    if (proximal_[j] == 0) centre_[j] = w[j];
    by_variables += proximal_[j] * square(centre_[j] - origin[j]);
  }
  balance_ = by_rows / by_variables;
  measure();
}

// The rows between their slopes take up the sum first, since they are on their kinks and add
// nothing to the gap.
void DualSweeps::get_multipliers(Span theta, bool balanced) const {
  for (Index i = 0; i < x_.rows; ++i) theta[i] = rows_[i].theta;
  for (int round = 0; round < 2 && balanced; ++round) {
    const double sum = simd::sum(theta.data(), x_.rows);
    const auto room = [&](Index i) {
      const Kink& kink = rows_[i].kink;
      const bool between = theta[i] > kink.low && theta[i] < kink.high;
      return round == 0 && !between ? 0 : kink.slope(-sum) - theta[i];
    };
    double total = 0;
    for (Index i = 0; i < x_.rows; ++i) total += room(i);
    const double share = total != 0 ? std::min(-sum / total, 1.0) : 1;
    for (Index i = 0; i < x_.rows; ++i) {
      theta[i] = rows_[i].kink.nearest_slope(theta[i] + share * room(i));
    }
    balanced = share == 1;
  }
}

}  // namespace grnm
