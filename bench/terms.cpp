// Times three ways to differentiate the smoothed total variation of a picture: by hand, by
// grnm::autodiff, and by Eigen's AutoDiff module, nested for the second derivatives.
//
//   terms [SIDE]      the picture has SIDE x SIDE pixels; 1000 by default
#include <fmt/format.h>

#include <Eigen/Core>
#include <chrono>
#include <grnm/autodiff.hpp>
#include <grnm/grnm.hpp>
#include <unsupported/Eigen/AutoDiff>

namespace {

constexpr double weight = 0.12;
constexpr double smoothing = 0.1;

// A term is on a pixel and its neighbours to the right and below.
template <class Number>
Number variation(const std::array<Number, 3>& u) {
  const Number dx = u[1] - u[0];
  const Number dy = u[2] - u[0];
  return weight * sqrt(smoothing * smoothing + dx * dx + dy * dy);
}

double by_hand(std::int64_t /*term*/, std::span<const double> u, std::span<double> gradient,
               std::span<double> hessian) {
  const double dx = u[1] - u[0];
  const double dy = u[2] - u[0];
  const double length = std::sqrt(smoothing * smoothing + dx * dx + dy * dy);
  const double inverse = 1 / length;
  const std::array slope = {-(dx + dy) * inverse, dx * inverse, dy * inverse};
  constexpr std::array laplacian = {2, -1, -1, -1, 1, 0, -1, 0, 1};
  for (int a = 0; a < 3; ++a) gradient[a] = weight * slope[a];
  for (int k = 0; k < 9 && !hessian.empty(); ++k) {
    hessian[k] = weight * inverse * (laplacian[k] - slope[k / 3] * slope[k % 3]);
  }
  return weight * length;
}

double by_eigen(std::int64_t /*term*/, std::span<const double> at, std::span<double> gradient,
                std::span<double> hessian) {
  using First = Eigen::AutoDiffScalar<Eigen::Vector3d>;
  using Second = Eigen::AutoDiffScalar<Eigen::Matrix<First, 3, 1>>;
  const std::array u = {First(at[0], 3, 0), First(at[1], 3, 1), First(at[2], 3, 2)};
  First value;
  if (hessian.empty()) {
    value = variation(u);
  } else {
    const Second result =
        variation(std::array{Second(u[0], 3, 0), Second(u[1], 3, 1), Second(u[2], 3, 2)});
    value = result.value();
    for (int k = 0; k < 9; ++k) hessian[k] = result.derivatives()[k / 3].derivatives()[k % 3];
  }
  for (int a = 0; a < 3; ++a) gradient[a] = value.derivatives()[a];
  return value.value();
}

template <class Work>
double seconds_of(const Work& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

// The best of five passes over all terms, with their Hessians, on one thread.
double pass_seconds(const grnm::Terms& terms, const std::vector<double>& x) {
  std::array<double, 3> u{};
  std::array<double, 3> gradient{};
  std::array<double, 9> hessian{};
  double best = std::numeric_limits<double>::infinity();
  for (int run = 0; run < 5; ++run) {
    best = std::min(best, seconds_of([&] {
                      for (std::int64_t term = 0; term < std::ssize(terms.variables) / 3; ++term) {
                        for (int a = 0; a < 3; ++a) u[a] = x[terms.variables[3 * term + a]];
                        terms.evaluate(term, u, gradient, hessian);
                      }
                    }));
  }
  return best;
}

}  // namespace

int main(int count, char** words) try {
  const int side = count > 1 ? std::stoi(words[1]) : 1000;
  std::vector<double> noisy;
  std::vector<std::int32_t> pixels;
  std::vector<std::int32_t> corners;
  for (int pixel = 0; pixel < side * side; ++pixel) {
    noisy.push_back((pixel % side < side / 2 ? 0 : 1) + 0.1 * std::sin(1.0 * pixel * pixel));
    pixels.push_back(pixel);
    if ((pixel + 1) % side == 0 || pixel + side >= side * side) continue;
    corners.insert(corners.end(), {pixel, pixel + 1, pixel + side});
  }
  const grnm::Terms fidelity = grnm::autodiff::terms<1>(
      pixels, [&](std::int64_t pixel, const auto& u) { return square(u[0] - noisy[pixel]) / 2; });
  const std::vector<std::pair<const char*, grnm::Terms>> ways = {
      {"by hand", {3, corners, by_hand}},
      {"grnm::autodiff",
       grnm::autodiff::terms<3>(corners, [](auto, const auto& u) { return variation(u); })},
      {"Eigen's AutoDiff", {3, corners, by_eigen}}};
  for (const auto& way : ways) {
    grnm::Summary summary;
    const grnm::SumOfTerms objective = {fidelity, way.second};
    const double solve =
        seconds_of([&] { summary = grnm::minimize(objective, noisy, {.tol = 1e-6}).summary; });
    fmt::print("{:<17} one pass {:.4f} s, the solve {:.2f} s: {} at {:.12g} in {} steps\n",
               way.first, pass_seconds(way.second, noisy), solve, grnm::name(summary.status),
               summary.objective, summary.iterations);
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
