#include "shortcuts/chain.hpp"

#include <algorithm>

#include "core/buffer.hpp"

namespace grnm {
namespace {

/// Where the slope of a piecewise-linear function changes, and by how much.
struct Knot {
  double at;
  double change;
};

/// One end of such a function: its outermost knot, its value there, and its slope beyond.
struct ChainEnd {
  Knot* knot;
  double value = 0;
  double slope = 0;

  void add(const ChainLink& link) {
    value += link.curvature * (knot->at - link.target);
    slope += link.curvature;
  }
};

// Holds an increasing function at `level` beyond the point where it gets there, and returns that
// point. `inward` is 1 for the left end and -1 for the right. Values are carried from knot to knot,
// so that a large common offset of the targets costs no digits.
template <int inward>
[[gnu::always_inline]] inline double clip(ChainEnd& end, ChainEnd& other, double level) {
  if (level == -inward * infinity) return level;
  Knot* knot = end.knot;
  double at = knot->at;
  double value = end.value;
  double slope = end.slope;
  while (inward * value < inward * level) {
    if (knot == other.knot) {  // No knot is left, so the new one is at both ends.
      if (other.slope > 0) at += (level - other.value) / other.slope;
      *knot = {at, inward * other.slope};
      other.value = level;
      end = {knot, level};
      return at;
    }
    slope += inward * knot->change;
    knot += inward;
    value += slope * (knot->at - at);
    at = knot->at;
  }
  if (!(slope > 0)) return -inward * infinity;
  at += (level - value) / slope;
  knot -= inward;
  *knot = {at, inward * slope};
  end = {knot, level};
  return at;
}

}  // namespace

// The least value of the terms up to a variable is a convex function of it, whose derivative is
// piecewise linear. A kink clips that derivative at its two slopes, and the variable follows the
// next one between the two points where it does so. Each knot is made once and removed once.
void solve_chain(std::span<const ChainLink> links, Span w) {
  const Count size = std::ssize(links);
  Buffer<Knot> knots(2 * size + 1);
  Buffer<double> upper(size);
  for (Count j = 0; j < size;) {
    knots[size] = {links[j].target, 0};
    ChainEnd left{&knots[size]};
    ChainEnd right = left;
    for (bool tied = true; tied; ++j) {
      const ChainLink& link = links[j];
      left.add(link);
      right.add(link);
      w[j] = clip<1>(left, right, link.low);
      upper[j] = clip<-1>(right, left, link.high);
      tied = link.low < link.high;
    }
  }
  double next = 0;
  for (Count j = size; j-- > 0;) next = w[j] = std::min(std::max(next, w[j]), upper[j]);
}

// The gradients add up along the chain. A jump fixes the sum, so rounding errors end there.
void chain_multipliers(std::span<const ChainLink> links, ConstSpan w, Span y) {
  double sum = 0;
  for (std::size_t j = 0; j < links.size(); ++j) {
    const ChainLink& link = links[j];
    sum += link.curvature * (w[j] - link.target);
    if (link.low == link.high) {
      sum = 0;
    } else if (w[j + 1] != w[j]) {
      sum = w[j + 1] > w[j] ? link.high : link.low;
    }
    y[j] = std::clamp(sum, link.low, link.high);
  }
}

}  // namespace grnm
