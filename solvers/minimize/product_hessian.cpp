#include <fmt/format.h>

#include <cmath>
#include <random>

#include "linear/dense_cholesky.hpp"
#include "linear/make_solver.hpp"
#include "matrix/simd.hpp"
#include "minimize/stored_columns.hpp"
#include "minimize/user_function.hpp"

namespace grnm {
namespace {

// Products for one estimate of the diagonal: enough to get each entry within a factor near 2.
constexpr int probes = 6;

// Estimates this close together differ mostly by chance, which would only spread the eigenvalues.
constexpr double chance_spread = 100;

// Stored columns have at most these many entries, which take 256 MB, and this many columns.
constexpr Count most_stored_entries = 1 << 25;
constexpr Index most_stored_columns = 4000;

// A step by columns fetches about this many for each nonzero variable, and this many more.
constexpr double columns_per_nonzero = 2;
constexpr double spare_columns = 100;

// Conjugate gradients may spend this share of that on a step. Stored columns often serve again.
constexpr double trial_share_of_columns = 0.5;

/// Conjugate gradients on the user's products, until one step takes about as many as the columns of
/// the nonzero variables would. From then on those columns are stored, and their face is factored.
class ProductSource final : public HessianSource, private Hessian {
 public:
  ProductSource(Index size, HessianProduct hessian, bool may_store)
      : Hessian(size),
        hessian_(std::move(hessian)),
        capacity_(may_store ? std::min(most_stored_columns, Index(most_stored_entries / size)) : 0),
        scale_(size, 1.0) {}

  Hessian& at(ConstSpan x, double /*noise*/) override {
    x_.assign(x.begin(), x.end());
    const double nonzeros = real(size() - std::ranges::count(x, 0.0));
    column_price_ = std::min(columns_per_nonzero * nonzeros + spare_columns, real(size()));
    if (column_price_ > capacity_) column_price_ = infinity;
    const bool stores = column_price_ < infinity &&
                        (columns_ || products_ >= trial_share_of_columns * column_price_);
    if (!stores || !columns_ || !columns_->is_current()) {
      factor_.reset();
      columns_.reset();
      estimate_diagonal();
    }
    Hessian& self = *this;
    if (stores && !columns_) columns_.emplace(self, capacity_);
    products_ = 0;
    return columns_ ? *columns_ : self;
  }

  FaceSolver& solver(Monitor& monitor) override {
    Hessian& self = *this;
    if (columns_) return factor_ ? *factor_ : factor_.emplace(*columns_, monitor);
    if (!solver_) solver_ = make_solver(self, {}, monitor);
    return *solver_;
  }

  [[nodiscard]] double budget() const override {
    return (columns_ ? capacity_ : trial_share_of_columns * column_price_) * product_cost();
  }

 private:
  void estimate_diagonal() {
    if (revision() == 0) equilibrate();
    const Vector estimate = equilibrate();
    const auto [least, most] = std::ranges::minmax(estimate);
    const Span diagonal = revise();
    std::ranges::copy(estimate, diagonal.begin());
    if (most < chance_spread * least) std::ranges::fill(diagonal, least * std::sqrt(most / least));
  }

  void multiply(ConstSpan v, Indices /*wanted*/, Span out) override {
    ++products_;
    std::ranges::fill(out, 0.0);
    hessian_.multiply(x_, v, out);
    const auto bad = std::ranges::find_if(out, [](double value) { return !std::isfinite(value); });
    if (bad == out.end()) return;
    throw Halt{Status::numerical_error, fmt::format("entry {} of a product with the Hessian is {}",
                                                    bad - out.begin(), *bad)};
  }

  // Unknown. Taking it as high makes conjugate gradients look at the clock often.
  [[nodiscard]] double product_cost() const override { return 1e6 + 50.0 * size(); }

  // One step towards the D that gives each row of D^(-1/2) H D^(-1/2) norm 1, with the norms taken
  // from random signs. Unlike a direct estimate of the diagonal, it is never negative.
  Vector equilibrate() {
    Vector v(size());
    Vector product(size());
    Vector estimate(size());
    for (int probe = 0; probe < probes; ++probe) {
      for (Index j = 0; j < size(); ++j) v[j] = ((random_() & 1) != 0 ? 1 : -1) / scale_[j];
      multiply(v, {}, product);
      for (Index j = 0; j < size(); ++j) estimate[j] += std::abs(product[j]) * scale_[j] / probes;
    }
    const double largest = std::ranges::max(estimate);
    for (Index j = 0; j < size() && largest > 0; ++j) {
      scale_[j] = std::sqrt(estimate[j] > 1e-200 * largest ? estimate[j] : largest);
    }
    return estimate;
  }

  HessianProduct hessian_;
  Index capacity_;
  double column_price_ = infinity;  ///< Of a step by columns, in products.
  double products_ = 0;             ///< In the step in hand.
  std::optional<StoredColumns> columns_;
  std::optional<DenseCholesky> factor_;
  Vector x_;
  Vector scale_;  ///< The square root of D.
  std::mt19937 random_;
  std::unique_ptr<FaceSolver> solver_;
};

}  // namespace

std::unique_ptr<HessianSource> product_source(Index size, HessianProduct hessian,
                                              LinearSolver wanted) {
  return std::make_unique<ProductSource>(size, std::move(hessian), wanted != LinearSolver::cg);
}

// H v = (g(x + h v) - g(x)) / h. For a convex function v'Hv is then not negative, however long h.
// It shrinks with the solver's steps, or it would overestimate the curvature of x^4 near zero.
void add_difference_hessian(Source& source, Index size, const ElasticNet& penalty, double step) {
  const auto gradient_at = [evaluate = source.evaluate](ConstSpan x) {
    Vector gradient(x.size());
    return std::isfinite(evaluate(x, gradient)) ? gradient : Vector(x.size(), NAN);
  };
  auto multiply = [=, &penalty, base = Vector(), at_base = Vector(), longest = infinity](
                      ConstSpan x, ConstSpan v, Span out) mutable {
    if (!std::ranges::equal(x, base)) {
      simd::add_scaled(-1, x.first(base.size()), base);
      if (!base.empty()) longest = largest_magnitude(base) / 100 + 1e-14 * largest_magnitude(x);
      base.assign(x.begin(), x.end());
      at_base = gradient_at(x);
    }
    const auto difference = [&](double h) {
      Vector ahead = base;
      Vector behind = base;  // A variable that would cross a bound is differenced backwards.
      for (Index j = 0; j < size; ++j) {
        const auto feasible = [&](double to) {
          return to > penalty.low(j) && to < penalty.high(j);
        };
        if (feasible(x[j] + h * v[j])) ahead[j] += h * v[j];
        if (!feasible(x[j] + h * v[j]) && feasible(x[j] - h * v[j])) behind[j] -= h * v[j];
      }
      Vector change = gradient_at(ahead);
      simd::add_scaled(-1, behind == base ? at_base : gradient_at(behind), change);
      for (Index j = 0; j < size; ++j) out[j] = change[j] / h;
      return simd::dot(out, v);
    };
    double h = infinity;
    for (Index j = 0; j < size; ++j) {
      h = std::min(h, step * std::max(1.0, std::abs(x[j])) / std::abs(v[j]));
    }
    if (h == infinity) return;
    double curvature = difference(std::min(h, longest / largest_magnitude(v)));
    if (curvature < 0) curvature = difference(h *= 1000);  // It may have been rounding.
    while (!std::isfinite(curvature) && h > 0) curvature = difference(h /= 1000);  // Not in domain.
  };
  source.hessian = product_source(size, {std::move(multiply)}, LinearSolver::cg);
  source.most_products = 4 * real(size) + 30;  // More would only chase the differences' errors.
}

}  // namespace grnm
