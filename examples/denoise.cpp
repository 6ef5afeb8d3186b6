// Smoothed total-variation denoising, with a variable for each pixel:
//   minimise  sum (u - noisy)^2 / 2 + weight sum sqrt(smoothing^2 + |grad u|^2)
// Usage: denoise [SIDE [LINEAR_SOLVER]]. Writes before.pgm and after.pgm to the current folder.
#include <algorithm>
#include <array>
#include <cmath>
#include <fstream>
#include <grnm/grnm.hpp>
#include <iostream>
#include <random>

namespace {

using Picture = std::vector<double>;

constexpr double noise = 0.1;
constexpr double weight = 0.12;
constexpr double smoothing = 0.01;

// A disc and a square on a ramp.
Picture draw(int side) {
  Picture picture;
  for (int row = 0; row < side; ++row) {
    for (int column = 0; column < side; ++column) {
      const double x = 1.0 * column / side;
      const double y = 1.0 * row / side;
      const bool disc = std::hypot(x - 0.35, y - 0.4) < 0.22;
      const bool square = std::max(std::abs(x - 0.7), std::abs(y - 0.7)) < 0.15;
      picture.push_back(disc ? 0.85 : square ? 0.1 : 0.3 + 0.3 * x);
    }
  }
  return picture;
}

void write(const std::string& path, const Picture& picture, int side) {
  std::ofstream file(path, std::ios::binary);
  file << "P5\n" << side << ' ' << side << "\n255\n";
  for (const double grey : picture) {
    file.put(static_cast<char>(std::lround(255 * std::clamp(grey, 0.0, 1.0))));
  }
  if (!file.flush()) throw grnm::Error("cannot write " + path);
}

grnm::Terms fidelity(const Picture& noisy) {
  grnm::Terms terms{.arity = 1};
  for (int pixel = 0; pixel < std::ssize(noisy); ++pixel) terms.variables.push_back(pixel);
  terms.evaluate = [&noisy](auto pixel, auto u, auto gradient, auto hessian) {
    gradient[0] = u[0] - noisy[pixel];
    if (!hessian.empty()) hessian[0] = 1;
    return gradient[0] * gradient[0] / 2;
  };
  return terms;
}

// Each term is on a pixel and its neighbours to the right and below, or itself again at an edge.
grnm::Terms variation(int side) {
  grnm::Terms terms{.arity = 3};
  for (int pixel = 0; pixel < side * side; ++pixel) {
    const int right = (pixel + 1) % side != 0 ? pixel + 1 : pixel;
    const int below = pixel + side < side * side ? pixel + side : pixel;
    terms.variables.insert(terms.variables.end(), {pixel, right, below});
  }
  terms.evaluate = [](auto /*term*/, auto u, auto gradient, auto hessian) {
    const double dx = u[1] - u[0];
    const double dy = u[2] - u[0];
    const double length = std::sqrt(smoothing * smoothing + dx * dx + dy * dy);
    const std::array slope = {-(dx + dy) / length, dx / length, dy / length};
    constexpr std::array laplacian = {2, -1, -1, -1, 1, 0, -1, 0, 1};
    for (int a = 0; a < 3; ++a) gradient[a] = weight * slope[a];
    for (std::size_t k = 0; k < hessian.size(); ++k) {
      hessian[k] = weight * (laplacian[k] - slope[k / 3] * slope[k % 3]) / length;
    }
    return weight * length;
  };
  return terms;
}

double error(const Picture& picture, const Picture& clean) {
  double sum = 0;
  for (std::size_t k = 0; k < clean.size(); ++k) sum += std::pow(picture[k] - clean[k], 2);
  return std::sqrt(sum / static_cast<double>(clean.size()));
}

bool denoise(int side, grnm::LinearSolver solver) {
  if (side < 1 || side > 10000) throw grnm::Error("the side must be 1 to 10000");
  const Picture clean = draw(side);
  Picture noisy = clean;
  std::mt19937 random;
  std::normal_distribution normal(0.0, noise);
  for (double& grey : noisy) grey += normal(random);
  write("before.pgm", noisy, side);

  const auto [after, summary] = grnm::minimize(grnm::SumOfTerms{fidelity(noisy), variation(side)},
                                               noisy, {.linear_solver = solver});
  write("after.pgm", after, side);
  std::cout << "status: " << grnm::name(summary.status)
            << "\nlinear solver: " << grnm::name(summary.linear_solver)
            << "\niterations: " << summary.iterations << "\nseconds: " << summary.seconds.total
            << "\nerror before: " << error(noisy, clean) << "\nerror after: " << error(after, clean)
            << '\n';
  return summary.status == grnm::Status::converged;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const int side = argc > 1 ? std::stoi(argv[1]) : 1000;
    return denoise(side, grnm::parse_linear_solver(argc > 2 ? argv[2] : "cholmod")) ? 0 : 3;
  } catch (const std::exception& failure) {
    std::cerr << "denoise [SIDE [LINEAR_SOLVER]]: " << failure.what() << '\n';
    return 1;
  }
}
