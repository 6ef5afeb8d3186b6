#include "regression/grid.hpp"

#include <fmt/format.h>

#include <grnm/error.hpp>

#include "core/names.hpp"

namespace grnm {
namespace {

constexpr int max_path_length = 1'000'000;

/// Where a strength is found in each struct, and where its default grid starts.
struct Axis {
  const char* name;
  double FitOptions::*option;
  Vector PathOptions::*list;
  double PathOptions::*min_rel;
  double Strengths::*solved;
  double Model::*fitted;
  double (*largest)(Regression&, const Strengths& others);
};

// In the order of the enum.
constexpr std::array axes = {
    Axis{"l1", &FitOptions::l1, &PathOptions::l1, &PathOptions::min_rel, &Strengths::l1, &Model::l1,
         [](Regression& own, const Strengths&) { return own.largest_l1(); }},
    Axis{"l2", &FitOptions::l2, &PathOptions::l2, &PathOptions::l2_min_rel, &Strengths::l2,
         &Model::l2, [](Regression& own, const Strengths&) { return own.largest_l2(); }},
    Axis{"group_l1", &FitOptions::group_l1, &PathOptions::group_l1, &PathOptions::min_rel,
         &Strengths::group_l1, &Model::group_l1,
         [](Regression& own, const Strengths& others) { return own.largest_group_l1(others); }},
    Axis{
        "difference_l1", &FitOptions::difference_l1, &PathOptions::difference_l1,
        &PathOptions::min_rel, &Strengths::difference_l1, &Model::difference_l1,
        [](Regression& own, const Strengths& others) { return own.largest_difference_l1(others); }},
    Axis{
        "difference_l2", &FitOptions::difference_l2, &PathOptions::difference_l2,
        &PathOptions::l2_min_rel, &Strengths::difference_l2, &Model::difference_l2,
        [](Regression& own, const Strengths& others) { return own.largest_difference_l2(others); }},
};

const Axis& axis_of(Strength strength) { return axes.at(static_cast<std::size_t>(strength)); }

}  // namespace

std::string_view GRNM_ABI::name(Strength strength) { return axis_of(strength).name; }

Strength GRNM_ABI::parse_strength(std::string_view text) {
  std::array<std::string_view, axes.size()> names;
  std::ranges::transform(axes, names.begin(), &Axis::name);
  return static_cast<Strength>(find_name("value of over", names, text));
}

double GRNM_ABI::strength_of(const Model& model, Strength strength) {
  return model.*axis_of(strength).fitted;
}

Strength GRNM_ABI::runs_over(const PathOptions& path) {
  if (path.over) return *path.over;
  std::size_t longest = 0;
  for (std::size_t k = 1; k < axes.size(); ++k) {
    const Vector& list = path.*axes.at(k).list;
    if (!list.empty() && list.size() >= (path.*axes.at(longest).list).size()) longest = k;
  }
  return static_cast<Strength>(longest);
}

Grid::Grid(Regression& regression, const PathOptions& path) : path_(path), over_(runs_over(path)) {
  require_factors("l2_per_l1", ConstSpan(&path.l2_per_l1, 1), 1);
  if (path.max_nonzeros.value_or(0) < 0) {
    throw OptionError(fmt::format("max_nonzeros is {}: use 0 or more", *path.max_nonzeros));
  }
  fix_others(regression);
  const Axis& axis = axis_of(over_);
  values_ = path.*axis.list;
  regression.prepare(at(listed() ? std::ranges::max(values_) : 1));
  if (over_ != Strength::l1 && regression.problem().options().l1_rel) {
    fixed_.l1 = *regression.problem().options().l1_rel * regression.largest_l1();
  }
  if (listed()) return;
  if (!path.over && fixed_.group_l1 == 0 && !regression.problem().options().groups.empty()) {
    throw OptionError(
        "groups has no effect on a path over l1: set over to group_l1, or give group_l1");
  }
  if (path.count < 1 || path.count > max_path_length) {
    throw OptionError(fmt::format("count is {}: use 1 to {}", path.count, max_path_length));
  }
  const double min_rel = path.*axis.min_rel;
  if (!(min_rel > 0 && min_rel <= 1)) {
    throw OptionError(fmt::format("min_rel is {}: it must be in (0, 1]", min_rel));
  }
  values_.assign(path.count, axis.largest(regression, fixed_));
  for (int k = 1; k < path.count; ++k) values_[k] *= std::pow(min_rel, k / (path.count - 1.0));
}

void Grid::fix_others(Regression& regression) {
  const FitOptions& options = regression.problem().options();
  const Axis& own = axis_of(over_);
  for (const Axis& axis : axes) {
    const Vector& list = path_.*axis.list;
    require_factors(fmt::format("the path's {}", axis.name).c_str(), list, std::ssize(list));
    if (&axis != &own && list.size() > 1) {
      throw OptionError(fmt::format("{} has {} values, but the path runs over {}: give one",
                                    axis.name, list.size(), own.name));
    }
    fixed_.*axis.solved = list.empty() ? options.*axis.option : list.front();
  }
  if (over_ == Strength::l1) return;
  if (options.*own.option != 0) {
    throw OptionError(
        fmt::format("the path runs over {0}, so {0} cannot be one number: give a "
                    "list, or leave it out",
                    own.name));
  }
  if (path_.l2_per_l1 != 0) {
    throw OptionError(fmt::format("l2_per_l1 is for a path over l1, not over {}", own.name));
  }
}

bool Grid::listed() const { return !(path_.*axis_of(over_).list).empty(); }

bool Grid::is_default() const {
  const PathOptions usual;
  const auto min_rel = axis_of(over_).min_rel;
  return !listed() && path_.count == usual.count && path_.*min_rel == usual.*min_rel;
}

Strengths Grid::at(double value) const {
  Strengths point = fixed_;
  point.*axis_of(over_).solved = value;
  point.l2 += path_.l2_per_l1 * point.l1;
  return point;
}

std::vector<Strengths> Grid::at(ConstSpan values) const {
  std::vector<Strengths> points;
  for (const double value : values) points.push_back(at(value));
  return points;
}

void follow_within_cap(Regression& regression, std::span<const Strengths> points,
                       const PathOptions& path, const std::function<void(Fit)>& take) {
  regression.follow(points, [&](Fit fit) {
    const Vector& weights = fit.model.values;
    // A fit that was cut short is kept, for its status tells why the path ends.
    if (path.max_nonzeros && !ends_all_work(fit.summary.status) &&
        std::ssize(weights) - std::ranges::count(weights, 0.0) > *path.max_nonzeros) {
      return false;
    }
    take(std::move(fit));
    return true;
  });
}

void refuse_cap(const PathOptions& path) {
  throw Error(fmt::format("max_nonzeros is {}, and the first fit of the path already has more",
                          path.max_nonzeros.value_or(0)));
}

}  // namespace grnm
