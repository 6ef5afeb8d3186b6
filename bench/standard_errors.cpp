// The time of standard errors on a levelling network, against that of factoring its Hessian.
//
//   standard_errors [SIDE [THREADS]]
#include <fmt/format.h>

#include <grnm/fit.hpp>
#include <grnm/inference.hpp>
#include <random>

#include "core/clock.hpp"
#include "inference/identified_factor.hpp"
#include "inference/information.hpp"

namespace {

using namespace grnm;

// A row measures the difference in height of two neighbours on a square grid.
struct Network {
  explicit Network(Index side) {
    std::mt19937_64 random(1);
    std::normal_distribution<double> noise;
    const auto measure = [&](Index from, Index to) {
      indices.insert(indices.end(), {from, to});
      values.insert(values.end(), {1, -1});
      offsets.push_back(std::ssize(indices));
      y.push_back(noise(random));
    };
    for (Index node = 0; node < side * side; ++node) {
      if (node % side < side - 1) measure(node, node + 1);
      if (node / side < side - 1) measure(node, node + side);
    }
    data = {.x = {.rows = std::ssize(y),
                  .columns = Count{side} * side,
                  .values = values,
                  .indices = indices,
                  .offsets = std::span<const Count>(offsets)},
            .y = y};
  }

  std::vector<Index> indices;
  std::vector<Count> offsets{0};
  Vector values, y;
  Data data;
};

template <class Work>
double seconds_of(const Work& work) {
  const Clock clock;
  work();
  return clock.seconds();
}

}  // namespace

int main(int argc, char** argv) {
  const Network network(argc > 1 ? std::stoi(argv[1]) : 500);
  const ThreadScope threads(argc > 2 ? std::stoi(argv[2]) : 0);
  const Data& data = network.data;
  const Model anchored = fit(data, {.loss = Loss::squared, .l2 = 1e-11, .intercept = false}).model;
  const Model floating = fit(data, {.loss = Loss::squared, .intercept = false}).model;
  const Estimate estimate(anchored, data, {});
  const auto hessian = information(estimate);
  const Vector no_shift(hessian->size());

  std::array<std::pair<const char*, double>, 5> best{
      {{"numeric factorisation", infinity},
       {"factorisation with its analysis", infinity},
       {"selected inversion", infinity},
       {"standard errors, from the data", infinity},
       {"the same with no ridge: one node is aliased", infinity}}};
  const auto note = [&](std::size_t row, double seconds) {
    best.at(row).second = std::min(best.at(row).second, seconds);
  };
  for (int repeat = 0; repeat < 5; ++repeat) {
    const Clock clock;
    const SparseAnalysis analysis(hessian->off_diagonal(), {}, LinearSolver::supernodal);
    SupernodalFactor factor(analysis.supernodes(), *hessian);
    if (!factor.factor(no_shift, estimate.free())) return 1;
    note(1, clock.seconds());
    note(0, seconds_of([&] { factor.factor(no_shift, estimate.free()); }));
    note(2, seconds_of([&] { const SelectedInverse inverse(factor); }));
    note(3, seconds_of([&] { infer(anchored, data); }));
    note(4, seconds_of([&] { infer(floating, data); }));
  }
  fmt::print("{} variables, {} threads, best of 5\n\n", data.x.columns, thread_count());
  fmt::print("| work | ms | numeric factorisations | with analysis |\n|---|---|---|---|\n");
  for (const auto& [work, seconds] : best) {
    fmt::print("| {} | {:.0f} | {:.1f} | {:.1f} |\n", work, 1e3 * seconds, seconds / best[0].second,
               seconds / best[1].second);
  }
}
