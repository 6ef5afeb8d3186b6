#include "svg/scale.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace grnm::inline GRNM_ABI::svg {
namespace {

constexpr double most_ticks = 8;
constexpr double margin = 0.04;

// The multiples, between low and high, of a step that is 1, 2 or 5 times a power of ten.
std::vector<double> round_values(double low, double high, double least_step) {
  const double wanted = std::max((high - low) / most_ticks, least_step);
  const double power = std::pow(10, std::floor(std::log10(wanted)));
  double step = 10 * power;
  for (const double factor : {5, 2, 1}) {
    if (factor * power >= wanted) step = factor * power;
  }
  std::vector<double> values;
  for (auto k = std::llround(std::ceil(low / step)); static_cast<double>(k) * step <= high; ++k) {
    values.push_back(static_cast<double>(k) * step);
  }
  return values;
}

std::vector<double> logarithmic_values(double low, double high) {
  if (high - low < 0.9) return round_values(std::pow(10, low), std::pow(10, high), 0);
  std::vector<double> values;
  if (high - low > 3) {
    for (const double power : round_values(low, high, 1)) values.push_back(std::pow(10, power));
    return values;
  }
  for (auto power = std::lround(std::floor(low)); static_cast<double>(power) <= high; ++power) {
    for (const double factor : {1, 2, 5}) values.push_back(factor * std::pow(10, power));
  }
  return values;
}

}  // namespace

Scale::Scale(const std::vector<double>& values, bool logarithmic) : logarithmic_(logarithmic) {
  for (const double value : values) {
    if (!shows(value)) continue;
    low_ = std::min(low_, warp(value));
    high_ = std::max(high_, warp(value));
  }
  if (low_ > high_) low_ = high_ = 0;
  // Values that all but coincide would leave no room for two distinct labels.
  const double size = logarithmic ? 1 : std::max(std::abs(low_), std::abs(high_));
  const double least_room = size > 1e-300 ? 1e-4 * size : 1;
  const double room = std::max(margin * high_ - margin * low_, least_room);
  low_ -= room;
  high_ += room;
}

double Scale::warp(double value) const { return logarithmic_ ? std::log10(value) : value; }

bool Scale::shows(double value) const { return std::abs(warp(value)) < 1e300; }

double Scale::place(double value) const { return (warp(value) - low_) / (high_ - low_); }

std::vector<Scale::Tick> Scale::ticks() const {
  std::vector<Tick> ticks;
  for (const double value :
       logarithmic_ ? logarithmic_values(low_, high_) : round_values(low_, high_, 0)) {
    if (place(value) < 0 || place(value) > 1) continue;
    ticks.push_back({value, fmt::format("{:g}", value)});
  }
  return ticks;
}

}  // namespace grnm::inline GRNM_ABI::svg
