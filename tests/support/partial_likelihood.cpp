#include "support/partial_likelihood.hpp"

#include <algorithm>
#include <map>

namespace grnm::testing {

PartialLikelihood::PartialLikelihood(const Sample& sample, Ties ties, const Reals& z,
                                     bool with_curvature)
    : slope(z.size()), curvature(with_curvature ? z.size() * z.size() : 0) {
  const auto stratum_of = [&](int i) { return sample.strata.empty() ? 0 : sample.strata[i]; };
  std::map<std::pair<double, double>, std::vector<int>> events;
  Real total = 0;
  for (int i = 0; i < sample.rows; ++i) {
    total += sample.weight(i);
    const bool event = sample.events.empty() || sample.events[i] == 1;
    if (event && sample.weight(i) > 0) events[{stratum_of(i), sample.y[i]}].push_back(i);
  }
  for (const auto& [when, tied] : events) {
    std::vector<int> at_risk;
    Real top = -unbounded;
    for (int i = 0; i < sample.rows; ++i) {
      if (stratum_of(i) != when.first || !sample.at_risk(i, when.second) || sample.weight(i) == 0)
        continue;
      at_risk.push_back(i);
      top = std::max(top, z[i]);
    }
    Reals risks(z.size());
    for (const int i : at_risk) risks[i] = sample.weight(i) * std::exp(z[i] - top);
    Real weight = 0;
    for (const int i : tied) {
      weight += sample.weight(i);
      value += sample.weight(i) / total * (top - z[i]);
      slope[i] -= sample.weight(i) / total;
    }
    const Real count = tied.size();
    for (std::size_t gone = 0; gone < tied.size(); ++gone) {
      const Real left = ties == Ties::efron ? 1 - gone / count : 1;
      Reals shares = risks;
      for (const int i : tied) shares[i] *= left;
      add_term(weight / count / total, std::move(shares));
      infimum += weight / count / total * std::log(left * weight);
    }
  }
}

void PartialLikelihood::add_term(Real weight, Reals shares) {
  const std::size_t rows = shares.size();
  Real sum = 0;
  for (const Real share : shares) sum += share;
  value += weight * std::log(sum);
  for (Real& share : shares) share /= sum;
  for (std::size_t i = 0; i < rows; ++i) {
    slope[i] += weight * shares[i];
    if (curvature.empty() || shares[i] == 0) continue;
    curvature[i * rows + i] += weight * shares[i];
    for (std::size_t k = 0; k < rows; ++k)
      curvature[i * rows + k] -= weight * shares[i] * shares[k];
  }
}

}  // namespace grnm::testing
