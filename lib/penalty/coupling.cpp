#include "penalty/coupling.hpp"

#include <fmt/format.h>

#include <grnm/error.hpp>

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

// Appends a row with its largest entry scaled to about 1, by a power of two so that no digit
// changes, and returns the factor. Returns 0 for a row that is left out since it has no effect.
double append_scaled(const SparseRows& from, Count row, Index first, Kink kink, SparseRows& to) {
  double largest = 0;
  for (Count k = from.offsets[row]; k < from.offsets[row + 1]; ++k) {
    largest = std::max(largest, std::abs(from.values[k]));
  }
  if ((largest == 0 || std::isinf(kink.at / largest)) && kink.violation(-kink.at) == 0) return 0;
  const double scale =
      std::ldexp(1.0, std::min(-std::ilogb(largest > 0 ? largest : kink.at), 1000));
  for (Count k = from.offsets[row]; k < from.offsets[row + 1]; ++k) {
    if (from.values[k] == 0) continue;
    to.indices.push_back(first + from.indices[k]);
    to.values.push_back(scale * from.values[k]);
  }
  to.offsets.push_back(std::ssize(to.indices));
  return scale;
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
  SparseRows rows{.columns = Count{stride} * outputs, .offsets = {0}};
  const auto add = [&](const SparseRows& from, Count row, int output, Kink kink) {
    const double scale = append_scaled(from, row, output * stride, kink, rows);
    if (scale == 0) return;
    kinks_.push_back({kink.at * scale, kink.low / scale, kink.high / scale});
    origins_.push_back({output * from.rows() + row, scale});
  };
  for (int output = 0; output < outputs && difference_l1 > 0; ++output) {
    for (Count i = 0; i < differences.rows(); ++i) {
      add(differences, i, output, {0, -difference_l1, difference_l1});
    }
  }
  difference_rows_ = std::ssize(kinks_);
  for (int output = 0; output < outputs; ++output) {
    for (Count i = 0; i < constraints.matrix.rows(); ++i) {
      for_each_limit(option_at(constraints.lower, i, -infinity),
                     option_at(constraints.upper, i, infinity),
                     [&](Kink kink) { add(constraints.matrix, i, output, kink); });
    }
  }
  matrix_ = matrix_of(std::move(rows));
  equilibrate();
}

// Curtis and Reid's scaling, by turns: each row, then each column, gets a geometric mean of 1.
void Coupling::equilibrate() {
  Vector logs(matrix_.values, matrix_.values + matrix_.entries());
  for (double& value : logs) value = std::log(std::abs(value));
  Vector counts(matrix_.columns);
  for (Count e = 0; e < matrix_.entries(); ++e) ++counts[matrix_.indices[e]];
  units_.assign(matrix_.columns, 0.0);  // Their logarithms, until the end.
  for (int round = 0; round < scaling_rounds; ++round) {
    Vector sums(units_.size());
    for (Count k = 0; k < rows(); ++k) {
      const Range own{matrix_.offsets[k], matrix_.offsets[k + 1]};
      double mean = 0;
      for (Count e = own.begin; e < own.end; ++e) mean += logs[e] + units_[matrix_.indices[e]];
      mean /= std::max(real(own.size()), 1.0);
      for (Count e = own.begin; e < own.end; ++e) sums[matrix_.indices[e]] += mean - logs[e];
    }
    for (std::size_t j = 0; j < sums.size(); ++j) units_[j] = sums[j] / std::max(counts[j], 1.0);
  }
  for (std::size_t j = 0; j < counts.size(); ++j) {
    units_[j] = counts[j] > 0 ? std::exp(std::clamp(units_[j], -150.0, 150.0)) : 0;
  }
}

Coupling Coupling::on(Indices variables, double factor) const {
  if (empty()) return *this;
  Coupling part = *this;
  std::vector<Index> places(matrix_.columns, -1);
  part.units_.resize(variables.size());
  for (Index place = 0; place < std::ssize(variables); ++place) {
    places[variables[place]] = place;
    part.units_[place] = units_[variables[place]];
  }
  SparseRows kept{.columns = std::ssize(variables), .offsets = {0}};
  for (Count k = 0; k < rows(); ++k) {
    matrix_.for_each(k, [&](Index j, double b) {
      if (places[j] < 0) return;
      kept.indices.push_back(places[j]);
      kept.values.push_back(b);
    });
    kept.offsets.push_back(std::ssize(kept.indices));
    if (k < difference_rows_) part.kinks_[k] = {0, factor * kinks_[k].low, factor * kinks_[k].high};
  }
  part.matrix_ = matrix_of(std::move(kept));
  return part;
}

Coupling Coupling::softened(ConstSpan prices) const {
  Coupling soft = *this;
  for (Count k = 0; k < rows(); ++k) {
    Kink& kink = soft.kinks_[k];
    kink.low = kink.low == -infinity ? -prices[k] : 0;
    kink.high = kink.high == infinity ? prices[k] : 0;
  }
  return soft;
}

double Coupling::value(ConstSpan x) const {
  double sum = 0;
  for (Count k = 0; k < difference_rows_; ++k) sum += kinks_[k].finite_value(excess(k, x));
  return sum;
}

double Coupling::fenchel_gap(ConstSpan x, ConstSpan y, double scale) const {
  double sum = 0;
  for (Count k = 0; k < rows(); ++k) {
    const double t = excess(k, x);
    sum += std::abs(kinks_[k].finite_value(t) - (y.empty() ? 0 : scale * y[k] * t));
  }
  return sum;
}

void Coupling::add_gradient(ConstSpan y, Span out) const {
  for (Count k = 0; k < std::ssize(y); ++k) matrix_.add_line(k, y[k], out.data());
}

void Coupling::add_gradient_terms(ConstSpan y, Span out) const {
  for (Count k = 0; k < std::ssize(y); ++k) {
    matrix_.for_each(k, [&](Index j, double b) { out[j] += std::abs(b * y[k]); });
  }
}

Vector Coupling::multipliers(ConstSpan y) const {
  Vector result(constraints_);
  for (Count k = difference_rows_; k < std::ssize(y); ++k) {
    result[origins_[k].row] += origins_[k].scale * y[k];
  }
  return result;
}

double Coupling::least_difference_l1(ConstSpan y) const {
  double least = 0;
  for (Count k = 0; k < std::min(difference_rows_, std::ssize(y)); ++k) {
    least = std::max(least, origins_[k].scale * std::abs(y[k]));
  }
  return least;
}

}  // namespace grnm
