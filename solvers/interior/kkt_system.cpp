#include "interior/kkt_system.hpp"

#include <numeric>

#include "matrix/products.hpp"

namespace grnm {
namespace {

// The system itself keeps this share of the metric on its diagonal. Without it, the rounding errors
// of dependent columns would be answered by huge steps.
constexpr double proximal_share = 1e-15;

// The curvature that stands for none in a smooth row, whose barrier is the inverse.
constexpr double least_curvature = 1e-100;

// The products that conjugate gradients are first taken to need in an iteration. In the rows'
// space they serve only with a ridge on nearly all variables.
constexpr double first_products = 200;

// In the variables' space they need far more once the iterate is near a solution.
constexpr double late_products = 5000;

// By how much conjugate gradients cut their residual in one solve: at first, and at most.
constexpr double first_reduction = 2e-2;
constexpr double least_reduction = 1e-11;

// Refinement keeps its directions: this many, within this many numbers for each of their arrays.
constexpr int most_directions = 12;
constexpr int most_sturdy_directions = 40;
constexpr int most_directions_for_products = 400;
constexpr double most_direction_entries = 4e6;

// A failed solve buys a sturdier factor that costs this many times as much, or this little.
constexpr double sturdy_ratio = 20;
constexpr double negligible_cost = 2e5;

// A solve has failed if its residual is this many times what was asked.
constexpr double failure = 30;

double pair_dot(const PrimalDual& a, const PrimalDual& b) {
  return simd::dot(a.w, b.w) + simd::dot(a.y, b.y);
}

void add_pair(double factor, const PrimalDual& x, PrimalDual& out) {
  simd::add_scaled(factor, x.w, out.w);
  simd::add_scaled(factor, x.y, out.y);
}

void add_direction(double factor, const Direction& x, Direction& out) {
  add_pair(factor, x, out);
  simd::add_scaled(factor, x.bw, out.bw);
  simd::add_scaled(factor, x.gradient, out.gradient);
}

double total_size(const PrimalDual& x) {
  const auto size = [](double value) { return std::abs(value); };
  return std::transform_reduce(x.w.begin(), x.w.end(), 0.0, std::plus(), size) +
         std::transform_reduce(x.y.begin(), x.y.end(), 0.0, std::plus(), size);
}

}  // namespace

void KktSystem::set_model(const QuadraticModel& model) {
  model_ = &model;
  if (std::exchange(hessian_, model.hessian) != model.hessian) factor_.reset();
}

void KktSystem::choose_factor() {
  if (!factor_) {
    Index ridges = 0;
    for (Index j = 0; j < pieces_.variables(); ++j) {
      ridges += static_cast<Index>(model_->diagonal[j] > model_->damping * model_->metric[j]);
    }
    products_ = {ridges > 0.9 * pieces_.variables() ? first_products : infinity,
                 late_ ? late_products : first_products};
    tried_ratio_ = 0;
  } else {
    // Products that prove dearer than they were taken to be may lose to a factor.
    const double cost = factor_->spent() - std::exchange(spent_, factor_->spent());
    if (wanted_ != LinearSolver::automatic || cost <= factor_->factor_cost()) return;
    products_.by_rows *= 1.5 * cost / factor_->factor_cost();
    products_.by_variables *= 1.5 * cost / factor_->factor_cost();
  }
  factor_.reset();
  factor_ = cheapest_factor(structure(), products_);
  spent_ = 0;
}

void KktSystem::factor() {
  values_.diagonal = model_->diagonal;
  simd::add_scaled(proximal_share, values_.metric, values_.diagonal);
  values_.barrier.resize(pieces_.kink_count());
  for (const double curvature : model_->row_curvature) {
    values_.barrier.push_back(1 / std::max(curvature, least_curvature));
  }
  timed(monitor_.summary().seconds.hessian, [&] {
    choose_factor();
    factor_->factor(values_);
  });
}

bool KktSystem::strengthen(double ratio) {
  if (!factor_ || ratio <= tried_ratio_) return false;
  if (kind() == LinearSolver::cg && wanted_ == LinearSolver::automatic) {
    products_ = {infinity, infinity};
    auto direct = cheapest_factor(structure(), products_);
    if (direct->kind() == LinearSolver::cg) return false;
    factor_ = std::move(direct);
    timed(monitor_.summary().seconds.hessian, [&] { factor_->factor(values_); });
    return true;
  }
  tried_ratio_ = ratio;
  const double cost = factor_->factor_cost() + 4 * factor_->solve_cost();
  auto sturdy = sturdy_factor(structure(), ratio * (cost + negligible_cost));
  if (!sturdy) return false;
  tried_ratio_ = infinity;
  factor_ = std::move(sturdy);
  timed(monitor_.summary().seconds.hessian, [&] { factor_->factor(values_); });
  return true;
}

Vector KktSystem::curvature_times(ConstSpan w) const {
  Vector product(w.size());
  if (hessian_ != nullptr) {
    std::vector<Index> all(w.size());
    std::iota(all.begin(), all.end(), 0);
    hessian_->multiply(w, all, product);
  }
  if (!model_->row_curvature.empty()) {
    Vector scores(pieces_.data().rows);
    Vector of_rows(hessian_ != nullptr ? w.size() : 0);
    multiply(pieces_.data(), w, scores);
    simd::weigh(1, model_->row_curvature.data(), scores.data(), std::ssize(scores));
    multiply_transposed(pieces_.data(), scores, of_rows.empty() ? product : of_rows);
    if (!of_rows.empty()) simd::add_scaled(1, of_rows, product);
  }
  for (std::size_t j = 0; j < w.size(); ++j) product[j] += model_->diagonal[j] * w[j];
  return product;
}

void KktSystem::solve_roughly(const PrimalDual& rhs, Direction& x) {
  x.w.resize(rhs.w.size());
  x.y.resize(rhs.y.size());
  x.bw.resize(rhs.y.size());
  factor_->solve(rhs, x, x.bw, reduction_);
}

// Completes x, and gives its product with the matrix, times the prices.
void KktSystem::image_of(Direction& x, PrimalDual& image) const {
  x.gradient.resize(x.w.size());
  pieces_.multiply_transposed(x.y, x.gradient);
  simd::add_scaled(1, curvature_times(x.w), x.gradient);
  const auto& [diagonal, barrier, metric, row_sizes, prices] = values_;
  image.w.resize(x.w.size());
  image.y.resize(x.y.size());
  for (std::size_t j = 0; j < x.w.size(); ++j) {
    image.w[j] = prices.w[j] * (x.gradient[j] + proximal_share * metric[j] * x.w[j]);
  }
  for (std::size_t k = 0; k < x.y.size(); ++k) {
    image.y[k] = prices.y[k] * (x.bw[k] - barrier[k] * x.y[k]);
  }
}

void KktSystem::solve(const PrimalDual& rhs, double enough, Direction& x) {
  if (solve_as_is(rhs, enough, x) || monitor_.expired()) return;
  factor_->sharpen();
  if (strengthen(sturdy_ratio)) solve_as_is(rhs, enough, x);
}

bool KktSystem::solve_as_is(const PrimalDual& rhs, double enough, Direction& x) {
  reduction_ = first_reduction;
  solve_roughly(rhs, x);
  image_of(x, residual_);
  double size = 0;
  for (const auto part : {&PrimalDual::w, &PrimalDual::y}) {
    Vector& residual = residual_.*part;
    for (std::size_t k = 0; k < residual.size(); ++k) {
      const double wanted = (values_.prices.*part)[k] * (rhs.*part)[k];
      size += std::abs(wanted);
      residual[k] = wanted - residual[k];
    }
  }
  enough = std::max(enough, 30 * epsilon * size);
  factor_suffices_ = total_size(residual_) <= enough;
  if (!factor_suffices_) refine(enough, x);
  return total_size(residual_) <= failure * enough;
}

void KktSystem::refine(double enough, Direction& x) {
  const PrimalDual& prices = values_.prices;
  const bool products = hessian_ != nullptr && !is_stored(*hessian_) && kind() != LinearSolver::cg;
  int most = tried_ratio_ > 0 ? most_sturdy_directions : most_directions;
  if (products) most = most_directions_for_products;
  const double room = std::max(2.0, most_direction_entries / real(x.w.size() + x.y.size()));
  std::vector<Direction> directions;
  std::vector<PrimalDual> images;  // Orthogonal.
  Vector squares;
  PrimalDual rhs = residual_;
  double remaining = pair_dot(residual_, residual_);
  for (int round = 0, idle = 0; round < most && idle < (products ? 30 : 3); ++round) {
    for (std::size_t j = 0; j < rhs.w.size(); ++j) rhs.w[j] = residual_.w[j] / prices.w[j];
    for (std::size_t k = 0; k < rhs.y.size(); ++k) rhs.y[k] = residual_.y[k] / prices.y[k];
    Direction direction;
    PrimalDual image;
    solve_roughly(rhs, direction);
    image_of(direction, image);
    for (std::size_t k = 0; k < images.size(); ++k) {
      const double overlap = pair_dot(image, images[k]) / squares[k];
      add_pair(-overlap, images[k], image);
      add_direction(-overlap, directions[k], direction);
    }
    const double squared = pair_dot(image, image);
    if (!(squared > 0 && squared < infinity)) return;
    const double length = pair_dot(residual_, image) / squared;
    add_direction(length, direction, x);
    add_pair(-length, image, residual_);
    if (total_size(residual_) <= enough || monitor_.expired()) return;
    const double before = std::exchange(remaining, pair_dot(residual_, residual_));
    idle = remaining > (products ? 0.999 : 0.8) * before ? idle + 1 : 0;
    if (remaining > 0.3 * before && kind() == LinearSolver::cg && reduction_ > least_reduction) {
      reduction_ /= 10;
      idle = 0;
    }
    if (round == 2) factor_->sharpen();
    if (real(images.size()) >= room) {
      directions.clear();
      images.clear();
      squares.clear();
    }
    directions.push_back(std::move(direction));
    images.push_back(std::move(image));
    squares.push_back(squared);
  }
}

}  // namespace grnm
