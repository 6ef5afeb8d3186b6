#include "support/reference.hpp"

#include <algorithm>
#include <numeric>

#include "support/partial_likelihood.hpp"

namespace grnm::testing {

Reference::Reference(const Sample& sample, const FitOptions& options, const Model& model)
    : sample_(sample),
      model_(model),
      outputs_(static_cast<int>(model.outputs())),
      size_((sample.columns + 1) * outputs_) {
  Real total = 0;
  for (int i = 0; i < sample.rows; ++i) total += sample.weight(i);
  for (int i = 0; i < sample.rows; ++i) shares_.push_back(sample.weight(i) / total);
  for (const double y : sample.y) {
    const Real place = std::ranges::find(model.labels, y) - model.labels.begin();
    const Real code = outputs_ > 1 ? place : 2 * place - 1;
    targets_.push_back(model.labels.empty() ? y : code);
  }
  const auto heaviest = static_cast<int>(std::ranges::max_element(shares_) - shares_.begin());
  const bool centred = options.intercept || cox();
  const std::vector<double> weights = weights_of(model, sample.columns);
  w_.assign(weights.begin(), weights.end());
  w_.insert(w_.end(), model.intercepts.begin(), model.intercepts.end());
  Reals deviations;
  for (int j = 0; j < sample.columns; ++j) {
    const Real first = sample.at(heaviest, j);
    Real mean = first;
    Real variance = 0;
    for (int i = 0; i < sample.rows; ++i) mean += shares_[i] * (sample.at(i, j) - first);
    for (int i = 0; i < sample.rows; ++i) {
      variance += shares_[i] * (sample.at(i, j) - mean) * (sample.at(i, j) - mean);
    }
    centres_.push_back(centred ? mean : 0);
    squares_.push_back(variance + (centred ? 0 : mean * mean));
    const Real factor = value_at(options.penalty_factors, j, 1);
    const Real unit = options.standardize && variance > 0 ? std::sqrt(variance) : 1;
    deviations.push_back(unit);
    for (int c = 0; c < outputs_; ++c) {
      variables_.push_back({model.l1 * factor * unit, model.l2 * factor * unit * unit,
                            value_at(options.lower, j, -unbounded),
                            value_at(options.upper, j, unbounded)});
      if (factor == unbounded) variables_.back().hold();
      w_[size_ - outputs_ + c] += centres_[j] * w_[j * outputs_ + c];
    }
  }
  squares_.push_back(cox() ? 0 : 1);
  const Real reach = centred ? unbounded : 0;
  variables_.resize(size_, {0, 0, -reach, reach});
  pose_coupling(options, deviations);
}

Real Reference::entry(int i, int j) const {
  return j < sample_.columns ? sample_.at(i, j) - centres_[j] : 1;
}

RowLoss Reference::row(int i, const Reals& w) const {
  Reals z(outputs_, sample_.offsets.empty() ? 0 : sample_.offsets[i]);
  for (int c = 0; c < outputs_; ++c) {
    for (int j = 0; j <= sample_.columns; ++j) z[c] += entry(i, j) * w[j * outputs_ + c];
  }
  if (sample_.outputs == 1) return row_loss(model_, targets_[i], z);
  RowLoss sum{0, {}, Reals(z.size() * z.size())};
  for (int c = 0; c < outputs_; ++c) {
    const RowLoss own = row_loss(model_, targets_[i * outputs_ + c], {z[c]});
    sum.value += own.value;
    sum.slope.push_back(own.slope[0]);
    sum.curvature[c * outputs_ + c] = own.curvature[0];
  }
  return sum;
}

Reals Reference::scores(const Reals& w) const {
  Reals z(sample_.offsets.begin(), sample_.offsets.end());
  z.resize(sample_.rows);
  for (int i = 0; i < sample_.rows; ++i) {
    for (int j = 0; j < sample_.columns; ++j) z[i] += entry(i, j) * w[j];
  }
  return z;
}

double Reference::floor() const {
  return cox() ? static_cast<double>(PartialLikelihood(sample_, model_.ties, scores(w_)).infimum)
               : 0;
}

Real Reference::loss_at(const Reals& w) const {
  Real sum = cox() ? PartialLikelihood(sample_, model_.ties, scores(w)).value : 0;
  for (int i = 0; i < sample_.rows && !cox(); ++i)
    sum += shares_[i] > 0 ? shares_[i] * row(i, w).value : 0;
  return sum;
}

Real Reference::squares_at(const Reals& w) const {
  Real sum = 0;
  for (int v = 0; v < size_; ++v) sum += variables_[v].l2 * w[v] * w[v];
  for (const Affine& row : smoothed_) sum += model_.difference_l2 * row.at(w) * row.at(w);
  return sum / 2;
}

Real Reference::objective_at(const Reals& w) const {
  Real sum = loss_at(w) + squares_at(w) + coupling_.value(w);
  for (int v = 0; v < size_; ++v) sum += variables_[v].l1 * std::abs(w[v]);
  return sum;
}

bool Reference::feasible() const {
  for (int v = 0; v < size_; ++v) {
    if (!(w_[v] >= variables_[v].lower && w_[v] <= variables_[v].upper)) return false;
  }
  return true;
}

double Reference::rounding() const {
  Real sum = 0;
  for (int i = 0; i < sample_.rows; ++i) {
    if (shares_[i] == 0) continue;
    const RowLoss loss = cox() || kinked() ? RowLoss{0, {cox() ? 2.0L : 1}, {1}} : row(i, w_);
    for (int c = 0; c < outputs_; ++c) {
      Real terms = std::abs(w_[size_ - outputs_ + c]);
      terms += (sample_.offsets.empty() ? 0 : std::abs(sample_.offsets[i]));
      terms += translates() ? std::abs(targets_[i * sample_.outputs + c]) : 1;
      for (int j = 0; j < sample_.columns; ++j) {
        terms +=
            (std::abs(sample_.at(i, j)) + std::abs(centres_[j])) * std::abs(w_[j * outputs_ + c]);
      }
      const Real error = 4 * std::numeric_limits<double>::epsilon() * terms;
      const Real curvature = has_log_link(model_.loss) ? loss.curvature[0] : (kinked() ? 0 : 2);
      sum += shares_[i] * error * (std::abs(loss.slope[c]) + error * curvature);
    }
  }
  for (const auto& parts : coupling_.norms) {
    for (const Affine& part : parts)
      sum += 4 * std::numeric_limits<double>::epsilon() * part.terms(w_);
  }
  for (const Affine& row : smoothed_) {
    const Real error = 4 * std::numeric_limits<double>::epsilon() * row.terms(w_);
    sum += model_.difference_l2 * error * (std::abs(row.at(w_)) + error);
  }
  return static_cast<double>(sum);
}

void Reference::differentiate_squares(const Reals& w) {
  for (int v = 0; v < size_; ++v) {
    gradient_[v] += variables_[v].l2 * w[v];
    hessian_[v * size_ + v] += variables_[v].l2;
  }
  for (const Affine& row : smoothed_) {
    for (const auto& [v, a] : row.entries) {
      gradient_[v] += model_.difference_l2 * a * row.at(w);
      for (const auto& [u, b] : row.entries)
        hessian_[v * size_ + u] += model_.difference_l2 * a * b;
    }
  }
}

void Reference::differentiate_cox(const Reals& w, bool all) {
  const PartialLikelihood loss(sample_, model_.ties, scores(w), true);
  const int rows = sample_.rows;
  std::vector<int> moving;
  for (int v = 0; v < sample_.columns; ++v) {
    for (int i = 0; i < rows; ++i) gradient_[v] += loss.slope[i] * entry(i, v);
    if (all || w[v] != 0 || subgradient(v) != 0) moving.push_back(v);
  }
  for (const int v : moving) {
    for (int i = 0; i < rows; ++i) {
      Real product = 0;
      for (int k = 0; k < rows; ++k) product += loss.curvature[i * rows + k] * entry(k, v);
      for (const int u : moving) hessian_[v * size_ + u] += product * entry(i, u);
    }
  }
}

// Of the loss, if it is smooth, and the squares. Unless `all`, the Hessian lacks the variables at
// rest.
void Reference::differentiate(const Reals& w, bool all) {
  gradient_.assign(size_, 0);
  hessian_.assign(static_cast<std::size_t>(size_) * size_, 0);
  differentiate_squares(w);
  if (cox()) return differentiate_cox(w, all);
  std::vector<int> moving;
  std::vector<RowLoss> losses;
  const int rows = kinked() ? 0 : sample_.rows;
  for (int i = 0; i < rows; ++i) losses.push_back(row(i, w));
  for (int v = 0; v < size_; ++v) {
    for (int i = 0; i < rows; ++i) {
      if (shares_[i] == 0) continue;
      gradient_[v] += shares_[i] * losses[i].slope[v % outputs_] * entry(i, v / outputs_);
    }
    if (all || w[v] != 0 || subgradient(v) != 0) moving.push_back(v);
  }
  Reals entries(size_);
  for (int i = 0; i < rows; ++i) {
    if (shares_[i] == 0) continue;
    for (const int v : moving) entries[v] = entry(i, v / outputs_);
    for (const int v : moving) {
      if (entries[v] == 0) continue;
      const Real* curvatures = &losses[i].curvature[v % outputs_ * outputs_];
      const Real factor = shares_[i] * entries[v];
      for (const int u : moving) {
        if (u > v) break;
        hessian_[v * size_ + u] +=
            factor * entries[u] * curvatures[outputs_ > 1 ? u % outputs_ : 0];
      }
    }
  }
  for (const int v : moving) {
    for (int u = 0; u < v; ++u) hessian_[u * size_ + v] = hessian_[v * size_ + u];
  }
}

Real Reference::subgradient(int v) const {
  const auto [l1, l2, lower, upper] = variables_[v];
  const Real right = w_[v] < upper ? gradient_[v] + (w_[v] < 0 ? -l1 : l1) : unbounded;
  const Real left = w_[v] > lower ? gradient_[v] + (w_[v] > 0 ? l1 : -l1) : -unbounded;
  return std::min(right, 0.0L) + std::max(left, 0.0L);
}

// The damped Newton point, cut off at kinks and walls. Those that cannot move at all are dropped.
Reals Reference::step(Real damping) const {
  std::vector<int> face;
  for (int v = 0; v < size_; ++v) {
    const bool inside = w_[v] != 0 && w_[v] > variables_[v].lower && w_[v] < variables_[v].upper;
    const bool matters = squares_[v / outputs_] > 0 || variables_[v].l2 > 0 || !smoothed_.empty();
    if (matters && (inside || subgradient(v) != 0)) face.push_back(v);
  }
  while (true) {
    Reals matrix;
    Reals rhs;
    for (const int v : face) {
      for (const int u : face) {
        const Real scale = hessian_[v * size_ + v] + 1e-9L * squares_[v / outputs_];
        matrix.push_back(hessian_[v * size_ + u] + (u == v ? damping * scale : 0));
      }
      rhs.push_back(-subgradient(v));
    }
    const Reals d = solve_symmetric(matrix, rhs);
    Reals next = w_;
    std::vector<int> moved;
    for (std::size_t k = 0; k < face.size(); ++k) {
      const int v = face[k];
      const Real side = w_[v] != 0 ? w_[v] : rhs[k];
      const bool crosses = variables_[v].l1 > 0 && side * (w_[v] + d[k]) < 0;
      const Real wanted = w_[v] + d[k];
      next[v] = std::clamp(crosses ? 0 : wanted, variables_[v].lower, variables_[v].upper);
      if (next[v] != w_[v] || next[v] == wanted) moved.push_back(v);
    }
    if (moved.size() == face.size()) return next;
    face = moved;
  }
}

double Reference::minimise() {
  const bool separable =
      coupling_.norms.empty() && coupling_.zero.empty() && coupling_.at_most_zero.empty();
  if (kinked() || !separable) return minimise_program();
  Real best = objective_at(w_);
  Real damping = 1e-8;
  for (int iteration = 0, idle = 0; iteration < 150 && idle < 3; ++iteration) {
    differentiate(w_, false);
    const Real before = best;
    while (damping < 1e20 && best == before) {
      Reals next = step(damping);
      const Real value = objective_at(next);
      if (std::abs(value - best) <= 1e-17 * std::abs(best)) break;
      damping *= 30;
      if (!(value < best)) continue;
      best = value;
      w_ = std::move(next);
    }
    damping = std::max(damping / 1000, 1e-17L);
    idle = before - best > 1e-15 * std::abs(best) ? 0 : idle + 1;
  }
  return static_cast<double>(best);
}

}  // namespace grnm::testing
