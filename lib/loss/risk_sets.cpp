#include "loss/risk_sets.hpp"

#include <tuple>

#include "core/buffer.hpp"
#include "matrix/simd.hpp"

namespace grnm {
namespace {

/// Running totals of weight by rank: a Fenwick tree.
class WeightBelow {
 public:
  explicit WeightBelow(std::size_t ranks) : sums_(ranks + 1) {}

  void add(std::size_t rank, double weight) {
    for (++rank; rank < sums_.size(); rank += rank & -rank) sums_[rank] += weight;
  }
  [[nodiscard]] double below(std::size_t rank) const {
    double sum = 0;
    for (; rank > 0; rank &= rank - 1) sum += sums_[rank];
    return sum;
  }

 private:
  Vector sums_;
};

}  // namespace

RiskSets::RiskSets(const Lifetimes& rows, Ties ties) : rows_(std::ssize(rows.times)), ties_(ties) {
  struct Row {
    double stratum, minus_time;
    bool event;
    Index number;
  };
  if (!rows.start.empty()) require_starts(rows);
  std::vector<Row> sorted;
  for (Index i = 0; i < rows_; ++i) {
    if (rows.weights[i] == 0) continue;
    sorted.push_back({rows.strata.empty() ? 0 : rows.strata[i], -rows.times[i],
                      rows.events.empty() || rows.events[i] != 0, i});
    if (!rows.start.empty()) sorted.push_back({sorted.back().stratum, -rows.start[i], false, i});
  }
  std::ranges::stable_sort(
      sorted, {}, [](const Row& row) { return std::tie(row.stratum, row.minus_time, row.event); });
  for (const Row& row : sorted) {
    const Index placed = sets_.empty() ? 0 : sets_.back().end;
    if (strata_.empty() || strata_.back() != row.stratum) {
      strata_.push_back(row.stratum);
      order_.resize(placed);  // Those censored before their stratum's first event.
    }
    order_.push_back(row.number);
    if (!row.event) continue;
    const auto end = static_cast<Index>(order_.size());
    const bool first = sets_.empty() || sets_.back().stratum != row.stratum;
    if (first || sets_.back().time != -row.minus_time) {
      sets_.push_back({placed, end - 1, end, first, 0, -row.minus_time, row.stratum});
    }
    sets_.back().end = end;
    sets_.back().weight += rows.weights[row.number];
  }
  order_.resize(sets_.empty() ? 0 : sets_.back().end);
  for (const Index i : order_) weights_.push_back(rows.weights[i]);
  if (!rows.start.empty()) mark_departures();
}

double RiskSets::saturated_loss(double total_weight) const {
  double sum = 0;
  for (const Set& set : sets_) {
    const Index count = terms(set);
    for (Index left = 1; left <= count; ++left) {
      sum += set.weight / count * std::log(total_weight * set.weight * left / count);
    }
  }
  return sum;
}

// Chooses the references, and writes weight times exp(z - reference) in place of each share.
// `carried` says for now whether a set goes on from the total before it.
void RiskSets::exponentiate(ConstSpan z, Span curvature) const {
  double* share = shares(curvature);
  const Count count = std::ssize(order_);
  for (Count k = 0; k < count; ++k) share[k] = z[order_[k]];
  double level = 0;
  for (Count g = 0; g < event_times(); ++g) {
    const Set& set = sets_[g];
    double top = share[set.begin];
    for (Index k = set.begin; k < set.end; ++k) {
      top = std::max(top, share[k]);
      share[k] -= level;
    }
    if (set.first || top > level + reference_reach) {
      level = top;
      for (Index k = set.begin; k < set.end; ++k) share[k] = z[order_[k]] - level;
    }
    record(curvature, g)[reference] = level;
    record(curvature, g)[carried] = set.first ? 0 : 1;
  }
  simd::exp(share, share, count);
  simd::weigh(1, weights_.data(), share, count);
}

// Returns the set's loss, given the totals of its events and of the rest, and the weighted sum of
// reference - z over the events. `rates` gets what the set adds to the curvature of the rest and of
// an event, for each unit of their shares.
double RiskSets::sum_terms(const Set& set, double rest, double tied, double shortfall,
                           double* record, double* rates) const {
  const Index count = terms(set);
  const double weight = set.weight / count;
  const double total = rest + tied;
  // Where the events outweigh the rest, the loss may be tiny, and this form keeps its digits.
  const bool close = rest < tied;
  double loss = shortfall;
  if (close) {
    const bool alone = set.end - set.events == 1;
    loss = alone ? 0 : std::max(shortfall + set.weight * std::log(tied / set.weight), 0.0);
  }
  rates[0] = rates[1] = record[rest_rest] = record[rest_event] = record[event_event] = 0;
  for (Index left = count; left > 0; --left) {
    const double part = left == count ? 1 : real(left) / count;
    const double at_risk = rest + part * tied;
    loss += weight *
            (close ? std::log1p(rest / (part * tied)) : std::log(at_risk / (part * set.weight)));
    const double inverse = left == count ? 1 : total / at_risk;
    rates[0] += weight * inverse;
    rates[1] += weight * inverse * part;
    record[rest_rest] += weight * square(inverse);
    record[rest_event] += weight * square(inverse) * part;
    record[event_event] += weight * square(inverse * part);
  }
  return loss;
}

// Returns the loss. `rates` gets those of sum_terms() for each set, and 1 / total.
double RiskSets::sum_sets(ConstSpan z, Span curvature, Span rates) const {
  const double* share = shares(curvature);
  double loss = 0;
  double total = 0;
  double level = 0;
  for (Count g = 0; g < event_times(); ++g) {
    const Set& set = sets_[g];
    double* own = record(curvature, g);
    double before = own[carried] == 0 ? 0 : total;
    if (before != 0 && own[reference] != level) before *= rescaling(level, own[reference]);
    level = own[reference];
    double rest = before;
    double tied = 0;
    double shortfall = 0;
    for_rest(curvature, g, [&](Index /*row*/, double part) { rest += part; });
    for (Index k = set.events; k < set.end; ++k) {
      tied += share[k];
      shortfall += weights_[k] * (level - z[order_[k]]);
    }
    loss += sum_terms(set, rest, tied, shortfall, own, &rates[3 * g]);
    total = rest + tied;
    const double inverse = rates[3 * g + 2] = 1 / total;
    own[carried] = before * inverse;
    own[hazard] = rates[3 * g] * inverse;
  }
  return loss;
}

double RiskSets::evaluate(ConstSpan z, Span slope, Buffer<double>& curvature) const {
  curvature.resize(rows_ + std::ssize(order_) + record_size() * event_times());
  has_departures() ? exponentiate_with_departures(z, curvature) : exponentiate(z, curvature);
  const Span all = curvature;
  Buffer<double> rates(3 * event_times());
  const double loss = sum_sets(z, all, rates);

  double* share = shares(all);
  std::fill_n(all.begin(), rows_, 0.0);
  std::ranges::fill(slope, 0.0);
  double earlier = 0;  // What the sets at earlier times add, for each unit of share in this one.
  for (Count g = event_times(); g-- > 0;) {
    const Set& set = sets_[g];
    const double* rate = &rates[3 * g];
    for_rest(all, g,
             [&](Index i, double& part) { all[i] += (part *= rate[2]) * (earlier + rate[0]); });
    for (Index k = set.events; k < set.end; ++k) {
      all[order_[k]] += (share[k] *= rate[2]) * (earlier + rate[1]);
      slope[order_[k]] = -weights_[k];
    }
    earlier = record(all, g)[carried] * (earlier + rate[0]);
  }
  for (Count i = 0; i < rows_; ++i) slope[i] += all[i] = std::max(all[i], 0.0);
  return loss;
}

void RiskSets::add_curvature(ConstSpan curvature, ConstSpan dz, Span out) const {
  const double* share = shares(curvature);
  Buffer<double> rates(2 * event_times());
  double mean = 0;
  for (Count g = 0; g < event_times(); ++g) {
    const Set& set = sets_[g];
    const double* own = record(curvature, g);
    double rest = own[carried] * mean;
    double tied = 0;
    for_rest(curvature, g, [&](Index i, double part) { rest += part * dz[i]; });
    for (Index k = set.events; k < set.end; ++k) tied += share[k] * dz[order_[k]];
    rates[2 * g] = own[rest_rest] * rest + own[rest_event] * tied;
    rates[2 * g + 1] = own[rest_event] * rest + own[event_event] * tied;
    mean = rest + tied;
  }
  for (Count i = 0; i < rows_; ++i) out[i] += curvature[i] * dz[i];
  double earlier = 0;
  for (Count g = event_times(); g-- > 0;) {
    const Set& set = sets_[g];
    for_rest(curvature, g,
             [&](Index i, double part) { out[i] -= part * (earlier + rates[2 * g]); });
    for (Index k = set.events; k < set.end; ++k) {
      out[order_[k]] -= share[k] * (earlier + rates[2 * g + 1]);
    }
    earlier = record(curvature, g)[carried] * (earlier + rates[2 * g]);
  }
}

// The Hessian's product has each row's part as one at risk. An event also differs from the mean.
void RiskSets::score_residuals(ConstSpan curvature, ConstSpan dz, Span out) const {
  std::ranges::fill(out, 0.0);
  add_curvature(curvature, dz, out);
  const double* share = shares(curvature);
  double mean = 0;
  for (Count g = 0; g < event_times(); ++g) {
    const Set& set = sets_[g];
    const double carry = record(curvature, g)[carried];
    std::array totals{carry, 0.0};  // Of the rest, and of the events.
    std::array sums{carry * mean, 0.0};
    const auto add = [&](std::size_t kind, Index i, double part) {
      totals[kind] += part;
      sums[kind] += part * dz[i];
    };
    for_rest(curvature, g, [&](Index i, double part) { add(0, i, part); });
    for (Index k = set.events; k < set.end; ++k) add(1, order_[k], share[k]);
    mean = sums[0] + sums[1];
    double expected = 0;
    for (Index left = terms(set); left > 0; --left) {
      const double part = real(left) / terms(set);
      expected += (sums[0] + part * sums[1]) / (totals[0] + part * totals[1]) / terms(set);
    }
    for (Index k = set.events; k < set.end; ++k) {
      out[order_[k]] -= weights_[k] * (dz[order_[k]] - expected);
    }
  }
}

void RiskSets::recession_rates(ConstSpan dz, Span rates) const {
  std::ranges::fill(rates, 0.0);
  if (has_departures()) return recession_rates_with_departures(dz, rates);
  double top = 0;
  for (const Set& set : sets_) {
    if (set.first) top = -infinity;
    for (Index k = set.begin; k < set.end; ++k) top = std::max(top, dz[order_[k]]);
    for (Index k = set.events; k < set.end; ++k) rates[order_[k]] = top - dz[order_[k]];
  }
}

// An event is comparable with each row at risk then that is not such an event too.
double RiskSets::concordance(ConstSpan z) const {
  double right = 0;
  double pairs = 0;
  for (auto first = sets_.begin(); first != sets_.end();) {
    const auto last =
        std::find_if(first + 1, sets_.end(), [](const Set& set) { return set.first; });
    Vector levels;
    for (Index k = first->begin; k < (last - 1)->end; ++k) levels.push_back(z[order_[k]]);
    std::ranges::sort(levels);
    const auto rank = [&](Index k) {
      return static_cast<std::size_t>(std::ranges::lower_bound(levels, z[order_[k]]) -
                                      levels.begin());
    };
    WeightBelow at_risk(levels.size());
    for (; first != last; ++first) {
      for (Index k = first->begin; k < first->events; ++k) at_risk.add(rank(k), weights_[k]);
      for (Index k = first->events; k < first->end; ++k) {
        const std::size_t own = rank(k);
        right += weights_[k] * (at_risk.below(own) + at_risk.below(own + 1)) / 2;
      }
      pairs += first->weight * at_risk.below(levels.size());
      for (Index k = first->events; k < first->end; ++k) at_risk.add(rank(k), weights_[k]);
    }
  }
  return pairs > 0 ? right / pairs : NAN;
}

// Where the references of a stratum's sets span more than a double does, the
// baseline is that of the middle set, which serves most rows, and the logarithms serve all.
void RiskSets::set_baselines(ConstSpan curvature, double shift, Model& model) const {
  model.baselines.assign(strata_.size(), {});
  model.log_hazards.clear();
  const auto level_of = [&](Count g) { return record(curvature, g)[reference]; };
  bool too_wide = false;
  double least = 0;
  double most = 0;
  for (Count g = 0; g < event_times(); ++g) {
    least = sets_[g].first ? level_of(g) : std::min(least, level_of(g));
    most = sets_[g].first ? level_of(g) : std::max(most, level_of(g));
    too_wide = too_wide || least - most < least_exponent;
  }
  if (too_wide) model.log_hazards.resize(strata_.size());
  Count end = 0;
  for (std::size_t s = 0; s < strata_.size(); ++s) {
    const Count begin = end;
    while (end < event_times() && sets_[end].stratum == strata_[s]) ++end;
    const double level = begin == end ? 0 : level_of(too_wide ? (begin + end) / 2 : end - 1);
    BaselineHazard& baseline = model.baselines[s];
    baseline.stratum = strata_[s];
    baseline.score = level + shift;
    double sum = 0;  // The cumulative hazard at the lowest reference so far.
    double lowest = infinity;
    for (Count g = end; g-- > begin;) {
      if (level_of(g) < lowest) sum *= std::exp(level_of(g) - std::exchange(lowest, level_of(g)));
      const double step = record(curvature, g)[hazard];
      sum += level_of(g) == lowest ? step : step * std::exp(lowest - level_of(g));
      const double above = level - lowest;
      baseline.times.push_back(sets_[g].time);
      const double own = above == 0 ? sum : sum * std::exp(std::min(above, -least_exponent));
      baseline.hazards.push_back(g + 1 < end ? std::max(own, baseline.hazards.back()) : own);
      if (too_wide) model.log_hazards[s].push_back(std::log(sum) + above);
    }
  }
}

}  // namespace grnm
