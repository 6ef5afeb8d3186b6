// The part of Reference that poses its problem, and the search for a direction of recession, as
// convex programs.

#include <algorithm>
#include <map>

#include "support/reference.hpp"

namespace grnm::testing {
namespace {

Real median_or_one(Reals values) {
  std::erase(values, 0);
  if (values.empty()) return 1;
  std::ranges::sort(values);
  return values[values.size() / 2];
}

Affine subtract(const Affine& a, const Affine& b) {
  std::map<int, Real> sum(a.entries.begin(), a.entries.end());
  for (const auto& [v, factor] : b.entries) sum[v] -= factor;
  return {{sum.begin(), sum.end()}};
}

}  // namespace

void Reference::pose_coupling(const FitOptions& options, const Reals& deviations) {
  Reals labels;
  for (const Real y : targets_) labels.push_back(translates() ? std::abs(y) : 1);
  const Real score = median_or_one(labels);
  const Real usual = median_or_one(squares_);
  for (int v = 0; v < size_; ++v) {
    const Real squares = squares_[v / outputs_];
    coupling_.units.push_back(score / std::sqrt(squares > 0 ? squares : usual));
  }
  coupling_.add_constraints(options.constraints, outputs_);
  coupling_.add_differences(options.differences, model_.difference_l1, outputs_);
  if (model_.difference_l2 > 0) smoothed_ = affine_rows(options.differences, outputs_);

  std::map<std::int64_t, std::vector<int>> groups;
  for (int j = 0; j < sample_.columns; ++j) {
    groups[options.groups.empty() ? j : options.groups[j]].push_back(j);
  }
  std::size_t place = 0;
  for (const auto& [number, columns] : groups) {
    const double root = std::sqrt(static_cast<double>(columns.size() * outputs_));
    const double factor = value_at(options.group_factors, place++, root);
    std::vector<Affine> parts;
    for (const int j : columns) {
      for (int v = j * outputs_; v < (j + 1) * outputs_; ++v) {
        if (factor == unbounded) variables_[v].hold();
        parts.push_back({{{v, Real{model_.group_l1} * factor * deviations[j]}}});
      }
    }
    if (factor < unbounded && model_.group_l1 * factor > 0) coupling_.norms.push_back(parts);
  }
  for (const Variable& variable : variables_) {
    coupling_.lower.push_back(variable.lower);
    coupling_.upper.push_back(variable.upper);
  }
}

Affine Reference::score(int i, int output) const {
  Affine z{{}, sample_.offsets.empty() ? 0 : sample_.offsets[i]};
  for (int j = 0; j <= sample_.columns; ++j) {
    if (entry(i, j) != 0) z.entries.emplace_back(j * outputs_ + output, entry(i, j));
  }
  return z;
}

// A kink max(low t, high t) is (low + high) t / 2 + (high - low) |t| / 2.
ConvexProgram Reference::program() {
  ConvexProgram result = coupling_;
  for (int v = 0; v < size_; ++v) {
    if (variables_[v].l1 > 0) result.norms.push_back({{{{v, variables_[v].l1}}}});
  }
  for (int i = 0; i < sample_.rows && kinked(); ++i) {
    if (shares_[i] == 0) continue;
    Affine t = score(i, 0);
    t.constant -= targets_[i];
    const Real high = model_.loss == Loss::quantile ? 1 - Real{model_.quantile} : targets_[i] < 0;
    const Affine mean = t.times(shares_[i] * (high - 0.5L));
    result.linear.constant += mean.constant;
    for (const auto& term : mean.entries) result.linear.entries.push_back(term);
    result.norms.push_back({t.times(shares_[i] / 2)});
  }
  result.smooth = [this](const Reals& w, Reals* gradient, Reals* hessian) {
    const Real value = (kinked() ? 0 : loss_at(w)) + squares_at(w);
    if (gradient == nullptr) return value;
    differentiate(w, true);
    for (int v = 0; v < size_; ++v) (*gradient)[v] += gradient_[v];
    *hessian = hessian_;
    return value;
  };
  return result;
}

double Reference::minimise_program() {
  const Real start = objective_at(w_);
  if (!(start - floor() > 0 && start < unbounded)) return unbounded;
  const Real least = program().minimise(w_, start - floor());
  return static_cast<double>(least) + rounding();
}

// Each event must gain on those at risk. Without late entry, those up to the next event are enough.
void Reference::add_cox_gains(std::vector<Affine>& gains) const {
  const auto together = [&](int i, int k) {
    return shares_[k] > 0 && (sample_.strata.empty() || sample_.strata[i] == sample_.strata[k]);
  };
  const auto event = [&](int i) { return sample_.events.empty() || sample_.events[i] == 1; };
  for (int i = 0; i < sample_.rows; ++i) {
    if (shares_[i] == 0 || !event(i)) continue;
    double next = unbounded;
    for (int k = 0; k < sample_.rows && sample_.start.empty(); ++k) {
      if (together(i, k) && event(k) && sample_.y[k] > sample_.y[i]) {
        next = std::min(next, sample_.y[k]);
      }
    }
    for (int k = 0; k < sample_.rows; ++k) {
      const bool near = sample_.at_risk(k, sample_.y[i]) && sample_.y[k] <= next;
      if (k != i && together(i, k) && near) gains.push_back(subtract(score(i, 0), score(k, 0)));
    }
  }
}

// A linear program: the most that rows can gain within a box, while none loses.
bool Reference::has_recession_direction() const {
  const Loss loss = model_.loss;
  if (translates() || kinked() || loss == Loss::squared_hinge || loss == Loss::gamma) return false;
  ConvexProgram cone{.units = coupling_.units};
  for (int v = 0; v < size_; ++v) {
    const auto [l1, l2, lower, upper] = variables_[v];
    cone.lower.push_back(l1 + l2 > 0 || lower > -unbounded ? 0 : -cone.units[v]);
    cone.upper.push_back(l1 + l2 > 0 || upper < unbounded ? 0 : cone.units[v]);
  }
  for (const Affine& row : coupling_.zero) cone.zero.push_back({row.entries});
  for (const Affine& row : coupling_.at_most_zero) cone.at_most_zero.push_back({row.entries});
  for (const auto& parts : coupling_.norms)
    cone.zero.insert(cone.zero.end(), parts.begin(), parts.end());
  cone.zero.insert(cone.zero.end(), smoothed_.begin(), smoothed_.end());

  std::vector<Affine> gains;
  if (cox()) add_cox_gains(gains);
  for (int i = 0; i < sample_.rows && !cox(); ++i) {
    if (shares_[i] == 0) continue;
    const Affine z{score(i, 0).entries};
    const Real y = targets_[i];
    if (loss == Loss::multinomial) {
      for (int c = 0; c < outputs_; ++c) {
        if (c != y) gains.push_back(subtract(score(i, static_cast<int>(y)), score(i, c)));
      }
    } else if (loss == Loss::logistic || (loss == Loss::binomial && y == 1)) {
      gains.push_back(z.times(y));
    } else {
      (y == 0 ? gains : cone.zero).push_back(z.times(-1));
    }
  }
  for (const Affine& gain : gains) {
    cone.at_most_zero.push_back(gain.times(-1));
    for (const auto& [v, factor] : gain.entries) cone.linear.entries.emplace_back(v, -factor);
  }
  Reals direction(size_);
  return cone.minimise(direction, 1) < -1e-8;
}

}  // namespace grnm::testing
