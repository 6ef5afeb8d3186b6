// The part of RiskSets that only rows with a start need.

#include <fmt/format.h>

#include <grnm/error.hpp>
#include <queue>

#include "loss/risk_sets.hpp"

namespace grnm {
namespace {

// Subtraction may cancel this much of the running total, which costs four of its digits.
constexpr double most_cancelled = 1e4;

// Rounding errors also pile up, so the total is summed afresh after this many departures for each
// row at risk. That adds an eighth to the work.
constexpr Count departures_per_sum = 8;

}  // namespace

void RiskSets::require_starts(const Lifetimes& rows) {
  if (rows.start.size() != rows.times.size()) {
    throw Error(
        fmt::format("there are {} start times for {} rows", rows.start.size(), rows.times.size()));
  }
  for (std::size_t i = 0; i < rows.start.size(); ++i) {
    if (rows.weights[i] == 0 || rows.start[i] < rows.times[i]) continue;
    throw Error(fmt::format(
        "the start of row {} (counted from 0) is {}: it must be below the row's time, {}", i,
        rows.start[i], rows.times[i]));
  }
}

// A row's second place is its departure. If both are in one set, it is at risk at no event.
void RiskSets::mark_departures() {
  departs_.assign(rows_, std::numeric_limits<Index>::max());
  std::vector<Index> arrival(rows_, -1);
  for (Index g = 0; g < event_times(); ++g) {
    for (Index k = sets_[g].begin; k < sets_[g].end; ++k) {
      Index& first = arrival[order_[k]];
      if (first < 0) {
        first = k;
        continue;
      }
      departs_[order_[k]] = g;
      weights_[k] = -weights_[k];
      if (first >= sets_[g].begin) weights_[first] = weights_[k] = 0;
    }
  }
}

/// Follows the running total through the sets, to choose the references and the fresh sums.
class RiskSets::Sweep {
 public:
  Sweep(const RiskSets& owner, ConstSpan z, Buffer<double>& curvature)
      : owner_(owner), z_(z), curvature_(curvature) {}

  void take(Index g) {
    const Set& set = owner_.sets_[g];
    double top = -infinity;
    Count left = 0;
    for (Index k = set.begin; k < set.end; ++k) {
      if (weight(k) > 0) top = std::max(top, score(k));
      if (weight(k) < 0) ++left;
    }
    if (set.first) {
      members_.clear();
      at_risk_ = 0;
    }
    at_risk_ -= left;
    departures_ += left;
    const Count listed = std::ssize(curvature_);
    const bool fresh =
        set.first || departures_ > departures_per_sum * at_risk_ || !carry_on(set, top);
    if (fresh) sum_afresh(g, top);

    double* own = owner_.record(Span(curvature_), g);
    own[reference] = level_;
    own[carried] = fresh ? 0 : 1;
    own[list_begin] = real(listed);
    own[list_end] = real(curvature_.size());
    for (Index k = set.begin; k < set.end; ++k) {
      if (k >= set.events) total_ += share(k);
      if (weight(k) <= 0) continue;
      members_.push_back(k);
      ++at_risk_;
    }
  }

 private:
  [[nodiscard]] double weight(Index k) const { return owner_.weights_[k]; }
  [[nodiscard]] double score(Index k) const { return z_[owner_.order_[k]]; }
  [[nodiscard]] double risk(Index k) const {
    return weight(k) == 0 ? 0 : weight(k) * std::exp(score(k) - level_);
  }
  double& share(Index k) { return owner_.shares(Span(curvature_))[k]; }

  // Returns whether the total, without the set's events, has kept its digits.
  bool carry_on(const Set& set, double top) {
    if (top > level_ + reference_reach) {
      const double factor = rescaling(std::exchange(level_, top), top);
      total_ *= factor;
      peak_ *= factor;
    }
    peak_ = std::max(peak_, total_);
    for (Index k = set.begin; k < set.end; ++k) {
      share(k) = risk(k);
      if (k < set.events) peak_ = std::max(peak_, total_ += share(k));
    }
    return total_ * most_cancelled >= peak_;
  }

  void sum_afresh(Index g, double top) {
    std::erase_if(members_, [&](Index k) { return owner_.departs_[owner_.order_[k]] <= g; });
    level_ = top;
    for (const Index k : members_) level_ = std::max(level_, score(k));
    total_ = peak_ = 0;
    departures_ = 0;
    for (const Index k : members_) {
      curvature_.push_back(owner_.order_[k]);
      curvature_.push_back(risk(k));
      total_ += curvature_.back();
    }
    const Set& set = owner_.sets_[g];
    for (Index k = set.begin; k < set.end; ++k) {
      share(k) = weight(k) > 0 ? risk(k) : 0;
      if (k < set.events) total_ += share(k);
    }
  }

  const RiskSets& owner_;
  ConstSpan z_;
  Buffer<double>& curvature_;
  std::vector<Index> members_;  ///< The places of the rows at risk, and of some that have departed.
  Count at_risk_ = 0;
  Count departures_ = 0;  ///< Since the last fresh sum,
  double peak_ = 0;       ///< and the largest total since then.
  double total_ = 0;
  double level_ = 0;
};

void RiskSets::exponentiate_with_departures(ConstSpan z, Buffer<double>& curvature) const {
  Sweep sweep(*this, z, curvature);
  for (Index g = 0; g < event_times(); ++g) sweep.take(g);
}

void RiskSets::recession_rates_with_departures(ConstSpan dz, Span rates) const {
  std::priority_queue<std::pair<double, Index>> at_risk;
  for (Index g = 0; g < event_times(); ++g) {
    const Set& set = sets_[g];
    if (set.first) at_risk = {};
    for (Index k = set.begin; k < set.end; ++k) {
      if (weights_[k] > 0) at_risk.emplace(dz[order_[k]], order_[k]);
    }
    while (departs_[at_risk.top().second] <= g) at_risk.pop();
    for (Index k = set.events; k < set.end; ++k) {
      rates[order_[k]] = at_risk.top().first - dz[order_[k]];
    }
  }
}

}  // namespace grnm
