#include "loss/own.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <grnm/error.hpp>

namespace grnm {
namespace {

// A formula's terms may cancel. A value or curvature is negative by rounding alone if it is within
// this share of those terms.
constexpr double formula_rounding = 1e-12;

// A conjugate is wrong if it misses by this share of the terms of the Fenchel gap.
constexpr double conjugate_error = 1e-7;

// Squares overflow beyond this, so a derivative that is not finite beside such a loss is no fault.
constexpr double huge_loss = 1e150;

// The search for a slope beyond theta starts this many Newton steps away, and then goes this many
// times as far in each round. The rounds reach from 1e-12 of a typical score to 1e6 of it.
constexpr double first_probe = 1.5;
constexpr double probe_growth = 16;
constexpr int probe_rounds = 16;
constexpr double least_probe = 1e-12;

// A loss that has not turned upwards within this many typical scores never does.
constexpr double far_scores = 1e6;

// A traceback ends with its message.
std::string message_of_exception() {
  try {
    throw;
  } catch (const std::exception& error) {
    std::string text = error.what();
    text.erase(text.find_last_not_of('\n') + 1);
    return text.substr(text.rfind('\n') + 1);
  } catch (...) {
    return "an exception of unknown type";
  }
}

// Halves a block whose call has thrown, for as long as one of the halves throws too.
template <class Call>
Count failing_place(Count first, Count count, const Call& call) {
  const auto throws = [&](Count from, Count length) {
    try {
      call(from, length);
      return false;
    } catch (...) {
      return true;
    }
  };
  while (count > 1) {
    const Count half = count / 2;
    if (throws(first, half)) {
      count = half;
    } else if (throws(first + half, count - half)) {
      first += half;
      count -= half;
    } else {
      break;
    }
  }
  return first;
}

// Runs call(first, count) on each block. point_at(place) describes a row for a message.
template <class Call, class PointAt>
void call_in_blocks(const char* what, const OwnLoss& loss, Count count, const Call& call,
                    const PointAt& point_at) {
  for (Count first = 0, length = 0; first < count; first += length) {
    length = std::min(loss.block_rows, count - first);
    try {
      call(first, length);
    } catch (const std::bad_alloc&) {
      throw;
    } catch (...) {
      const std::string cause = message_of_exception();
      const LossPoint point = point_at(failing_place(first, length, call));
      std::throw_with_nested(
          Error(fmt::format("the {} failed on {}: {}", what, point.place(), cause)));
    }
  }
}

/// Scores and labels, and room for what the loss makes of them.
struct OwnArrays {
  const double* z;
  const double* y;
  double* value;
  double* slope;
  double* curvature;
};

template <class PointAt>
void call_loss(const OwnLoss& loss, Count count, const OwnArrays& at, const PointAt& point_at) {
  if (!loss.evaluate) {
    throw Error(
        "this model's loss was a function of the caller's, which a saved model does not keep");
  }
  const auto call = [&](Count first, Count length) {
    const auto n = static_cast<std::size_t>(length);
    loss.evaluate({at.z + first, n}, {at.y + first, n}, {at.value + first, n},
                  {at.slope + first, n}, {at.curvature + first, n});
  };
  call_in_blocks("loss", loss, count, call, point_at);
}

Count row_of(const Chunk& chunk, Count i) { return chunk.first_row < 0 ? -1 : chunk.first_row + i; }
bool has_weight(const Chunk& chunk, Count i) {
  return chunk.weights == nullptr || chunk.weights[i] > 0;
}

/// The loss at some scores, in arrays of its own.
struct OwnValues {
  explicit OwnValues(Count count) : value(count), slope(count), curvature(count) {}
  Buffer<double> value, slope, curvature;
};

class OwnFamily final : public Family {
 public:
  OwnFamily(OwnLoss loss, const LossTraits& traits, const OwnScale& scale)
      : Family(traits), loss_(std::move(loss)), scale_(scale) {}

  [[nodiscard]] double inverse_link(double z) const override { return z; }
  [[nodiscard]] double best_constant(double /*mean*/) const override { return scale_.constant; }
  [[nodiscard]] std::vector<NamedMeasure> metrics() const override {
    if (!loss_.evaluate) return regression_metrics();
    return regression_metrics({{"mean_loss", Measure::mean_loss}});
  }

  void evaluate(const Chunk& chunk, const double* z, double* value, double* slope,
                double* curvature) const override;
  void conjugate(const Chunk& /*chunk*/, const double* /*theta*/,
                 double* /*value*/) const override {
    throw std::logic_error("the caller's conjugate is used through fenchel_gap() alone");
  }
  void fenchel_gap(const Chunk& chunk, const double* z, const double* theta,
                   double* gap) const override;
  void recession_rate(const Chunk& chunk, const double* dz, double* rate) const override;

 private:
  void call(const Chunk& chunk, const OwnArrays& at) const {
    call_loss(loss_, chunk.count, at, [&](Count i) {
      return LossPoint{row_of(chunk, i), at.z[i], at.y[i]};
    });
  }
  void bound_by_slopes(const Chunk& chunk, const double* z, const double* theta,
                       const OwnValues& at, double* gap) const;
  void consult_conjugate(const Chunk& chunk, const double* z, const double* theta,
                         const OwnValues& at, double* gap) const;

  OwnLoss loss_;
  OwnScale scale_;
};

void OwnFamily::evaluate(const Chunk& chunk, const double* z, double* value, double* slope,
                         double* curvature) const {
  call(chunk, {z, chunk.y, value, slope, curvature});
  for (Count i = 0; i < chunk.count; ++i) {
    const double size = value[i] + std::abs(slope[i]) + curvature[i];
    if ((size < infinity && std::min(value[i], curvature[i]) >= 0) || !has_weight(chunk, i)) {
      continue;
    }
    LossPoint point{row_of(chunk, i), z[i], chunk.y[i], value[i], slope[i], curvature[i]};
    point.require_sound(scale_);
    value[i] = point.value;
    curvature[i] = point.curvature;
  }
}

// A row's gap is the largest gain theta (u - z) - loss(u) + loss(z) over u. That gain is concave,
// and starts with the slope d = theta - loss'(z). So it is at most |d (u - z)| for any u where the
// loss's slope has passed theta. The gap is also convex in theta, 0 at the slope, and at most the
// loss at 0, which bounds it between those two. Neither bound rests on the conjugate.
void OwnFamily::bound_by_slopes(const Chunk& chunk, const double* z, const double* theta,
                                const OwnValues& at, double* gap) const {
  Buffer<Count> open(chunk.count);
  Buffer<double> scores(chunk.count);
  Buffer<double> labels(chunk.count);
  Count count = 0;
  const auto probe = [&](Count i, double step) {
    open[count] = i;
    scores[count] = z[i] + step;
    labels[count++] = chunk.y[i];
  };
  for (Count i = 0; i < chunk.count; ++i) {
    const double d = theta[i] - at.slope[i];
    gap[i] = at.value[i] < infinity || !has_weight(chunk, i) ? 0 : infinity;
    if (gap[i] > 0 || !has_weight(chunk, i) || std::abs(d) <= edge * std::abs(at.slope[i]))
      continue;
    const double shrinkage = -d / at.slope[i];
    const bool inward = shrinkage > 0 && shrinkage <= 1;
    gap[i] = inward ? shrinkage * at.value[i] : infinity;
    const double newton = first_probe * std::abs(d) / at.curvature[i];
    if (inward && !(std::abs(d) * newton < gap[i])) continue;
    const double step = newton < infinity ? std::min(newton, scale_.score) : 0;
    probe(i, std::copysign(std::max(step, least_probe * (std::abs(z[i]) + scale_.score)), d));
  }
  OwnValues there(count);
  for (int round = 0; round < probe_rounds && count > 0; ++round) {
    const Count probed = std::exchange(count, 0);
    call_loss(loss_, probed,
              {scores.data(), labels.data(), there.value.data(), there.slope.data(),
               there.curvature.data()},
              [&](Count k) {
                return LossPoint{row_of(chunk, open[k]), scores[k], labels[k]};
              });
    for (Count k = 0; k < probed; ++k) {
      const Count i = open[k];
      const double step = scores[k] - z[i];
      const double beyond = std::copysign(1.0, step) * (there.slope[k] - theta[i]);
      if (beyond >= -edge * std::abs(theta[i]) && there.value[k] < infinity) {
        gap[i] = std::min(gap[i], (theta[i] - at.slope[i]) * step);
      } else if (gap[i] == infinity && there.value[k] < infinity) {
        probe(i, probe_growth * step);
      }
    }
  }
}

// A finite bound puts theta in the conjugate's domain, but for rounding. The domain reaches to 0.
void OwnFamily::consult_conjugate(const Chunk& chunk, const double* z, const double* theta,
                                  const OwnValues& at, double* gap) const {
  if (!std::all_of(gap, gap + chunk.count, [](double bound) { return bound < infinity; })) return;
  Buffer<double> inside(chunk.count);
  Buffer<double> conjugates(chunk.count);
  for (Count i = 0; i < chunk.count; ++i) {
    inside[i] = std::abs(theta[i]) <= edge * std::abs(at.slope[i]) ? 0 : theta[i] * (1 - 4 * edge);
  }
  const auto point_at = [&](Count i) {
    return LossPoint{row_of(chunk, i), z[i], chunk.y[i], at.value[i]};
  };
  const auto call = [&](Count first, Count length) {
    const auto n = static_cast<std::size_t>(length);
    loss_.conjugate({&inside[first], n}, {chunk.y + first, n}, {&conjugates[first], n});
  };
  call_in_blocks("conjugate", loss_, chunk.count, call, point_at);
  for (Count i = 0; i < chunk.count; ++i) {
    if (!has_weight(chunk, i)) continue;
    gap[i] =
        std::max(gap[i], point_at(i).require_conjugate(inside[i], conjugates[i], gap[i], scale_));
  }
}

// A conjugate that is too small, or finite outside its domain, would prove what is false. So the
// gap is never less than what the loss's own slopes prove, and the two must agree.
void OwnFamily::fenchel_gap(const Chunk& chunk, const double* z, const double* theta,
                            double* gap) const {
  OwnValues at(chunk.count);
  evaluate(chunk, z, at.value.data(), at.slope.data(), at.curvature.data());
  bound_by_slopes(chunk, z, theta, at, gap);
  if (loss_.conjugate) consult_conjugate(chunk, z, theta, at, gap);
}

void OwnFamily::recession_rate(const Chunk& chunk, const double* dz, double* rate) const {
  Buffer<double> far(chunk.count);
  for (Count i = 0; i < chunk.count; ++i) {
    far[i] = scale_.constant + std::copysign(far_scores * scale_.score, dz[i]);
  }
  OwnValues there(chunk.count);
  call(chunk,
       {far.data(), chunk.y, there.value.data(), there.slope.data(), there.curvature.data()});
  // A formula may give a NaN for the slope of a loss that has long been flat.
  for (Count i = 0; i < chunk.count; ++i) {
    const bool flat =
        std::isnan(there.slope[i]) ? there.value[i] <= scale_.value : there.slope[i] * dz[i] <= 0;
    rate[i] = flat && there.value[i] < infinity ? 0 : std::abs(dz[i]);
  }
}

}  // namespace

std::string LossPoint::place() const {
  return fmt::format("{}, at z = {:.9g} and y = {}",
                     row < 0 ? "a row" : fmt::format("row {} (counted from 0)", row), z, y);
}

void LossPoint::require_sound(const OwnScale& scale) {
  const bool finite = std::isfinite(slope) && std::isfinite(curvature);
  if (!std::isfinite(z) || value == infinity || (value > huge_loss && !finite)) {
    value = infinity;
    return;
  }
  const auto refuse = [&](const char* what, double number, const char* advice) {
    throw Error(fmt::format("the {} of {}, is {}: {}", what, place(),
                            std::isnan(number) ? "NaN" : fmt::format("{:g}", number), advice));
  };
  if (std::isnan(value)) refuse("loss", value, "return +infinity outside its domain");
  if (value < -formula_rounding * (scale.value + std::abs(y) * (1 + std::abs(z)))) {
    refuse("loss", value, "it must not be negative, so subtract its least value for that y");
  }
  if (!std::isfinite(slope)) refuse("slope", slope, "it must be finite where the loss is");
  if (!std::isfinite(curvature))
    refuse("curvature", curvature, "it must be finite where the loss is");
  if (curvature < -formula_rounding * (std::abs(slope) + scale.slope) / scale.score) {
    refuse("curvature", curvature, "the loss must be convex");
  }
  value = std::max(value, 0.0);
  curvature = std::max(curvature, 0.0);
}

double LossPoint::require_conjugate(double theta, double conjugate, double most,
                                    const OwnScale& scale) const {
  const double gap = value + conjugate - theta * z;
  const double terms = value + std::abs(theta * z) + scale.value;
  if (gap >= -conjugate_error * terms && gap <= most + conjugate_error * terms) {
    return gap - formula_rounding * terms;
  }
  const double least = theta * z - value;
  throw Error(fmt::format(
      "the conjugate at theta = {:.9g} is {:.9g}, but the loss of {}, shows that it is {}", theta,
      conjugate, place(),
      most > conjugate_error * terms ? fmt::format("from {:.9g} to {:.9g}", least, least + most)
                                     : fmt::format("{:.9g}", least)));
}

void evaluate_points(const OwnLoss& loss, std::span<LossPoint> points) {
  const Count count = std::ssize(points);
  Vector z(count);
  Vector y(count);
  std::ranges::transform(points, z.begin(), &LossPoint::z);
  std::ranges::transform(points, y.begin(), &LossPoint::y);
  OwnValues at(count);
  call_loss(loss, count,
            {z.data(), y.data(), at.value.data(), at.slope.data(), at.curvature.data()},
            [&](Count i) { return points[i]; });
  for (Count i = 0; i < count; ++i) {
    points[i] = {points[i].row, z[i], y[i], at.value[i], at.slope[i], at.curvature[i]};
  }
}

Vector conjugates_at(const OwnLoss& loss, std::span<const LossPoint> points, ConstSpan theta) {
  Vector y(points.size());
  Vector values(points.size());
  std::ranges::transform(points, y.begin(), &LossPoint::y);
  const auto call = [&](Count first, Count length) {
    loss.conjugate(theta.subspan(first, length), ConstSpan(y).subspan(first, length),
                   Span(values).subspan(first, length));
  };
  call_in_blocks("conjugate", loss, std::ssize(y), call, [&](Count i) { return points[i]; });
  return values;
}

LossTraits own_traits(const OwnLoss& loss) {
  if (loss.block_rows < 1) {
    throw OptionError(fmt::format("block_rows is {}: use 1 or more", loss.block_rows));
  }
  return {.name = "own",
          .closed_form_intercept = false,
          .dispersion = Dispersion::undefined,
          .own = true,
          .has_conjugate = static_cast<bool>(loss.conjugate),
          .block_rows = std::max(loss.block_rows, chunk_rows)};
}

std::unique_ptr<Family> own_family(const OwnLoss& loss, const LossTraits& traits,
                                   const OwnScale& scale) {
  return std::make_unique<OwnFamily>(loss, traits, scale);
}

std::unique_ptr<Family> own_family(const Model& model) {
  return own_family(model.own_loss, own_traits(model.own_loss), {.value = 1, .slope = 1});
}

}  // namespace grnm
