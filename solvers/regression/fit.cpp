#include <fmt/format.h>

#include <grnm/error.hpp>

#include "matrix/deleted_rows.hpp"
#include "regression/capabilities.hpp"
#include "regression/grid.hpp"
#include "regression/separated.hpp"

namespace grnm {
namespace {

// A problem whose whole Gram matrix takes this few products is solved in about a millisecond.
// Threads gain nothing there, and waking one can take several.
constexpr double tiny_gram = 4e6;

// A count that the caller gives goes before this one.
ThreadScope serial_if_tiny(const Data& data, const FitOptions& options) {
  const double products = real(value_count(data.x)) * std::max(real(data.x.columns), 16.0);
  return ThreadScope(products < tiny_gram && options.communicator == nullptr ? 1 : 0);
}

}  // namespace

Fit GRNM_ABI::fit(const Data& data, const FitOptions& options) {
  const ThreadScope scope = serial_if_tiny(data, options);
  if (options.separated == Separated::drop) return fit_without_separated(data, options);
  const CleanData clean(data, options.communicator);
  return Regression(clean, options).solve();
}

double GRNM_ABI::largest_l1(const Data& data, const FitOptions& options) {
  Needs(data, options, strengths_of(options)).add(Need::largest_l1).require_supported();
  const CleanData clean(data, options.communicator);
  Regression regression(clean, options);
  const double l1 = regression.largest_l1();
  if (!regression.cut_short()) return l1;
  throw Error(fmt::format("the largest l1 was not found: the fit that it needs ended as {}",
                          name(*regression.cut_short())));
}

std::vector<Fit> GRNM_ABI::path(const Data& data, const FitOptions& options,
                                const PathOptions& path_options) {
  Needs(data, options, strengths_of(options)).add(Need::path).require_supported();
  const ThreadScope scope = serial_if_tiny(data, options);
  const CleanData clean(data, options.communicator);
  Regression regression(clean, options);
  const Grid grid(regression, path_options);
  Reducer& reducer = regression.problem().reducer();
  std::vector<Fit> fits;
  follow_within_cap(regression, grid.at(grid.values()), path_options, [&](Fit fit) {
    fits.push_back(std::move(fit));
    reducer.defer([&] {
      if (path_options.finished) path_options.finished(fits.back());
      if (path_options.progress) path_options.progress(fits.size(), grid.values().size());
    });
  });
  reducer.settle();
  if (fits.empty()) refuse_cap(path_options);
  return fits;
}

// The Hessian's Lipschitz constant is at most the loss's third derivative times the mean of
// |x_i|^3, and L is half of it.
double GRNM_ABI::c1_bound(const Data& data, const FitOptions& options) {
  const CleanData clean(data, options.communicator);
  const Regression regression(clean, options);
  const Problem& problem = regression.problem();
  if (problem.traits().own) {
    throw OptionError(
        "no bound on the third derivative of your own loss is known, so no c1 is provable: give a "
        "number");
  }
  if (problem.traits().third_derivative == infinity) {
    throw OptionError(
        fmt::format("the {} loss has no Lipschitz Hessian, as assumption (A1) needs, so no c1 is "
                    "provable: give a number",
                    name(options.loss)));
  }
  const InputMatrix& x = problem.x();
  Vector squares(x.rows, options.intercept ? 1 : 0);
  x.for_each_entry(
      [&](Index row, Index /*column*/, double value) { squares[row] += value * value; });
  for (double& value : squares) value *= std::sqrt(value);
  const double cubes = problem.reducer().sum(simd::dot(squares, problem.rows().weights()));
  // A quadratic has L = 0, so any positive c1 is provable.
  return std::max(problem.traits().third_derivative * cubes / 2, 1e-30);
}

}  // namespace grnm
