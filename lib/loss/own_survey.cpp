#include "loss/own_survey.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <grnm/error.hpp>
#include <numbers>

#include "loss/own.hpp"

namespace grnm {
namespace {

// The best constant comes from this many rows of each process, and the checks from this many
// labels.
constexpr Count surveyed_rows = 256;
constexpr std::size_t checked_labels = 12;

// The constant is good enough once the mean slope is within this share of the slopes' size.
constexpr double constant_accuracy = 0.01;
constexpr int constant_steps = 100;

// Derivatives are checked at these distances from the constant, in typical scores. They are no
// round numbers, so that they miss the joins of a piecewise loss.
constexpr std::array checked_scores = {0.0, -0.37, 0.37, -1.3, 1.3, -2.9, 2.9};

// A derivative is right if it agrees with a difference over any of these steps, in typical scores.
// A long one outweighs the rounding of a formula, and a short one fits between joins.
constexpr std::array difference_steps = {1e-3, 3e-2, 1e-5, 1e-7};
constexpr double slope_error = 1e-5;
constexpr double curvature_error = 1e-4;

// The shape of the loss is read at distances that double this often. A slope or a curvature has
// faded if it is below this share of its size elsewhere.
constexpr int tail_points = 16;
constexpr double faded = 1e-6;

struct Label {
  Count row;
  double y;
  double weight;  ///< That of all the rows for which it stands.
};

using Points = std::vector<LossPoint>;

// Rows spread by the golden ratio, which no period of the data can match, and the extreme labels.
std::vector<Label> local_sample(const Data& data, Count first_row) {
  const Count rows = std::ssize(data.y);
  const auto weight = [&](Count i) { return data.weights.empty() ? 1 : data.weights[i]; };
  std::vector<Label> sample;
  const Count count = std::min(rows, surveyed_rows);
  for (Count k = 0; k < count; ++k) {
    const double place = std::fmod(real(k) * std::numbers::phi, 1.0) * real(rows);
    const Count i = count == rows ? k : static_cast<Count>(place);
    if (weight(i) > 0)
      sample.push_back({first_row + i, data.y[i], weight(i) * real(rows) / real(count)});
  }
  Label least{-1, infinity, 0};
  Label most{-1, -infinity, 0};
  for (Count i = 0; i < rows && count < rows; ++i) {
    if (data.y[i] < least.y && weight(i) > 0) least = {first_row + i, data.y[i], weight(i)};
    if (data.y[i] > most.y && weight(i) > 0) most = {first_row + i, data.y[i], weight(i)};
  }
  if (least.row >= 0) sample.insert(sample.end(), {least, most});
  return sample;
}

// The distinct labels, increasing, with weights that sum to 1.
std::vector<Label> merged(std::vector<Label> sample) {
  std::ranges::sort(sample, {}, [](const Label& label) { return std::pair(label.y, label.row); });
  std::vector<Label> labels;
  double total = 0;
  for (const Label& label : sample) {
    if (labels.empty() || labels.back().y != label.y) labels.push_back({label.row, label.y, 0});
    labels.back().weight += label.weight;
    total += label.weight;
  }
  for (Label& label : labels) label.weight /= total;
  return labels;
}

class Survey {
 public:
  Survey(const OwnLoss& loss, std::vector<Label> labels) : loss_(loss), labels_(std::move(labels)) {
    find_scale();
    const std::size_t count = std::min(labels_.size(), checked_labels);
    for (std::size_t k = 0; k < count; ++k) {
      checked_.push_back(labels_[k * (labels_.size() - 1) / std::max<std::size_t>(count - 1, 1)]);
    }
  }

  std::unique_ptr<Family> family() {
    const Points near = near_points();
    check_derivatives(near);
    if (loss_.conjugate) check_conjugate(near);
    return own_family(loss_, traits(near), scale_);
  }

 private:
  struct Mean {
    double value = 0, slope = 0, curvature = 0, squared_slope = 0;
  };

  [[nodiscard]] Mean mean_at(double z) const;
  [[nodiscard]] double first_finite_score() const;
  void find_scale();
  [[nodiscard]] Points near_points() const;
  [[nodiscard]] std::string mismatch(const LossPoint& low, const LossPoint& at,
                                     const LossPoint& high) const;
  void check_derivatives(Points open) const;
  void check_conjugate(const Points& points) const;
  [[nodiscard]] bool depends_on_residual() const;
  [[nodiscard]] LossTraits traits(const Points& near) const;

  const OwnLoss& loss_;
  std::vector<Label> labels_;
  std::vector<Label> checked_;
  OwnScale scale_;
};

// Faults are left to the checks, which know the scale.
Survey::Mean Survey::mean_at(double z) const {
  Points points;
  for (const Label& label : labels_) points.push_back({label.row, z, label.y});
  evaluate_points(loss_, points);
  Mean mean;
  for (std::size_t k = 0; k < points.size(); ++k) {
    const double weight = labels_[k].weight;
    mean.value += weight * points[k].value;
    mean.slope += weight * points[k].slope;
    mean.curvature += weight * points[k].curvature;
    mean.squared_slope += weight * square(points[k].slope);
  }
  if (!std::isfinite(mean.value + mean.squared_slope)) mean.value = infinity;
  return mean;
}

double Survey::first_finite_score() const {
  const double low = labels_.front().y;
  const double high = labels_.back().y;
  for (const double z : {0.0, labels_[labels_.size() / 2].y, 1.0, -1.0, high + 1, low - 1}) {
    if (mean_at(z).value < infinity) return z;
  }
  Points points;
  for (const Label& label : labels_) points.push_back({label.row, 0, label.y});
  evaluate_points(loss_, points);
  for (LossPoint& point : points) point.require_sound({.value = infinity, .slope = infinity});
  throw Error(fmt::format(
      "the loss of {}, is infinite, and no other score that was tried makes every row's finite",
      std::ranges::max(points, {}, &LossPoint::value).place()));
}

// Newton's method, which bisects whenever a step has not halved the bracket.
void Survey::find_scale() {
  const double start = first_finite_score();
  double low = -infinity;
  double high = infinity;
  double z = start;
  double reach = 1;
  Mean mean = mean_at(z);
  const Mean first = mean;
  const auto settled = [&] {
    return mean.value < infinity &&
           square(mean.slope) <= square(constant_accuracy) * mean.squared_slope;
  };
  int steps = 0;
  for (; steps < constant_steps && !settled(); ++steps) {
    const double width = high - low;
    const bool too_high = mean.value < infinity ? mean.slope > 0 : z > start;
    (too_high ? high : low) = z;
    const double newton = z - mean.slope / mean.curvature;
    if (newton > low && newton < high && high - low <= width / 2) {
      z = newton;
    } else {
      z = high - low < infinity ? (low + high) / 2 : z + (too_high ? -reach : reach);
      reach *= 4;
    }
    mean = mean_at(z);
  }
  // A loss that falls for ever, as with one class, is best looked at where the search began.
  if (!settled() || (steps > constant_steps / 10 && mean.squared_slope == 0)) {
    z = start;
    mean = first;
  }
  const double slope = std::sqrt(mean.squared_slope);
  double score = infinity;
  for (const double length : {mean.value / slope, slope / mean.curvature}) {
    if (length > 0) score = std::min(score, length);
  }
  if (score == infinity || score < 1e3 * epsilon * std::abs(z)) score = z != 0 ? std::abs(z) : 1;
  scale_ = {z, score, std::abs(mean.value), slope};
}

// Those around the constant, and z = y where that is a better score, as for a loss of the residual.
Points Survey::near_points() const {
  Points points;
  for (const Label& label : checked_) {
    for (const double distance : checked_scores) {
      points.push_back({label.row, scale_.constant + distance * scale_.score, label.y});
    }
    points.push_back({label.row, label.y, label.y});
  }
  evaluate_points(loss_, points);
  Points kept;
  for (std::size_t k = 0; k < points.size(); ++k) {
    const std::size_t place = k % (checked_scores.size() + 1);
    if (place == checked_scores.size() && !(points[k].value <= points[k - place].value)) continue;
    points[k].require_sound(scale_);
    if (points[k].value < infinity) kept.push_back(points[k]);
  }
  return kept;
}

// Simpson's rule on a derivative must give the difference of the function. Empty if both do.
std::string Survey::mismatch(const LossPoint& low, const LossPoint& at,
                             const LossPoint& high) const {
  if (!std::isfinite(low.value + high.value) || low.z == high.z) return "";
  const double slopes = std::abs(at.slope) + scale_.slope + at.curvature * scale_.score;
  const auto compare = [&](const char* what, auto function, auto derivative, double allowed) {
    const double estimate = (high.*function - low.*function) / (high.z - low.z);
    const double given = (low.*derivative + 4 * at.*derivative + high.*derivative) / 6;
    // Beside a huge label, rounding may be all that a difference shows.
    const double rounding = 4 * epsilon * std::abs(at.*function) / (high.z - low.z);
    if (std::abs(estimate - given) <= allowed + rounding) return std::string();
    return fmt::format("the {} of {}, is {:.7g}, but differences give {:.7g}", what, at.place(),
                       at.*derivative, estimate);
  };
  const std::string text =
      compare("slope", &LossPoint::value, &LossPoint::slope, slope_error * slopes);
  if (!text.empty()) return text;
  const double jump = std::abs(low.curvature - 2 * at.curvature + high.curvature);
  return compare("curvature", &LossPoint::slope, &LossPoint::curvature,
                 curvature_error * slopes / scale_.score + jump);
}

void Survey::check_derivatives(Points open) const {
  std::vector<std::string> first_findings(open.size());
  for (const double step : difference_steps) {
    Points sides;
    for (const LossPoint& at : open) {
      const double h = (at.z + step * scale_.score) - at.z;
      sides.insert(sides.end(), {{at.row, at.z - h, at.y}, {at.row, at.z + h, at.y}});
    }
    evaluate_points(loss_, sides);
    std::size_t left = 0;
    for (std::size_t k = 0; k < open.size(); ++k) {
      const std::string finding = mismatch(sides[2 * k], open[k], sides[2 * k + 1]);
      if (finding.empty()) continue;
      first_findings[left] = first_findings[k].empty() ? finding : first_findings[k];
      open[left++] = open[k];
    }
    open.resize(left);
    if (left == 0) return;
  }
  throw Error(first_findings.front() + ": the formula is wrong, or the loss has a kink there");
}

// Fenchel's inequality is an equality at the loss's own slope.
void Survey::check_conjugate(const Points& points) const {
  Vector theta;
  for (const LossPoint& point : points) theta.push_back(point.slope * (1 - 4 * Family::edge));
  const Vector conjugates = conjugates_at(loss_, points, theta);
  for (std::size_t k = 0; k < points.size(); ++k) {
    points[k].require_conjugate(theta[k], conjugates[k], 0, scale_);
  }
}

bool Survey::depends_on_residual() const {
  Points points;
  for (const Label& label : checked_) {
    for (const double distance : {-1.3, 0.37}) {
      points.push_back({label.row, label.y + distance * scale_.score, label.y});
    }
  }
  evaluate_points(loss_, points);
  for (std::size_t k = 2; k < points.size(); ++k) {
    const LossPoint& first = points[k % 2];
    const double moved = epsilon * (std::abs(points[k].y) + std::abs(first.y));
    const double allowed = 1e-9 * first.value + 4 * moved * std::abs(first.slope);
    if (!(std::abs(points[k].value - first.value) <= allowed)) return false;
  }
  return points.size() > 2;
}

/// What a row's loss does as its score goes far to one side.
struct Tail {
  bool flat = false;        ///< It does not rise,
  bool asymptotic = false;  ///< and never ends its fall.
  bool steepens = false;    ///< Its curvature grows to the end.
};

Tail tail_of(std::span<const LossPoint> points, double side) {
  Tail tail{.flat = true};
  double steepest = 0;
  double most_curved = 0;
  for (const LossPoint& point : points) {
    if (point.value == infinity) tail.flat = false;
    if (!std::isfinite(point.value + point.slope + point.curvature)) break;
    tail.flat = tail.flat && point.slope * side <= 0;
    steepest = std::max(steepest, std::abs(point.slope));
    tail.asymptotic =
        tail.asymptotic || (point.slope != 0 && std::abs(point.slope) < faded * steepest);
    tail.steepens = most_curved > 0 && point.curvature > 1.01 * most_curved;
    most_curved = std::max(most_curved, point.curvature);
  }
  tail.asymptotic = tail.asymptotic && tail.flat;
  return tail;
}

LossTraits Survey::traits(const Points& near) const {
  Points points;
  for (const Label& label : checked_) {
    for (const double side : {-1.0, 1.0}) {
      for (int k = 0; k < tail_points; ++k) {
        const double distance = std::ldexp(checked_scores[2], k) * scale_.score;
        points.push_back({label.row, scale_.constant + side * distance, label.y});
      }
    }
  }
  evaluate_points(loss_, points);
  LossTraits traits = own_traits(loss_);
  std::size_t flat_tails = 0;
  bool bounded = true;
  for (std::size_t k = 0; k < 2 * checked_.size(); ++k) {
    const Tail tail =
        tail_of(std::span(points).subspan(k * tail_points, tail_points), k % 2 == 0 ? -1 : 1);
    flat_tails += tail.flat ? 1 : 0;
    bounded = bounded && !tail.steepens;
    traits.has_recession_directions = traits.has_recession_directions || tail.asymptotic;
  }
  traits.margins = labels_.size() == 2 && flat_tails == 2;
  traits.translates = flat_tails == 0 && depends_on_residual();

  points.insert(points.end(), near.begin(), near.end());
  std::erase_if(points, [](const LossPoint& p) { return !std::isfinite(p.value + p.curvature); });
  const double most = std::ranges::max(points, {}, &LossPoint::curvature).curvature;
  const auto bends = [](const LossPoint& a, const LossPoint& b) {
    return a.row == b.row && a.slope != b.slope;
  };
  if (!(most > 0) && std::ranges::adjacent_find(points, bends) != points.end()) {
    throw Error(
        "the loss bends, but its curvature is 0 at every score that was tried: it needs a "
        "slope without jumps, so round off its kinks, or use the quantile or hinge loss");
  }
  if (bounded && most > 0) traits.curvature = most;
  const auto has = [&](const auto& kind) {
    return std::ranges::any_of(points, kind, &LossPoint::curvature);
  };
  traits.smooth_curvature = !has([](double c) { return c == 0; }) ||
                            has([&](double c) { return c > 0 && c < faded * most; });
  return traits;
}

}  // namespace

std::unique_ptr<Family> survey_own_loss(const OwnLoss& loss, const Data& data, Count first_row,
                                        Reducer& reducer) {
  std::vector<Label> labels = merged(reducer.gather(local_sample(data, first_row)));
  std::unique_ptr<Family> family = own_family(loss, own_traits(loss), {});
  if (labels.empty()) return family;  // Rows refuses weights that are all zero.
  reducer.check([&] { family = Survey(loss, std::move(labels)).family(); });
  return family;
}

}  // namespace grnm
