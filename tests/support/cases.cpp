#include "support/cases.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace grnm::testing {
namespace {

class Builder {
 public:
  Builder(std::uint64_t seed, Loss wanted, int extra_columns = 0) : random_(seed) {
    const Loss drawn = all_losses.at(random_.below(drawn_losses));
    const Loss loss = options_.loss = wanted == Loss::automatic ? drawn : wanted;
    const bool wide = random_.chance(0.2) || extra_columns > 0;
    const int rows = wide ? 8 + random_.below(25) : 20 + random_.below(80);
    const int own =
        wide ? 20 + random_.below(loss == Loss::multinomial ? 10 : 50) : 1 + random_.below(12);
    const int columns = own + extra_columns / (loss == Loss::multinomial ? 3 : 1);
    sample_ = make_sample(loss, rows, columns, seed + 1, random_.chance(0.3) ? 0.2 : 0.9);
    if (loss != Loss::squared && loss != Loss::huber) {  // Never one class only.
      sample_.y[0] = 1;
      sample_.y[1] = has_log_link(loss) || loss == Loss::multinomial ? 2 : -1;
      if (loss == Loss::binomial || loss == Loss::cox) sample_.y[1] = 0;
    }
    result_.layout = all_layouts.at(random_.below(all_layouts.size()));
    result_.description = fmt::format("seed {}: {} {}x{}", seed, name(loss), rows, columns);
    choose_penalties();
    choose_row_options();
    choose_column_options();
  }

  void spoil() {
    const int changes = 1 + random_.below(4);
    for (int k = 0; k < changes; ++k) spoil_column(random_.below(sample_.columns));
    if (maybe(0.3, "scales")) {
      for (int j = 0; j < sample_.columns; ++j) {
        const double scale = random_.power_of_ten(-8, 8);
        for (int i = 0; i < sample_.rows; ++i) sample_.at(i, j) *= scale;
      }
    }
    if (maybe(0.1, "uneven-weights")) {
      sample_.weights.resize(sample_.rows);
      for (double& weight : sample_.weights) weight = random_.power_of_ten(-4, 4);
    }
    const bool real = options_.loss == Loss::squared || options_.loss == Loss::huber;
    if ((real || has_log_link(options_.loss)) && maybe(0.3, "scaled-y")) {
      const double scale = random_.power_of_ten(real ? -6 : 0, 6);
      for (double& y : sample_.y) y *= scale;
    }
    if (real && maybe(0.1, "shifted-y")) {
      for (double& y : sample_.y) y += 1e6;
    }
  }

  [[nodiscard]] Case result() const { return result_; }

 private:
  bool maybe(double chance, const char* what) {
    if (!random_.chance(chance)) return false;
    result_.description += fmt::format(" {}", what);
    return true;
  }

  void choose_penalties() {
    if (maybe(0.6, "l1")) options_.l1_rel = random_.power_of_ten(-3, 0.1);
    if (maybe(0.35, "l2")) options_.l2 = random_.power_of_ten(-6, 0);
    options_.intercept = !maybe(0.25, "no-intercept");
    options_.delta = random_.power_of_ten(-1.5, 0.5);
    if (options_.loss == Loss::tweedie) options_.power = random_.uniform(1.01, 1.99);
    if (options_.loss == Loss::negative_binomial) options_.theta = random_.power_of_ten(-2, 4);
    if (maybe(0.1, "cg")) {
      options_.linear_solver = LinearSolver::cg;
    } else if (options_.loss != Loss::multinomial && maybe(0.1, "sparse-factor")) {
      options_.linear_solver =
          sample_.rows % 2 == 0 ? LinearSolver::cholmod : LinearSolver::supernodal;
    }
  }

  void choose_row_options() {
    if (options_.loss == Loss::cox && maybe(0.5, "breslow")) options_.ties = Ties::breslow;
    if (options_.loss == Loss::cox && maybe(0.4, "strata")) {
      for (int i = 0; i < sample_.rows; ++i) sample_.strata.push_back(random_.below(4));
    }
    if (maybe(0.3, "weights")) {
      for (int i = 0; i < sample_.rows; ++i) {
        sample_.weights.push_back(i > 1 && random_.chance(0.2) ? 0 : random_.uniform(0.2, 3));
      }
    }
    if (options_.loss != Loss::multinomial && maybe(0.25, "offsets")) {
      sample_.offsets = random_.normals(sample_.rows);
    }
  }

  void choose_column_options() {
    options_.standardize = maybe(0.25, "standardize");
    if (maybe(0.25, "factors")) {
      for (int j = 0; j < sample_.columns; ++j) {
        options_.penalty_factors.push_back(random_.chance(0.2) ? 0 : random_.uniform(0.2, 3));
      }
    }
    if (maybe(0.15, "non-negative")) {
      options_.lower = {0};
    } else if (maybe(0.15, "bounds")) {
      for (int j = 0; j < sample_.columns; ++j) {
        const double low = random_.chance(0.2) ? 0 : random_.uniform(-0.6, 0.2);
        const double width = random_.chance(0.1) ? 0 : random_.uniform();
        options_.lower.push_back(random_.chance(0.3) ? -unbounded : low);
        options_.upper.push_back(random_.chance(0.3) ? unbounded : low + width);
      }
    }
  }

  void spoil_column(int j) {
    const int other = random_.below(sample_.columns);
    const int third = random_.below(sample_.columns);
    const auto set = [&](const auto& value) {
      for (int i = 0; i < sample_.rows; ++i) sample_.at(i, j) = value(i);
    };
    if (maybe(0.25, "duplicate")) return set([&](int i) { return sample_.at(i, other); });
    if (maybe(0.15, "constant")) return set([](int) { return 0.7; });
    if (maybe(0.1, "empty")) return set([](int) { return 0.0; });
    if (maybe(0.25, "timestamp")) return set([&](int) { return 1.7e9 + 1e3 * random_.normal(); });
    if (maybe(0.25, "rare")) return set([&](int) { return random_.chance(0.05) ? 1.0 : 0.0; });
    if (maybe(0.4, "near-duplicate")) {
      const double noise = random_.power_of_ten(-5, -2);
      return set([&](int i) { return sample_.at(i, other) * (1 + noise * random_.normal()); });
    }
    if (!maybe(0.5, "one-hot")) return;
    for (int i = 0; i < sample_.rows; ++i) {
      sample_.at(i, j) = sample_.at(i, other) = sample_.at(i, third) = 0;
      sample_.at(i, std::array{j, other, third}.at(random_.below(3))) = 1;
    }
  }

  Random random_;
  Case result_;
  Sample& sample_ = result_.sample;
  FitOptions& options_ = result_.options;
};

}  // namespace

Case ordinary_case(std::uint64_t seed, Loss loss) { return Builder(seed, loss).result(); }

Case wide_case(std::uint64_t seed, Loss loss) {
  Case result = Builder(seed, loss, 300).result();
  Random random(seed);
  FitOptions& options = result.options;
  options.l1_rel = random.power_of_ten(-1.5, -0.1);
  // A few unpenalised columns, and a few held away from zero, are all that so few rows can take.
  for (std::size_t j = 10; j < options.penalty_factors.size(); ++j) {
    options.penalty_factors[j] += 0.1;
  }
  for (std::size_t j = 10; j < options.upper.size(); ++j) {
    options.lower[j] = std::min(options.lower[j], 0.0);
    options.upper[j] = std::max(options.upper[j], 0.0);
  }
  for (int i = 0; i < result.sample.rows; ++i) result.sample.at(i, 20) += 10;  // To be centred.
  return result;
}

Case nasty_case(std::uint64_t seed, Loss loss) {
  Builder builder(seed, loss);
  builder.spoil();
  // Bounds away from zero on a huge column would put every score beyond what exp can take.
  Case result = builder.result();
  for (double& low : result.options.lower) low = std::min(low, 0.0);
  for (double& high : result.options.upper) high = std::max(high, 0.0);
  return result;
}

}  // namespace grnm::testing
