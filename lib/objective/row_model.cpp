#include "objective/row_model.hpp"

#include "matrix/accumulate.hpp"
#include "matrix/products.hpp"

namespace grnm {
namespace {

// Rows for each variable: below the first they are stiffened, and the second makes a sample.
constexpr double few_rows = 20;
constexpr double sample_rows = 20;

// A sample of this many rows a variable is as good as all of them, to the end.
constexpr double ample_rows = 400;

// The solve is far from its end while a step lowers the loss by more than this share.
constexpr double far_progress = 2e-3;

// Rows shorter than this, as in a network, are not thrown far.
constexpr double least_stiffened_length = 4;

// Assembly costs less than a gradient for rows shorter than this.
constexpr double least_sampled_length = 8;

// Doubling every margin costs this times the last fall of the loss, in the stiffened model.
constexpr double stiffness = 3;

// A secant counts if it is this many times the model's curvature, and fades by this each step.
constexpr double surprise = 4;
constexpr double fading = 0.3;

// Evenly spread over [0, 1), and the same at every step, so that samples overlap.
double lot_of(Count row) {
  auto bits = static_cast<std::uint64_t>(row + 1) * 0x9E3779B97F4A7C15U;
  bits = (bits ^ (bits >> 31U)) * 0xBF58476D1CE4E5B9U;
  return real(static_cast<std::int32_t>(bits >> 33U)) * 0x1p-31;
}

}  // namespace

ConstSpan RowModel::curvature(const Design& design, const RowState& state, double loss,
                              bool stored) {
  const double fall = std::abs(std::exchange(last_loss_, loss) - loss);
  stiffened_ = sampled_ = false;
  if (problem_.traits().quadratic || problem_.rows().outputs() > 1 || !problem_.has_gap()) {
    return state.curvature;
  }
  const double rows = real(problem_.total_rows());
  const double k = design.size();
  const double length = problem_.reducer().sum(real(design.block().entries())) / rows;
  if (rows < few_rows * k && !design.block().dense() && length >= least_stiffened_length) {
    const bool margins = problem_.traits().targets == Targets::two_classes;
    stiffen(state, margins && fall < infinity ? stiffness * std::min(fall, loss) : 0);
    return curvature_;
  }
  const double size = std::max(sample_rows * k, rows / 16);
  const bool wanted = fall > far_progress * loss || size >= ample_rows * k;
  const bool pays = stored && rows > 2 * size && length > least_sampled_length;
  if (!wanted || !pays || sample_failed_) return state.curvature;
  sample(design, state.curvature, size * design.block().rows / rows);
  return curvature_;
}

void RowModel::stiffen(const RowState& state, double floor) {
  stiffened_ = true;
  const ConstSpan weights = problem_.rows().weights();
  const Count count = std::ssize(weights);
  slope_.assign(state.slope.begin(), state.slope.end());
  secant_.resize(count);
  curvature_.resize(count);
  for (Count i = 0; i < count; ++i) {
    const double own = state.curvature[i] + floor * weights[i] / (4 + square(state.z[i]));
    curvature_[i] = std::max(own, secant_[i]);
    secant_[i] *= fading;
  }
}

void RowModel::observe(ConstSpan start, const RowState& end) {
  // A loss with unbounded curvature could give a secant that stops the row for good.
  if (!stiffened_ || problem_.traits().curvature == infinity) return;
  for (std::size_t i = 0; i < secant_.size(); ++i) {
    const double move = end.z[i] - start[i];
    const double secant = (end.slope[i] - slope_[i]) / move;
    const bool measurable = std::abs(move) > 1e-6 * std::abs(start[i]);
    if (measurable && secant > surprise * curvature_[i]) secant_[i] = secant;
  }
}

// A row's chance follows its leverage, as far as the columns' norms tell it: the few rows that
// have a rare feature are all taken.
void RowModel::sample(const Design& design, ConstSpan curvature, double size) {
  sampled_ = true;
  const Count count = std::ssize(curvature);
  if (rarity_.empty()) {
    Vector inverse_squares(design.size());
    for (Index j = 0; j < design.size(); ++j) {
      const double norm = problem_.norm(design.variables()[j]);
      inverse_squares[j] = norm > 0 ? 1 / square(norm) : 0;
    }
    rarity_.resize(count);
    multiply_squares(design.block(), inverse_squares, rarity_);
  }
  const double scale = size / simd::dot(curvature, rarity_);
  curvature_.resize(count);
  parallel_ranges(count, 2 * real(count), [&](Range rows) {
    for (Count i = rows.begin; i < rows.end; ++i) {
      const double chance = std::min(scale * curvature[i] * rarity_[i], 1.0);
      curvature_[i] = real(lot_of(i) < chance) * curvature[i] / (chance > 0 ? chance : 1);
    }
  });
}

}  // namespace grnm
