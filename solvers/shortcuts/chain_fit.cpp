// Puts a regression to solve_chain(), where it has that form.

#include "matrix/accumulate.hpp"
#include "shortcuts/chain.hpp"
#include "shortcuts/shortcut.hpp"

namespace grnm {
namespace {

// Ratios that differ by less than this share are equal but for the rounding of the weights.
constexpr double same_ratio = 1e-12;

class ChainFit final : public Shortcut {
 public:
  explicit ChainFit(const Iterate& iterate)
      : at_(iterate),
        design_(iterate.function.design()),
        coupling_(iterate.function.coupling()),
        terms_(iterate.function.penalty().separable()) {}

  /// Returns whether the problem has the form.
  bool read() {
    links_.resize(design_.size());
    std::ranges::fill(links_, ChainLink{});
    if (!read_coupling()) return false;
    for (int output = 0; output < at_.problem().rows().outputs(); ++output) {
      if (!read_rows(output)) return false;
    }
    return read_terms();
  }

  Outcome step(DualPoint& dual) override;
  [[nodiscard]] Method method() const override { return Method::chain; }

 private:
  bool read_coupling();
  bool read_rows(int output);
  bool read_terms();
  void write_slopes(std::span<const ChainLink> links, ConstSpan y, DualPoint& dual) const;

  Iterate at_;
  const Design& design_;
  const Coupling& coupling_;
  const ElasticNet& terms_;
  Buffer<ChainLink> links_;
  Term common_;  ///< The l1 for a curvature of 1, and the bounds.
};

// The slopes of all rows on one pair of neighbours add up.
bool ChainFit::read_coupling() {
  const Matrix& b = coupling_.matrix();
  for (Count k = 0; k < coupling_.rows(); ++k) {
    const Count e = 2 * k;
    const Kink& kink = coupling_.kink(k);
    if (b.offsets[k + 1] != e + 2 || b.indices[e + 1] != b.indices[e] + 1 ||
        b.values[e] != -b.values[e + 1] || kink.at != 0) {
      return false;
    }
    const double entry = b.values[e + 1];
    links_[b.indices[e]].low += std::min(entry * kink.low, entry * kink.high);
    links_[b.indices[e]].high += std::max(entry * kink.low, entry * kink.high);
  }
  return true;
}

// Sums each column's curvature, and its gradient in place of the target. No row may have two
// entries. An intercept is idle, and stays as it is, if each row has an entry of 1 as well.
bool ChainFit::read_rows(int output) {
  const Matrix& x = design_.block(output);
  const ConstSpan slope = design_.scores_of(output, ConstSpan(at_.function.state().slope));
  const ConstSpan weights = at_.problem().rows().weights();
  const std::span links = design_.coefficients_of(output, std::span(links_));
  const bool intercept = at_.problem().options().intercept;
  const Index columns = x.columns - Index{intercept};
  std::vector<unsigned char> seen(x.rows);
  bool fits = true;
  for (Index line = 0; line < x.lines() && fits; ++line) {
    x.for_each(line, [&](Index at, double value) {
      const Index i = x.by_rows ? line : at;
      const Index j = x.by_rows ? at : line;
      if (value == 0 || j == columns) return;
      fits = fits && std::exchange(seen[i], 1) == 0 && (!intercept || value == 1);
      links[j].curvature += weights[i] * value * value;
      links[j].target += slope[i] * value;
    });
  }
  if (!intercept) return fits;
  links[columns].curvature = 1;
  return fits && terms_.smooth() && terms_.l2.empty() && std::ranges::count(seen, 0) == 0;
}

// A map that is monotone and the same for all variables keeps their order, and so the multipliers.
// Then l1 and the bounds can be applied afterwards.
bool ChainFit::read_terms() {
  for (Index j = 0; j < design_.size(); ++j) {
    ChainLink& link = links_[j];
    const Term term = terms_.term(j);
    const double pull = link.curvature * at_.point.x[j] - link.target;
    link.curvature += term.l2;
    link.target = link.curvature > 0 ? pull / link.curvature : at_.point.x[j];
    if (terms_.smooth()) continue;
    const double l1 = term.l1 > 0 ? term.l1 / link.curvature : 0;
    if (j == 0) common_ = {l1, 0, term.lower, term.upper};
    if (!(std::abs(l1 - common_.l1) <= same_ratio * common_.l1) || term.lower != common_.lower ||
        term.upper != common_.upper) {
      return false;
    }
  }
  return true;
}

Shortcut::Outcome ChainFit::step(DualPoint& dual) {
  if (links_.empty()) return Outcome::spent;
  const Buffer<ChainLink> links = std::exchange(links_, {});
  Buffer<double> w(links.size());
  Buffer<double> y(links.size());
  solve_chain(links, w);
  chain_multipliers(links, w, y);
  if (!std::isfinite(simd::dot(w, w) + simd::dot(y, y))) return Outcome::spent;
  std::ranges::transform(w, at_.point.x.begin(), [&](double value) {
    return terms_.smooth() ? value : common_.prox(value, 0, 1);
  });
  at_.function.settle(at_.point);
  write_slopes(links, y, dual);

  const Matrix& b = coupling_.matrix();
  dual.multipliers.resize(coupling_.rows());
  for (Count k = 0; k < coupling_.rows(); ++k) {
    double& left = y[b.indices[2 * k]];
    dual.multipliers[k] = coupling_.kink(k).nearest_slope(left / b.values[2 * k + 1]);
    left -= dual.multipliers[k] * b.values[2 * k + 1];
  }
  return Outcome::solution;
}

// The rows' dual point is their slope after a Newton step on the Lagrangian. That cancels the
// multipliers to rounding, whatever error a long run of tied weights has gathered.
void ChainFit::write_slopes(std::span<const ChainLink> links, ConstSpan y, DualPoint& dual) const {
  const Problem& problem = at_.problem();
  const Point& point = at_.point;
  Buffer<double> step(links.size());
  parallel_ranges(design_.size(), 4.0 * design_.size(), [&](Range range) {
    for (Count j = range.begin; j < range.end; ++j) {
      double g = point.gradient[j] + ((j > 0 ? y[j - 1] : 0) - y[j]);
      if (!terms_.smooth()) g = terms_.term(j).kkt_violation(point.x[j], g);
      const bool held = links[j].curvature == 0 || problem.is_intercept(design_.variables()[j]);
      step[j] = held ? 0 : -g / links[j].curvature;
    }
  });
  const RowState& state = at_.function.state();
  Buffer<double> change(state.z.size());
  design_.multiply(step, change);
  parallel_assign(state.slope, dual.corrected);
  problem.rows().add_curvature(state.curvature, change, dual.corrected);
  dual.moved = true;
}

}  // namespace

std::unique_ptr<Shortcut> make_chain_shortcut(const Iterate& iterate) {
  const FiniteSum& function = iterate.function;
  if (!function.quadratic() || function.coupling().empty() || !function.smoothing().empty()) {
    return nullptr;
  }
  auto chain = std::make_unique<ChainFit>(iterate);
  return chain->read() ? std::move(chain) : nullptr;
}

}  // namespace grnm
