#pragma once

#include <algorithm>
#include <cmath>
#include <grnm/model.hpp>

#include "core/buffer.hpp"
#include "core/types.hpp"

namespace grnm {

/// Rows of survival data. Empty `events` are all 1, and empty `strata` all 0.
struct Lifetimes {
  ConstSpan times;
  ConstSpan events;
  ConstSpan strata;
  ConstSpan weights;  ///< They sum to 1.
  ConstSpan start{};  ///< Empty if every row is at risk from the beginning.
};

/// Cox's partial likelihood, in time linear in the rows. Each stratum is sorted by falling time, so
/// that the rows at risk at an event are those at risk at the one before, and a few more.
///
/// A row with a start departs again: it has a second place, as a censored row of negative weight.
/// Where that subtraction would cancel the total, the set lists its rows and is summed afresh.
///
/// The loss is taken less its infimum, as half a deviance is, so it is never negative. Its Hessian
/// in the scores is a diagonal less an outer product for each event. A `curvature` array holds
/// that diagonal, one a row, and after it what the outer products need.
class RiskSets {
 public:
  RiskSets(const Lifetimes& rows, Ties ties);

  [[nodiscard]] Count event_times() const { return std::ssize(sets_); }

  /// That infimum, had the weights this total.
  [[nodiscard]] double saturated_loss(double total_weight) const;

  /// Gives `curvature` the length that it needs.
  double evaluate(ConstSpan z, Span slope, Buffer<double>& curvature) const;

  /// out += (the Hessian in z) dz
  void add_curvature(ConstSpan curvature, ConstSpan dz, Span out) const;

  /// For a matrix X of `width` columns, X'(the outer products)X is the sum of vv' over the vectors
  /// that this hands to take(scale, v / scale): scaled means of X over the risk sets.
  /// add_row(i, factor, sum) must add that multiple of X's row i to `sum`.
  template <class AddRow, class Take>
  void for_each_mean(ConstSpan curvature, Index width, const AddRow& add_row,
                     const Take& take) const;

  /// Each row's part of the loss's slope along dz, by Lin and Wei's score residuals.
  void score_residuals(ConstSpan curvature, ConstSpan dz, Span out) const;

  /// For each event, by how much some row at risk outruns it along dz. Zero for the other rows.
  void recession_rates(ConstSpan dz, Span rates) const;

  /// Harrell's: the weighted share of the comparable pairs whose scores are in the right order.
  [[nodiscard]] double concordance(ConstSpan z) const;

  /// Sets the model's baselines, at the point of `curvature`, whose scores fall short of the
  /// caller's by `shift`.
  void set_baselines(ConstSpan curvature, double shift, Model& model) const;

 private:
  /// What an event time adds to the risk set: the places [begin, events) of rows that are censored
  /// then or later, and [events, end) of its events.
  struct Set {
    Index begin, events, end;
    bool first;     ///< Of its stratum.
    double weight;  ///< Of the events.
    double time;
    double stratum;
  };

  /// What `curvature` holds for each set. Shares are of the set's total of weight times exp(z).
  enum Field {
    carried,     ///< The share of the set before.
    reference,   ///< The score that counts as 0 in that total.
    hazard,      ///< The step of the cumulative hazard at that score.
    rest_rest,   ///< The outer products are this quadratic form in the sums, by share, over the
    rest_event,  ///< set's events and over the rest of it.
    event_event,
    list_begin,  ///< Only with departures: where a fresh sum's rows lie in `curvature`, each as its
    list_end,    ///< number and its share.
    fields
  };

  // The reference score follows the largest so far once that is this far above it. So no total
  // overflows or vanishes, however far apart the scores are.
  static constexpr double reference_reach = 30;
  static constexpr double least_exponent = -600;

  /// What takes a total from one reference to a higher one.
  static double rescaling(double from, double to) {
    return std::exp(std::max(from - to, least_exponent));
  }

  class Sweep;
  [[nodiscard]] bool has_departures() const { return !departs_.empty(); }
  [[nodiscard]] Count record_size() const { return has_departures() ? fields : list_begin; }

  template <class T>
  [[nodiscard]] T* shares(std::span<T> curvature) const {
    return curvature.data() + rows_;
  }
  template <class T>
  [[nodiscard]] T* record(std::span<T> curvature, Count set) const {
    return shares(curvature) + order_.size() + set * record_size();
  }

  /// Calls visit(row, share) for all that set g adds to the carried sum, but for its events.
  template <class T, class Visit>
  void for_rest(std::span<T> curvature, Count g, const Visit& visit) const {
    T* share = shares(curvature);
    for (Index k = sets_[g].begin; k < sets_[g].events; ++k) visit(order_[k], share[k]);
    if (!has_departures()) return;
    const T* own = record(curvature, g);
    for (auto k = static_cast<Count>(own[list_begin]); k < static_cast<Count>(own[list_end]);
         k += 2) {
      visit(static_cast<Index>(curvature[k]), curvature[k + 1]);
    }
  }

  /// Efron's approximation has a term for each tied event, and Breslow's one for all.
  [[nodiscard]] Index terms(const Set& set) const {
    return ties_ == Ties::efron ? set.end - set.events : 1;
  }

  static void require_starts(const Lifetimes& rows);
  void mark_departures();
  void exponentiate(ConstSpan z, Span curvature) const;
  void exponentiate_with_departures(ConstSpan z, Buffer<double>& curvature) const;
  void recession_rates_with_departures(ConstSpan dz, Span rates) const;
  double sum_sets(ConstSpan z, Span curvature, Span rates) const;
  double sum_terms(const Set& set, double rest, double tied, double shortfall, double* record,
                   double* rates) const;

  Count rows_;
  Ties ties_;
  std::vector<Index> order_;  ///< The rows that have a weight and are at risk at some event.
  Vector weights_;            ///< In that order.
  std::vector<Set> sets_;
  std::vector<Index> departs_;  ///< For each row, the first set that it has left; or empty.
  Vector strata_;               ///< Increasing; with those that have no event.
};

template <class AddRow, class Take>
void RiskSets::for_each_mean(ConstSpan curvature, Index width, const AddRow& add_row,
                             const Take& take) const {
  const double* share = shares(curvature);
  Vector rest(width);
  Vector tied(width);
  for (Count g = 0; g < event_times(); ++g) {
    const Set& set = sets_[g];
    const double* own = record(curvature, g);
    const double carry = own[carried];
    for (double& value : rest) value *= carry;
    const double root = std::sqrt(own[rest_rest]);
    const Index apart = terms(set) > 1 ? set.events : set.end;
    for_rest(curvature, g, [&](Index i, double part) { add_row(i, part, rest.data()); });
    for (Index k = set.events; k < apart; ++k) add_row(order_[k], share[k], rest.data());
    if (apart == set.end) {
      take(root, rest);
      continue;
    }
    // The rows of the form's Cholesky factor.
    std::ranges::fill(tied, 0);
    for (Index k = apart; k < set.end; ++k) add_row(order_[k], share[k], tied.data());
    const double slant = own[rest_event] / own[rest_rest];
    take(std::sqrt(std::max(own[event_event] - slant * own[rest_event], 0.0)), tied);
    for (Index j = 0; j < width; ++j) rest[j] += slant * tied[j];
    take(root, rest);
    for (Index j = 0; j < width; ++j) rest[j] += (1 - slant) * tied[j];
  }
}

}  // namespace grnm
