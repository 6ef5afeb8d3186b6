#include "problem/columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <grnm/error.hpp>

#include "matrix/accumulate.hpp"
#include "matrix/gather.hpp"

namespace grnm {
namespace {

// A variance this far below the mean square has lost digits to cancellation.
constexpr double cancelled = 1e-4;

// A deviation that scales the penalty is a part of the objective, and can spare only two.
constexpr double cancelled_if_standardising = 1e-2;

// A column is centred when its mean is over twice its deviation: it is then at least 80% full.
constexpr double centring_ratio = 4;

// Squares of a column, and sums of them, stay normal numbers between these.
constexpr double least_square = 1e-300;
constexpr double greatest_square = 1e300;

}  // namespace

Columns::Columns(const InputMatrix& x, const Rows& rows, ConstSpan r, Options options,
                 Reducer& reducer)
    : statistics_(x, rows.weights(), r),
      norms_(statistics_.squares()),
      counts_(statistics_.counts()),
      products_(statistics_.products()) {
  reducer.sum(statistics_.all());
  require_usable(x, options.first_row, reducer);
  const Span squares = statistics_.squares();
  if (options.centre || options.standardize) {
    Buffer<double> variance =
        variances(x, rows, options.standardize ? cancelled_if_standardising : cancelled, reducer);
    if (options.centre) choose_centres(x, variance, reducer);
    if (options.standardize) {
      for (double& value : variance) value = value > 0 ? std::sqrt(value) : 1;
      deviations_ = std::move(variance);
    }
  }
  parallel_ranges(x.columns, x.columns, [&](Range columns) {
    for (double& value : squares.subspan(columns.begin, columns.size())) value = std::sqrt(value);
  });
}

void Columns::choose_centres(const InputMatrix& x, ConstSpan variance, Reducer& reducer) {
  const Span means = statistics_.sums();
  const Span squares = statistics_.squares();
  const bool all_ones = reducer.max(real(x.has_values())) == 0;
  const double centred = parallel_sum(x.columns, x.columns, [&](Count j) {
    // Centring would give a matrix of ones a value array, and such columns are well scaled.
    if (square(means[j]) > centring_ratio * variance[j] && (!all_ones || variance[j] == 0)) {
      squares[j] = variance[j];
      return real(variance[j] > 0);
    }
    means[j] = 0;
    return 0.0;
  });
  if (centred > 0) centres_ = means;
}

void Columns::require_usable(const InputMatrix& x, Count first_row, Reducer& reducer) {
  const Span squares = statistics_.squares();
  const ConstSpan sums = statistics_.sums();
  const auto too_large = [](double value) { return !(value <= greatest_square); };
  const double faults = parallel_sum(x.columns, x.columns, [&](Count j) {
    // A column too small to square must not pass for an empty one.
    const double used = real(std::abs(sums[j]) + std::abs(products_[j]) != 0);
    squares[j] = std::max(squares[j], used * least_square);
    return real(too_large(squares[j]));
  });
  if (faults == 0) return;
  reducer.check([&] { require_finite(x, first_row); });
  throw Error(fmt::format(
      "column {} (counted from 0) has values beyond 1e150, whose squares overflow: rescale it",
      std::ranges::find_if(squares, too_large) - squares.begin()));
}

// From the moments, and from a centred copy of the few columns where those cancel.
Buffer<double> Columns::variances(const InputMatrix& x, const Rows& rows, double least_share,
                                  Reducer& reducer) {
  const Span means = statistics_.sums();
  Buffer<double> result(x.columns);
  std::vector<Index> doubtful;
  for (Index j = 0; j < x.columns; ++j) {
    result[j] = statistics_.squares()[j] - square(means[j]);
    if (result[j] < least_share * statistics_.squares()[j]) doubtful.push_back(j);
  }
  if (doubtful.empty()) return result;

  ColumnStatistics centred(gather(x, doubtful, means, Storage::dense_columns), rows.weights(),
                           rows.weights());
  reducer.sum(centred.all());
  for (std::size_t k = 0; k < doubtful.size(); ++k) {
    const Index j = doubtful[k];
    const double variance = centred.squares()[k] - square(centred.sums()[k]);
    means[j] += centred.sums()[k];
    const bool constant = variance <= 1e-6 * centred.squares()[k];
    result[j] = constant ? 0 : variance;
  }
  return result;
}

}  // namespace grnm
