#pragma once

#include <array>
#include <cmath>
#include <grnm/fit.hpp>
#include <limits>
#include <numbers>
#include <random>
#include <vector>

namespace grnm::testing {

inline constexpr double unbounded = std::numeric_limits<double>::infinity();
inline constexpr std::array all_layouts = {Layout::csr, Layout::csc, Layout::row_major,
                                           Layout::column_major};
inline constexpr std::array all_losses = {
    Loss::squared,           Loss::logistic,    Loss::poisson, Loss::huber,
    Loss::squared_hinge,     Loss::multinomial, Loss::gamma,   Loss::tweedie,
    Loss::negative_binomial, Loss::binomial};

inline bool has_log_link(Loss loss) {
  return loss == Loss::poisson || loss == Loss::gamma || loss == Loss::tweedie ||
         loss == Loss::negative_binomial;
}

inline bool has_kink(Loss loss) { return loss == Loss::quantile || loss == Loss::hinge; }

inline bool is_of_residual(Loss loss) {
  return loss == Loss::squared || loss == Loss::huber || loss == Loss::quantile;
}

/// The same numbers with any standard library, which its own distributions do not give.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  double uniform() { return (static_cast<double>(engine_() >> 11) + 0.5) * 0x1p-53; }
  double uniform(double low, double high) { return low + (high - low) * uniform(); }
  double power_of_ten(double low, double high) { return std::pow(10.0, uniform(low, high)); }
  bool chance(double probability) { return uniform() < probability; }
  int below(int count) { return static_cast<int>(uniform() * count); }
  double normal() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }
  template <class T>
  T pick(std::initializer_list<T> values) {
    return values.begin()[below(static_cast<int>(values.size()))];
  }
  std::vector<double> normals(std::size_t count) {
    std::vector<double> values(count);
    for (double& value : values) value = normal();
    return values;
  }

 private:
  std::mt19937_64 engine_;
};

/// Rows to fit, in the plainest form.
struct Sample {
  int rows = 0;
  int columns = 0;
  std::vector<double> x{};  ///< Row after row.
  std::vector<double> y{};
  std::vector<double> weights{};
  std::vector<double> offsets{};
  std::vector<double> events{};
  std::vector<double> strata{};
  int outputs = 1;  ///< The columns of y.
  std::vector<double> start{};

  double& at(int i, int j) { return x[static_cast<std::size_t>(i) * columns + j]; }
  [[nodiscard]] double at(int i, int j) const {
    return x[static_cast<std::size_t>(i) * columns + j];
  }
  [[nodiscard]] double weight(int i) const { return weights.empty() ? 1 : weights[i]; }
  [[nodiscard]] bool at_risk(int i, double time) const {
    return time <= y[i] && (start.empty() || start[i] < time);
  }

  /// These rows, which may repeat.
  [[nodiscard]] Sample select(const std::vector<int>& chosen) const;
  [[nodiscard]] Sample slice(int begin, int end) const;
};

/// The widths of a matrix's numbers, where they are not the usual ones.
struct Widths {
  bool values32 = false;  ///< The sample's values must be floats.
  bool indices64 = false;
  bool offsets32 = false;
};

/// A copy of a Sample in one of the library's layouts. It converts to a view of itself.
class Stored {
 public:
  explicit Stored(Sample sample, Layout layout = Layout::csr, Widths widths = {});
  operator Data() const;  // NOLINT(*-explicit-*)

 private:
  Sample sample_;
  Layout layout_;
  std::vector<double> values_;
  std::vector<std::int32_t> indices_;
  std::vector<std::int64_t> offsets_;
  std::vector<float> values32_;
  std::vector<std::int64_t> indices64_;
  std::vector<std::int32_t> offsets32_;
};

/// Normal entries at this density, and noisy labels for the loss from a few of the columns.
/// The multinomial loss gets three classes, and the Cox loss events and some tied times.
Sample make_sample(Loss loss, int rows, int columns, std::uint64_t seed, double density = 0.6);

/// A start for each of the sample's times. Some are the time of another row, and some are before
/// all.
std::vector<double> random_starts(const Sample& sample, Random& random);

/// A model's weights with the zeros: [column * outputs + output].
std::vector<double> weights_of(const Model& model, int columns);

/// How many random cases to run: `usual`, times the environment's GRNM_RANDOM_SCALE if that is set.
int case_count(int usual);

/// The largest difference between two vectors of one length, over their largest entry.
double distance(std::span<const double> a, std::span<const double> b);

}  // namespace grnm::testing
