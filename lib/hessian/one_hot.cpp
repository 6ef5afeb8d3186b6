#include "hessian/preconditioners.hpp"
#include "matrix/accumulate.hpp"

namespace grnm {
namespace {

// The rounding of a residual is divided by a factor's shift, which therefore counts as at least
// this share of its diagonal.
constexpr double least_factor_shift = 1e-8;

/// The levels of a one-hot factor sum to a constant, so raising all of one factor's weights and
/// lowering another's, or the intercept, changes no score. Along each such direction the system is
/// the shift alone, and the diagonal takes it for far stiffer: every factor costs conjugate
/// gradients a few iterations. This adds the exact solve in those directions to the diagonal.
class OneHotFactors final : public Preconditioner {
 public:
  OneHotFactors(const RowHessian& source, std::vector<Range> factors)
      : source_(source), factors_(std::move(factors)) {}

  [[nodiscard]] Offer offer(const FaceSystem& /*system*/) const override {
    const double price = units_.empty() ? source_.hessian.product_cost() : infinity;
    return {price, 2 * source_.shape.size, 1.5};
  }

  Build build(const FaceSystem& system) override {
    return find_units() && follow(system) ? Build::ready : Build::declined;
  }

  bool follow(const FaceSystem& system) override {
    const ConstSpan diagonal = source_.hessian.diagonal();
    inverse_diagonal_.resize(diagonal.size());
    for (std::size_t j = 0; j < diagonal.size(); ++j) {
      const double sum = diagonal[j] + system.shift[j];
      inverse_diagonal_[j] = sum > 0 ? 1 / sum : 1;
    }
    inverse_shifts_.clear();
    for (const Range factor : factors_) {
      double shift = 0;
      for (Count j = factor.begin; j < factor.end; ++j) {
        shift += square(units_[j]) * std::max(system.shift[j], least_factor_shift * diagonal[j]);
      }
      if (!(shift > 0)) return false;
      inverse_shifts_.push_back(1 / shift);
    }
    return true;
  }

  // Factor f moves by (b[f] - mean) / shift[f], where the mean makes the moves sum to zero.
  void apply(ConstSpan r, Span z) override {
    Vector b;
    for (const Range factor : factors_) {
      b.push_back(simd::dot(&units_[factor.begin], &r[factor.begin], factor.size()));
    }
    const double mean =
        simd::dot(b, inverse_shifts_) / simd::sum(inverse_shifts_.data(), std::ssize(b));
    parallel_ranges(std::ssize(r), real(r.size()), [&](Range some) {
      for (Count j = some.begin; j < some.end; ++j) z[j] = inverse_diagonal_[j] * r[j];
    });
    for (std::size_t f = 0; f < b.size(); ++f) {
      const Count first = factors_[f].begin;
      simd::add_scaled((b[f] - mean) * inverse_shifts_[f], &units_[first], &z[first],
                       factors_[f].size());
    }
  }

 private:
  // Finds the weights with which each factor adds 1 to every score. False if there are none.
  bool find_units() {
    const Design& design = source_.design;
    const Problem& problem = design.problem();
    const double rows = real(problem.total_rows());
    Buffer<double> scores(problem.rows().count(), 1.0);
    Vector sums(design.size());
    design.multiply_transposed(scores, sums);
    units_.assign(sums.size(), 0.0);
    Vector mixture(sums.size());
    double total = 0;
    for (const Range factor : factors_) {
      double level = 1;
      for (Count j = factor.begin; j < factor.end; ++j) {
        const Index variable = design.variables()[j];
        const double centre =
            problem.is_intercept(variable) ? 0 : problem.columns().centre(problem.column(variable));
        const double entries = entries_in(problem, variable);
        if (entries > 0) units_[j] = entries / (sums[j] + centre * rows);
        level -= units_[j] * centre;
      }
      const double share = std::sqrt(real(factor.end));  // No two errors cancel.
      for (Count j = factor.begin; j < factor.end; ++j) mixture[j] = share * (units_[j] /= level);
      total += share;
    }
    design.multiply(mixture, scores);
    const auto misses = [&](double score) { return !(std::abs(score - total) <= 1e-9 * total); };
    return problem.reducer().max(real(std::ranges::any_of(scores, misses))) == 0;
  }

  RowHessian source_;
  std::vector<Range> factors_;
  Vector units_, inverse_diagonal_;
  Vector inverse_shifts_;  ///< Of each factor, along its units.
};

// The intercept, and the runs of adjacent columns that have one entry for each row between them.
std::vector<Range> likely_factors(const Design& design) {
  const Problem& problem = design.problem();
  const Indices variables = design.variables();
  const double rows = real(problem.total_rows());
  std::vector<Range> factors;
  double entries = 0;
  for (Count begin = 0, end = 1; end <= design.size(); ++end) {
    entries += entries_in(problem, variables[end - 1]);
    while (begin < end && (entries > rows || entries_in(problem, variables[begin]) == 0)) {
      entries -= entries_in(problem, variables[begin++]);
    }
    if (entries < rows) continue;
    if (end - begin > 1 || problem.is_intercept(variables[begin])) factors.push_back({begin, end});
    begin = end;
    entries = 0;
  }
  return factors;
}

}  // namespace

std::unique_ptr<Preconditioner> make_one_hot_factors(const RowHessian& source) {
  std::vector<Range> factors = likely_factors(source.design);
  if (factors.size() < 2) return nullptr;
  return std::make_unique<OneHotFactors>(source, std::move(factors));
}

}  // namespace grnm
