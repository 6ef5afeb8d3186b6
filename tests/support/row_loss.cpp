#include "support/row_loss.hpp"

#include <algorithm>
#include <cmath>

namespace grnm::testing {
namespace {

RowLoss softmax_loss(std::size_t own, const Reals& z) {
  const Real top = std::ranges::max(z);
  Reals p;
  Real others = 0;
  for (std::size_t c = 0; c < z.size(); ++c) {
    p.push_back(std::exp(z[c] - top));
    if (c != own) others += p[c];
  }
  const Real total = others + p[own];
  RowLoss result{z[own] == top ? std::log1p(others) : top - z[own] + std::log(total)};
  for (std::size_t c = 0; c < z.size(); ++c) {
    result.slope.push_back((c == own ? -others : p[c]) / total);
    for (std::size_t d = 0; d < z.size(); ++d) {
      result.curvature.push_back(p[c] / total * ((c == d ? 1 : 0) - p[d] / total));
    }
  }
  return result;
}

RowLoss tweedie_loss(Real p, Real y, Real z) {
  const Real up = std::exp((2 - p) * z);
  if (y == 0) return {up / (2 - p), {up}, {(2 - p) * up}};
  const Real down = y * std::exp((1 - p) * z);
  const Real u = z - std::log(y);
  const Real value = std::expm1((2 - p) * u) / (2 - p) - std::expm1((1 - p) * u) / (1 - p);
  return {std::pow(y, 2 - p) * value, {up - down}, {(2 - p) * up - (1 - p) * down}};
}

// Half the deviance of s successes and r failures, as a sum of two Poisson ones.
RowLoss trials_loss(Real s, Real r, Real logit) {
  const Real n = s + r;
  const Real p = 1 / (1 + std::exp(-logit));
  const Real q = 1 / (1 + std::exp(logit));
  const auto log_chance = [](Real x) {
    return std::min(x, 0.0L) - std::log1p(std::exp(-std::abs(x)));
  };
  const auto side = [&](Real count, Real x) {
    if (count == 0) return n * std::exp(log_chance(x));
    const Real u = log_chance(x) - std::log(count / n);
    return count * (std::expm1(u) - u);
  };
  return {side(s, logit) + side(r, -logit), {r * p - s * q}, {n * p * q}};
}

}  // namespace

RowLoss row_loss(const Model& model, Real y, const Reals& z) {
  const Loss loss = model.loss;
  const Real delta = model.delta;
  const Real r = z[0] - y;
  const Real margin = y * z[0];
  switch (loss) {
    case Loss::multinomial:
      return softmax_loss(static_cast<std::size_t>(y), z);
    case Loss::logistic: {
      const Real e = std::exp(-std::abs(margin));
      return {std::log1p(e) + std::max(-margin, 0.0L),
              {-y * (margin > 0 ? e : 1) / (1 + e)},
              {e / (1 + e) / (1 + e)}};
    }
    case Loss::poisson: {
      const Real mean = std::exp(z[0]);
      const Real u = y > 0 ? z[0] - std::log(y) : 0;
      return {y > 0 ? y * (std::expm1(u) - u) : mean, {mean - y}, {mean}};
    }
    case Loss::gamma: {
      const Real u = std::log(y) - z[0];
      return {std::expm1(u) - u, {-std::expm1(u)}, {std::exp(u)}};
    }
    case Loss::tweedie:
      return tweedie_loss(model.power, y, z[0]);
    case Loss::negative_binomial:
      return trials_loss(y, model.theta, z[0] - std::log(Real{model.theta}));
    case Loss::binomial:
      return trials_loss(y, 1 - y, z[0]);
    case Loss::squared_hinge:
      if (margin >= 1) return {0, {0}, {0}};
      return {(1 - margin) * (1 - margin), {-2 * y * (1 - margin)}, {2}};
    case Loss::hinge:
      return {std::max(1 - margin, 0.0L), {margin < 1 ? -y : 0}, {0}};
    case Loss::quantile: {
      const Real slope = (r > 0 ? 1 : 0) - Real{model.quantile};
      return {slope * r, {slope}, {0}};
    }
    default:
      if (loss == Loss::squared || std::abs(r) <= delta) return {r * r / 2, {r}, {1}};
      return {delta * (std::abs(r) - delta / 2), {std::copysign(delta, r)}, {0}};
  }
}

}  // namespace grnm::testing
