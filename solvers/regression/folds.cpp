#include "regression/folds.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <grnm/error.hpp>
#include <map>
#include <numeric>
#include <queue>
#include <random>

#include "problem/labels.hpp"

namespace grnm {
namespace {

// Cox's partial likelihood compares rows within a stratum. Among fewer held-out rows than this,
// most of those comparisons are lost. glmnet draws its line at the same number.
constexpr Index least_rows_compared = 10;

bool has_classes(const Rows& rows) {
  const Targets targets = rows.loss().traits().targets;
  return targets == Targets::two_classes || targets == Targets::classes;
}

// Takes out of `folds` the rows without weight, and the classes that lie in one fold.
void keep_in_training(const Rows& rows, std::vector<int>& folds) {
  constexpr int several = -2;
  const bool classes = has_classes(rows);
  std::map<double, int> fold_of_class;
  for (Count i = 0; i < rows.count(); ++i) {
    if (rows.weights()[i] == 0) {
      folds[i] = Folds::never_held_out;
    } else if (classes) {
      int& fold = fold_of_class.try_emplace(rows.y()[i], folds[i]).first->second;
      if (fold != folds[i]) fold = several;
    }
  }
  for (Count i = 0; i < rows.count() && classes; ++i) {
    if (fold_of_class[rows.y()[i]] != several) folds[i] = Folds::never_held_out;
  }
}

// For each row, the number of the set of rows that goes to a fold together.
std::vector<int> units_of(const Data& data, const CvOptions& options) {
  if (!options.clusters.empty()) return rank_rows(options.clusters, "cluster", data).of;
  std::vector<int> units(data.x.rows);
  std::iota(units.begin(), units.end(), 0);
  if (data.strata.empty()) return units;
  const Ranks strata = rank_rows(data.strata, "stratum", data);
  const auto small = [&](Index size) { return size / least_rows_compared < options.folds; };
  if (std::ranges::count_if(strata.sizes, small) / 2 < options.folds) return units;
  std::vector<int> first_row(strata.count(), -1);
  for (Index i = 0; i < data.x.rows; ++i) {
    const Index s = strata.of[i];
    if (s < 0 || !small(strata.sizes[s])) continue;
    if (first_row[s] < 0) first_row[s] = i;
    units[i] = first_row[s];
  }
  return units;
}

// Shuffles the units and gives each to the fold with the fewest rows: the largest units first, then
// events apart from the rest, and class by class. A unit counts as its first row does.
std::vector<int> deal(const Data& data, const Rows& rows, const CvOptions& options) {
  const int count = options.folds;
  if (count < 2) throw OptionError(fmt::format("folds is {}: use 2 or more", count));
  std::vector<int> units = units_of(data, options);
  keep_in_training(rows, units);
  std::vector<Index> sizes(units.size());
  std::vector<Index> order;  // Of the first rows.
  for (Index i = 0; i < rows.count(); ++i) {
    if (units[i] != Folds::never_held_out && sizes[units[i]]++ == 0) order.push_back(i);
  }
  if (count > std::ssize(order)) {
    throw Error(fmt::format("{} {} that can be held out cannot fill {} folds", order.size(),
                            options.clusters.empty() ? "rows" : "clusters", count));
  }
  std::mt19937_64 random(options.seed);  // std::shuffle differs between standard libraries.
  for (std::size_t k = order.size(); k > 1; --k) std::swap(order[k - 1], order[random() % k]);
  const bool classes = has_classes(rows);
  const auto key = [&](Index i) {
    return std::tuple(-sizes[units[i]], rows.censored(i), classes ? rows.y()[i] : 0);
  };
  if (!std::ranges::is_sorted(order, {}, key)) std::ranges::stable_sort(order, {}, key);

  using Load = std::pair<Index, int>;  // The rows in a fold, and its number.
  std::priority_queue<Load, std::vector<Load>, std::greater<>> loads;
  for (int fold = 0; fold < count; ++fold) loads.emplace(0, fold);
  std::vector<int> fold_of_unit(units.size());
  for (const Index i : order) {
    const auto [load, fold] = loads.top();
    loads.pop();
    loads.emplace(load + sizes[units[i]], fold);
    fold_of_unit[units[i]] = fold;
  }
  for (int& unit : units) unit = unit == Folds::never_held_out ? unit : fold_of_unit[unit];
  return units;
}

Folds adopt(const Rows& rows, const CvOptions& options) {
  const std::span<const int> given = options.fold_of_row;
  if (!options.clusters.empty()) throw OptionError("give fold_of_row or clusters, not both");
  if (std::ssize(given) != rows.count()) {
    throw Error(fmt::format("there are {} fold numbers for {} rows", given.size(), rows.count()));
  }
  Ranks ranks = rank_labels(given, "fold", rows.weights());
  if (ranks.count() < 2) throw Error("all rows with a weight are in one fold: give two or more");
  return {ranks.count(), std::move(ranks.of)};
}

bool splits_risk_sets(const Data& data, const Folds& folds) {
  std::map<double, std::map<int, Index>> sizes;  // By stratum, then by fold.
  Count held_out = 0;
  for (Index i = 0; i < data.x.rows; ++i) {
    if (folds.of_row[i] == Folds::never_held_out) continue;
    ++sizes[data.strata.empty() ? 0 : data.strata[i]][folds.of_row[i]];
    ++held_out;
  }
  Count among_few = 0;
  for (const auto& [stratum, by_fold] : sizes) {
    for (const auto& [fold, size] : by_fold) {
      if (by_fold.size() > 1 && size < least_rows_compared) among_few += size;
    }
  }
  return 2 * among_few > held_out;
}

}  // namespace

Folds make_folds(const Data& data, const Rows& rows, const CvOptions& options) {
  const std::vector<int>& given = options.fold_of_row;
  Folds folds =
      given.empty() ? Folds{options.folds, deal(data, rows, options)} : adopt(rows, options);
  const std::vector<int> before = folds.of_row;
  keep_in_training(rows, folds.of_row);
  std::vector<char> used(folds.count);
  for (const int fold : folds.of_row) {
    if (fold != Folds::never_held_out) used[fold] = 1;
  }
  if (const auto empty = std::ranges::find(used, 0) - used.begin(); empty < folds.count) {
    const auto row = std::ranges::find(before, empty) - before.begin();
    throw Error(fmt::format("fold {} has no row with a weight whose class is in another fold too",
                            given.empty() ? empty : given[row]));
  }
  folds.split_risk_sets = rows.risk_sets() != nullptr && splits_risk_sets(data, folds);
  return folds;
}

}  // namespace grnm
