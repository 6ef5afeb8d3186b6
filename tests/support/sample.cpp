#include "support/sample.hpp"

#include <algorithm>
#include <cstdlib>
#include <numeric>
#include <string>
#include <utility>

namespace grnm::testing {
namespace {

double label_for(Loss loss, double signal, Random& random) {
  const double z = signal + random.normal();
  switch (loss) {
    case Loss::logistic:
    case Loss::squared_hinge:
    case Loss::hinge:
      return z > 0.2 ? 1 : -1;
    case Loss::multinomial:
      return std::clamp(std::round(z), -1.0, 1.0) + 1;
    case Loss::poisson:
    case Loss::negative_binomial:
      return std::floor(std::exp(0.5 + z / 2));
    case Loss::gamma:
      return std::exp(z);
    case Loss::cox:
      return z > 0 ? 2 * std::exp(-z) : std::round(2 - 2 * z);
    case Loss::tweedie:
      return z > -0.3 ? std::exp(z) : 0;
    case Loss::binomial:
      return std::clamp(std::round(z + 2) / 5, 0.0, 1.0);
    case Loss::huber:
      return random.chance(0.1) ? 20 * z : z;
    default:
      return z + 1;
  }
}

}  // namespace

Sample Sample::select(const std::vector<int>& chosen) const {
  Sample result{static_cast<int>(chosen.size()), columns};
  result.outputs = outputs;
  for (const int i : chosen) {
    for (int j = 0; j < columns; ++j) result.x.push_back(at(i, j));
    for (int c = 0; c < outputs; ++c) result.y.push_back(y[i * outputs + c]);
    if (!weights.empty()) result.weights.push_back(weights[i]);
    if (!offsets.empty()) result.offsets.push_back(offsets[i]);
    if (!events.empty()) result.events.push_back(events[i]);
    if (!strata.empty()) result.strata.push_back(strata[i]);
    if (!start.empty()) result.start.push_back(start[i]);
  }
  return result;
}

Sample Sample::slice(int begin, int end) const {
  std::vector<int> chosen(end - begin);
  std::iota(chosen.begin(), chosen.end(), begin);
  return select(chosen);
}

Stored::Stored(Sample sample, Layout layout, Widths widths)
    : sample_(std::move(sample)), layout_(layout) {
  const bool by_rows = layout == Layout::csr || layout == Layout::row_major;
  const bool sparse = layout == Layout::csr || layout == Layout::csc;
  if (sparse) offsets_.push_back(0);
  for (int line = 0; line < (by_rows ? sample_.rows : sample_.columns); ++line) {
    for (int k = 0; k < (by_rows ? sample_.columns : sample_.rows); ++k) {
      const double value = by_rows ? sample_.at(line, k) : sample_.at(k, line);
      if (sparse && value == 0) continue;
      values_.push_back(value);
      if (sparse) indices_.push_back(k);
    }
    if (sparse) offsets_.push_back(std::ssize(values_));
  }
  const auto convert = [](auto& from, auto& to) {
    to.assign(from.begin(), from.end());
    from.clear();
  };
  if (widths.values32) convert(values_, values32_);
  if (widths.indices64) convert(indices_, indices64_);
  if (widths.offsets32) convert(offsets_, offsets32_);
}

Stored::operator Data() const {
  MatrixView::Offsets offsets = std::span(offsets_);
  if (!offsets32_.empty()) offsets = std::span(offsets32_);
  return {.x = {layout_, sample_.rows, sample_.columns, values_, indices_, offsets, values32_,
                indices64_},
          .y = sample_.y,
          .weights = sample_.weights,
          .offsets = sample_.offsets,
          .outputs = sample_.outputs,
          .events = sample_.events,
          .strata = sample_.strata,
          .start = sample_.start};
}

Sample make_sample(Loss loss, int rows, int columns, std::uint64_t seed, double density) {
  Random random(seed);
  const int used = std::min(columns, std::max(4, static_cast<int>(3 / density)));
  const std::vector<double> truth = random.normals(used);
  Sample sample{rows, columns};
  for (int i = 0; i < rows; ++i) {
    double signal = 0;
    for (int j = 0; j < columns; ++j) {
      sample.x.push_back(random.chance(density) ? random.normal() : 0);
      if (j < used) signal += 0.6 * truth[j] * sample.x.back();
    }
    sample.y.push_back(label_for(loss, signal, random));
    if (loss == Loss::cox) sample.events.push_back(i == 0 || random.chance(0.7) ? 1 : 0);
  }
  return sample;
}

std::vector<double> random_starts(const Sample& sample, Random& random) {
  std::vector<double> start;
  const double longest = random.chance(0.5) ? 1 : 0.3;
  for (const double y : sample.y) {
    const double other = sample.y[random.below(sample.rows)];
    const double own = y - (y + 0.1) * longest * random.uniform();
    start.push_back(random.chance(0.1) ? -unbounded
                                       : (other < y && random.chance(0.3) ? other : own));
  }
  return start;
}

std::vector<double> weights_of(const Model& model, int columns) {
  const std::size_t outputs = model.outputs();
  std::vector<double> weights(columns * outputs);
  for (std::size_t k = 0; k < model.values.size(); ++k) {
    weights.at((model.indices.at(k / outputs) - 1) * outputs + k % outputs) = model.values[k];
  }
  return weights;
}

int case_count(int usual) {
  const char* scale = std::getenv("GRNM_RANDOM_SCALE");  // NOLINT(concurrency-mt-unsafe)
  return scale != nullptr ? static_cast<int>(usual * std::stod(scale)) : usual;
}

double distance(std::span<const double> a, std::span<const double> b) {
  if (a.size() != b.size()) return unbounded;
  double difference = 0;
  double size = std::numeric_limits<double>::min();
  for (std::size_t k = 0; k < a.size(); ++k) {
    if (!std::isfinite(a[k] - b[k])) return unbounded;
    difference = std::max(difference, std::abs(a[k] - b[k]));
    size = std::max({size, std::abs(a[k]), std::abs(b[k])});
  }
  return difference / size;
}

}  // namespace grnm::testing
