#include "problem/far_labels.hpp"

#include <algorithm>
#include <cmath>

namespace grnm {
namespace {

// Enough for a median that no share of outliers short of a half can carry off.
constexpr Count sample_rows = 1001;

double median(Vector values) {
  const auto middle = values.begin() + (std::ssize(values) - 1) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

}  // namespace

FarLabels::FarLabels(const Data& data, const LossTraits& traits, double reach, Reducer& reducer) {
  if (traits.linear_beyond == infinity) return;
  const auto offset = [&](Count i) { return data.offsets.empty() ? 0 : data.offsets[i]; };
  const auto counts = [&](Count i) { return data.weights.empty() || data.weights[i] > 0; };
  const Count rows = std::ssize(data.y);
  Vector sample;
  for (Count i = 0; i < rows; i += 1 + rows / sample_rows) {
    if (counts(i)) sample.push_back(data.y[i] - offset(i));
  }
  sample = reducer.gather(std::move(sample));
  if (sample.empty()) return;
  const double centre = median(sample);
  std::erase(sample, centre);  // Most labels may be equal, as where most amounts are zero.
  for (double& value : sample) value = std::abs(value - centre);
  const double distance =
      reach * std::max(sample.empty() ? 0 : median(sample), traits.linear_beyond);
  for (Count i = 0; i < rows && distance > 0; ++i) {
    const double deviation = data.y[i] - offset(i) - centre;
    if (std::abs(deviation) <= distance || !counts(i)) continue;
    if (labels_.empty()) labels_.assign(data.y.begin(), data.y.end());
    labels_[i] = offset(i) + centre + std::copysign(distance, deviation);
    moved_.emplace_back(i, data.y[i] - labels_[i]);
  }
  if (reducer.max(real(moved_.size())) == 0) return;
  distance_ = distance;
  if (labels_.empty()) labels_.assign(data.y.begin(), data.y.end());
}

// A row's share of a gap is at least the distance of its multiplier from the loss's slope times
// that of its score from its label. Moving the label out raises it in proportion.
FarLabels::Effect FarLabels::effect(const Rows& rows, ConstSpan z, Reducer& reducer) const {
  Effect effect;
  if (empty()) return effect;
  for (const auto& [row, remainder] : moved_) {
    const std::array<double, 2> labels = {rows.y()[row], rows.y()[row] + remainder};
    const std::array<double, 2> scores = {z[row], z[row]};
    std::array<double, 2> losses{};
    std::array<double, 2> slopes{};
    std::array<double, 2> curvatures{};
    rows.loss().evaluate({2, 2, 1, labels.data()}, scores.data(), losses.data(), slopes.data(),
                         curvatures.data());
    effect.omitted_loss += rows.weights()[row] * (losses[1] - losses[0]);
    const double margin =
        std::copysign(1.0, remainder) * (labels[0] - z[row]) - rows.loss().traits().linear_beyond;
    effect.magnification = std::max(
        effect.magnification, margin > distance_ / 2 ? 1 + std::abs(remainder) / margin : infinity);
  }
  return {reducer.sum(effect.omitted_loss), reducer.max(effect.magnification)};
}

}  // namespace grnm
