#include "penalty/coupling.hpp"

#include <fmt/format.h>

#include <grnm/error.hpp>

#include "matrix/accumulate.hpp"
#include "matrix/input_matrix.hpp"
#include "penalty/options.hpp"

namespace grnm {
namespace {

// Geometric scaling has done nearly all that it can after this many rounds.
constexpr int scaling_rounds = 4;

void require_rows(const char* what, const SparseRows& matrix, Count columns) {
  if (matrix.rows() == 0) return;
  if (matrix.columns != columns) {
    throw OptionError(fmt::format("the matrix of the {} has {} columns, but there are {} weights",
                                  what, matrix.columns, columns));
  }
  try {
    require_finite(InputMatrix(MatrixView{Layout::csr, matrix.rows(), columns, matrix.values,
                                          matrix.indices, std::span(matrix.offsets)}));
  } catch (const Error& error) {
    throw OptionError(fmt::format("{}: {}", what, error.what()));
  }
}

// The power of two that takes a row's largest entry to about 1, so that no digit changes. It is 0
// for a row that is left out since it has no effect.
double scale_of(const SparseRows& from, Count row, const Kink& kink) {
  double largest = 0;
  for (Count e = from.offsets[row]; e < from.offsets[row + 1]; ++e) {
    largest = std::max(largest, std::abs(from.values[e]));
  }
  if (largest == 1) return 1;
  if ((largest == 0 || std::isinf(kink.at / largest)) && kink.violation(-kink.at) == 0) return 0;
  return std::ldexp(1.0, std::min(-std::ilogb(largest > 0 ? largest : kink.at), 1000));
}

void append_scaled(const SparseRows& from, Count row, Index first, double scale, SparseRows& to) {
  for (Count e = from.offsets[row]; e < from.offsets[row + 1]; ++e) {
    if (from.values[e] == 0) continue;
    to.indices.push_back(first + from.indices[e]);
    to.values.push_back(scale * from.values[e]);
  }
  to.offsets.push_back(std::ssize(to.indices));
}

}  // namespace

void require_coupling(const LinearConstraints& constraints, const SparseRows& differences,
                      double difference_l1, Count columns) {
  require_factors("difference_l1", ConstSpan(&difference_l1, 1), 1);
  if (difference_l1 > 0 && differences.columns == 0) {
    throw OptionError("difference_l1 needs differences: give the matrix D of the penalty |Dw|_1");
  }
  require_rows("differences", differences, columns);
  require_rows("constraints", constraints.matrix, columns);
  const Count rows = constraints.matrix.rows();
  for (const Count limits : {std::ssize(constraints.lower), std::ssize(constraints.upper)}) {
    if (limits <= 1 || limits == rows) continue;
    throw OptionError(
        fmt::format("the constraints have {} rows and {} limits: give one for all, or one a row",
                    rows, limits));
  }
  for (Count i = 0; i < rows; ++i) {
    const double lower = option_at(constraints.lower, i, -infinity);
    const double upper = option_at(constraints.upper, i, infinity);
    if (lower <= upper && lower < infinity && upper > -infinity) continue;
    throw OptionError(fmt::format(
        "constraint {} (counted from 0) has the limits {} and {}, between which lies no number", i,
        lower, upper));
  }
}

Matrix matrix_of(SparseRows rows) {
  if (rows.offsets.empty()) rows.offsets = {0};
  const auto kept = std::make_shared<SparseRows>(std::move(rows));
  return {static_cast<Index>(kept->rows()),
          static_cast<Index>(kept->columns),
          true,
          kept->values.data(),
          kept->indices.data(),
          kept->offsets.data(),
          kept};
}

Coupling::Coupling(const LinearConstraints& constraints, const SparseRows& differences,
                   double difference_l1, Index stride, int outputs)
    : constraints_(outputs * constraints.matrix.rows()) {
  const auto run_of = std::make_shared<Buffer<Index>>();
  run_of->reserve(outputs * (differences.rows() + constraints.matrix.rows()));
  const auto add = [&](const SparseRows& from, Count row, int output, Kink kink) {
    const double scale = scale_of(from, row, kink);
    if (scale == 0) return;
    if (scale != 1) kink = {kink.at * scale, kink.low / scale, kink.high / scale};
    const Run own{kink, scale, output * from.rows() + row - std::ssize(*run_of)};
    if (runs_.empty() || !(runs_.back() == own)) runs_.push_back(own);
    run_of->push_back(static_cast<Index>(runs_.size() - 1));
  };
  for (int output = 0; output < outputs && difference_l1 > 0; ++output) {
    for (Count i = 0; i < differences.rows(); ++i) {
      add(differences, i, output, {0, -difference_l1, difference_l1});
    }
  }
  difference_rows_ = std::ssize(*run_of);
  for (int output = 0; output < outputs; ++output) {
    for (Count i = 0; i < constraints.matrix.rows(); ++i) {
      for_each_limit(option_at(constraints.lower, i, -infinity),
                     option_at(constraints.upper, i, infinity),
                     [&](Kink kink) { add(constraints.matrix, i, output, kink); });
    }
  }
  run_of_ = run_of;

  const Count count = std::ssize(*run_of);
  const auto source = [&](Count k) -> const SparseRows& {
    return k < difference_rows_ ? differences : constraints.matrix;
  };
  const auto as_given = [](const Run& own) { return own.scale == 1 && own.shift == 0; };
  const SparseRows& first = source(0);
  if (count > 0 && count == first.rows() && &first == &source(count - 1) &&
      std::ranges::all_of(runs_, as_given) && std::ranges::count(first.values, 0.0) == 0) {
    matrix_ = {static_cast<Index>(count), stride * outputs,     true,
               first.values.data(),       first.indices.data(), first.offsets.data()};
  } else {
    SparseRows rows{.columns = Count{stride} * outputs, .offsets = {0}};
    for (Count k = 0; k < count; ++k) {
      const auto [output, row] = std::div(k + run(k).shift, source(k).rows());
      append_scaled(source(k), row, static_cast<Index>(output) * stride, run(k).scale, rows);
    }
    matrix_ = matrix_of(std::move(rows));
  }
  equilibrate();
}

// Curtis and Reid's scaling, by turns: each row, then each column, gets a geometric mean of 1.
void Coupling::equilibrate() {
  const auto held = std::make_shared<Buffer<double>>(matrix_.columns, 0.0);
  units_ = held;
  Buffer<double>& units = *held;
  bool all_ones = true;
  for (Count e = 0; e < matrix_.entries(); ++e) {
    units[matrix_.indices[e]] = 1;
    all_ones &= std::abs(matrix_.values[e]) == 1;
  }
  if (all_ones) return;
  Vector logs(matrix_.values, matrix_.values + matrix_.entries());
  for (double& value : logs) value = std::log(std::abs(value));
  Vector counts(matrix_.columns);
  for (Count e = 0; e < matrix_.entries(); ++e) ++counts[matrix_.indices[e]];
  Vector log_units(units.size());
  for (int round = 0; round < scaling_rounds; ++round) {
    Vector sums(units.size());
    for (Count k = 0; k < rows(); ++k) {
      const Range own{matrix_.offsets[k], matrix_.offsets[k + 1]};
      double mean = 0;
      for (Count e = own.begin; e < own.end; ++e) mean += logs[e] + log_units[matrix_.indices[e]];
      mean /= std::max(real(own.size()), 1.0);
      for (Count e = own.begin; e < own.end; ++e) sums[matrix_.indices[e]] += mean - logs[e];
    }
    for (std::size_t j = 0; j < sums.size(); ++j) log_units[j] = sums[j] / std::max(counts[j], 1.0);
  }
  for (std::size_t j = 0; j < units.size(); ++j) {
    units[j] *= std::exp(std::clamp(log_units[j], -150.0, 150.0));
  }
}

Coupling Coupling::on(Indices variables, double factor) const {
  if (empty()) return *this;
  Coupling part = *this;
  const Index difference_runs = difference_rows_ > 0 ? (*run_of_)[difference_rows_ - 1] + 1 : 0;
  for (Run& own : std::span(part.runs_).first(difference_runs)) {
    own.kink = {0, factor * own.kink.low, factor * own.kink.high};
  }
  const auto size = static_cast<Index>(variables.size());
  part.matrix_.columns = size;
  const auto in_no_row = [](double unit) { return unit == 0; };
  Index next = 0;
  if (std::ranges::all_of(variables, [&](Index variable) { return variable == next++; }) &&
      std::ranges::all_of(units().subspan(size), in_no_row)) {
    return part;
  }
  std::vector<Index> places(matrix_.columns, -1);
  Buffer<double> own_units(size);
  for (Index place = 0; place < size; ++place) {
    places[variables[place]] = place;
    own_units[place] = units()[variables[place]];
  }
  part.units_ = std::make_shared<Buffer<double>>(std::move(own_units));
  SparseRows kept{.columns = size, .offsets = {0}};
  for (Count k = 0; k < rows(); ++k) {
    matrix_.for_each(k, [&](Index j, double b) {
      if (places[j] < 0) return;
      kept.indices.push_back(places[j]);
      kept.values.push_back(b);
    });
    kept.offsets.push_back(std::ssize(kept.indices));
  }
  part.matrix_ = matrix_of(std::move(kept));
  return part;
}

Coupling Coupling::softened(ConstSpan prices) const {
  Coupling soft = *this;
  soft.runs_.clear();
  Buffer<Index> run_of(rows());
  for (Index k = 0; k < rows(); ++k) {
    Kink& own = soft.runs_.emplace_back(run(k)).kink;
    own.low = own.low == -infinity ? -prices[k] : 0;
    own.high = own.high == infinity ? prices[k] : 0;
    run_of[k] = k;
  }
  soft.run_of_ = std::make_shared<Buffer<Index>>(std::move(run_of));
  return soft;
}

bool Coupling::excludes_zero() const {
  return std::ranges::any_of(runs_,
                             [](const Run& own) { return own.kink.violation(-own.kink.at) > 0; });
}

bool Coupling::excludes(ConstSpan x) const {
  const Count count = rows() - difference_rows_;
  return parallel_max(count, 4 * real(count), [&](Count k) {
           return kink(difference_rows_ + k).violation(excess(difference_rows_ + k, x));
         }) > 0;
}

double Coupling::value(ConstSpan x) const {
  return parallel_sum(difference_rows_, 4 * real(difference_rows_),
                      [&](Count k) { return kink(k).finite_value(excess(k, x)); });
}

double Coupling::fenchel_gap(ConstSpan x, ConstSpan y, double scale) const {
  return parallel_sum(rows(), 4 * real(rows()), [&](Count k) {
    const double t = excess(k, x);
    return std::abs(kink(k).finite_value(t) - (y.empty() ? 0 : scale * y[k] * t));
  });
}

void Coupling::add_gradient(ConstSpan y, Span out) const {
  for (Count k = 0; k < std::ssize(y); ++k) {
    for_each(k, [&](Index j, double b) { out[j] += b * y[k]; });
  }
}

void Coupling::add_gradient_terms(ConstSpan y, Span out) const {
  for (Count k = 0; k < std::ssize(y); ++k) {
    for_each(k, [&](Index j, double b) { out[j] += std::abs(b * y[k]); });
  }
}

Vector Coupling::multipliers(ConstSpan y) const {
  Vector result(constraints_);
  for (Count k = difference_rows_; k < std::ssize(y); ++k) {
    result[k + run(k).shift] += run(k).scale * y[k];
  }
  return result;
}

double Coupling::least_difference_l1(ConstSpan y) const {
  double least = 0;
  for (Count k = 0; k < std::min(difference_rows_, std::ssize(y)); ++k) {
    least = std::max(least, run(k).scale * std::abs(y[k]));
  }
  return least;
}

}  // namespace grnm
