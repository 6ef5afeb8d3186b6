#include "matrix/deleted_rows.hpp"

#include <fmt/format.h>

#include <cmath>
#include <grnm/error.hpp>

#include "core/reducer.hpp"
#include "matrix/input_matrix.hpp"

namespace grnm {
namespace {

// Codes for a missing value, such as 1e20 or the largest float, may overflow in a product, and
// zero times infinity is NaN.
bool is_harmless(double value) { return std::abs(value) < 1e15; }

void replace_deleted(ConstSpan weights, double value, ConstSpan& numbers, Vector& copy) {
  const std::size_t per_row = numbers.size() / weights.size();
  if (numbers.size() != per_row * weights.size()) return;  // To be refused later.
  if (numbers.data() != copy.data()) copy.assign(numbers.begin(), numbers.end());
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] == 0) std::fill_n(copy.data() + i * per_row, per_row, value);
  }
  numbers = copy;
}

template <class Value>
void clear_deleted(const Data& data, std::span<const Value>& values, std::vector<Value>& copy) {
  if (std::ranges::all_of(values, [](Value value) { return is_harmless(value); })) return;
  Count place = 0;
  InputMatrix(data.x).for_each_entry([&](Index row, Index /*column*/, double value) {
    if (data.weights[row] == 0 && !is_harmless(value)) {
      if (copy.empty()) copy.assign(values.begin(), values.end());
      copy[place] = 0;
    }
    ++place;
  });
  if (!copy.empty()) values = copy;
}

}  // namespace

void require_exposure(const Data& data) {
  if (!data.exposure.empty() && std::ssize(data.exposure) != data.x.rows) {
    throw Error(
        fmt::format("there are {} exposures for {} rows", data.exposure.size(), data.x.rows));
  }
  for (std::size_t i = 0; i < data.exposure.size(); ++i) {
    const double value = data.exposure[i];
    if ((value >= 0 && value < infinity) || (i < data.weights.size() && data.weights[i] == 0))
      continue;
    throw Error(fmt::format(
        "the exposure of row {} (counted from 0) is {}: it must be finite and not negative", i,
        std::isnan(value) ? "NaN" : fmt::to_string(value)));
  }
}

// Weights and offsets of a wrong length are left to be refused later.
void CleanData::take_exposure() {
  require_exposure(*this);
  const std::size_t rows = exposure.size();
  if ((!weights.empty() && weights.size() != rows) || offsets.size() % rows != 0) return;
  offsets_.assign(offsets.begin(), offsets.end());
  offsets_.resize(std::max(offsets_.size(), rows));
  const std::size_t per_row = offsets_.size() / rows;
  for (std::size_t k = 0; k < offsets_.size(); ++k) offsets_[k] += std::log(exposure[k / per_row]);
  offsets = offsets_;
  if (std::ranges::find(exposure, 0.0) != exposure.end()) {
    weights_.assign(weights.begin(), weights.end());
    weights_.resize(rows, 1);
    for (std::size_t i = 0; i < rows; ++i) weights_[i] = exposure[i] == 0 ? 0 : weights_[i];
    weights = weights_;
  }
  exposure_.assign(rows, 1);
  exposure = exposure_;
}

CleanData::CleanData(const Data& data, Communicator* communicator) : Data(data) {
  Reducer(communicator).check([&] {
    if (!exposure.empty()) take_exposure();
    if (std::ssize(weights) != x.rows || std::ranges::find(weights, 0.0) == weights.end()) return;
    std::size_t kept = 0;
    while (kept < std::min(y.size(), weights.size()) &&
           !(weights[kept] > 0 && std::isfinite(y[kept])))
      ++kept;
    replace_deleted(weights, kept < y.size() && outputs == 1 ? y[kept] : 0, y, y_);
    replace_deleted(weights, 0, offsets, offsets_);
    replace_deleted(weights, 0, events, events_);
    replace_deleted(weights, 0, strata, strata_);
    replace_deleted(weights, -infinity, start, start_);
    clear_deleted(*this, x.values, values_);
    clear_deleted(*this, x.values32, values32_);
  });
}

}  // namespace grnm
