#include <fmt/format.h>

#include <array>
#include <cmath>
#include <grnm/error.hpp>

#include "minimize/source.hpp"

namespace grnm {
namespace {

// Near the cube root of the rounding unit, which suits a central difference.
constexpr double relative_step = 1e-5;

using Evaluate = decltype(Objective::evaluate);
using Column = std::function<void(Index j, Span out)>;

/// The derivatives in one variable of the gradient's entries and, after them, of the value.
struct Differences {
  Vector estimate;
  Vector error;
};

// The step shrinks until both sides are inside the domain. Two steps give the error.
Differences differences(const Evaluate& evaluate, Vector& x, Index j) {
  const std::size_t size = x.size() + 1;
  const double centre = x[j];
  const auto at = [&](double offset) {
    Vector result(size);
    x[j] = centre + offset;
    result.back() = evaluate(x, Span(result).first(x.size()));
    x[j] = centre;
    return result;
  };
  double h = relative_step * std::max(1.0, std::abs(centre));
  while (centre + h != centre) {
    const std::array sides = {at(-2 * h), at(-h), at(h), at(2 * h)};
    if (std::ranges::all_of(sides, [](const Vector& v) { return std::isfinite(v.back()); })) {
      Differences result{Vector(size), Vector(size)};
      for (std::size_t i = 0; i < size; ++i) {
        const double wide = (sides[3][i] - sides[0][i]) / (4 * h);
        result.estimate[i] = (sides[2][i] - sides[1][i]) / (2 * h);
        result.error[i] = 2 * std::abs(wide - result.estimate[i]) +
                          20 * epsilon * (1 + std::abs(sides[1][i])) / h;
      }
      return result;
    }
    h /= 100;
  }
  throw Error(fmt::format("the function is not finite on both sides of x in variable {}", j));
}

std::optional<Mismatch> compare(const Evaluate& evaluate, const Column& column, Vector x,
                                double tol) {
  const auto size = static_cast<Index>(x.size());
  Vector gradient(size);
  Vector given(size);
  if (!std::isfinite(evaluate(x, gradient))) throw Error("the function is not finite at x");
  std::optional<Mismatch> in_hessian;  // Waits: a wrong gradient spoils the Hessian's estimate.
  for (Index j = 0; j < size; ++j) {
    const Differences found = differences(evaluate, x, j);
    const auto wrong = [&](double value, Index i) {
      const double estimate = found.estimate[i];
      return !(std::abs(value - estimate) <= tol * std::abs(estimate) + found.error[i]);
    };
    if (wrong(gradient[j], size)) return Mismatch{j, {}, gradient[j], found.estimate[size]};
    if (in_hessian || !column) continue;
    column(j, given);
    for (Index i = 0; i < size && !in_hessian; ++i) {
      if (wrong(given[i], i)) in_hessian = Mismatch{i, j, given[i], found.estimate[i]};
    }
  }
  return in_hessian;
}

Mismatch described(Mismatch found, const std::string& owner) {
  const auto entry = found.column ? fmt::format("({}, {}) of the Hessian", found.row, *found.column)
                                  : fmt::format("{} of the gradient", found.row);
  found.message = fmt::format("entry {}{} is {:.9g}, but finite differences give {:.9g}", entry,
                              owner, found.given, found.estimate);
  return found;
}

// Column j of a matrix that was filled row after row.
void copy_column(ConstSpan matrix, Index j, Span out) {
  for (std::size_t i = 0; i < out.size(); ++i) out[i] = matrix[i * out.size() + j];
}

Column columns_of(const DenseHessian& hessian, ConstSpan x) {
  if (!hessian.values) return {};
  Vector matrix(x.size() * x.size());
  hessian.values(x, matrix);
  return [matrix = std::move(matrix)](Index j, Span out) { copy_column(matrix, j, out); };
}

Column columns_of(const SparseHessian& hessian, ConstSpan x) {
  Vector entries(hessian.rows.size());
  hessian.values(x, entries);
  return [&hessian, entries = std::move(entries)](Index j, Span out) {
    std::ranges::fill(out, 0.0);
    for (std::size_t k = 0; k < entries.size(); ++k) {
      if (hessian.rows[k] != j && hessian.columns[k] != j) continue;
      out[hessian.rows[k] + hessian.columns[k] - j] += entries[k];
    }
  };
}

Column columns_of(const HessianProduct& hessian, ConstSpan x) {
  return [&hessian, x](Index j, Span out) {
    Vector unit(x.size());
    unit[j] = 1;
    std::ranges::fill(out, 0.0);
    hessian.multiply(x, unit, out);
  };
}

// The variables of one term, and the Hessian that it gives there.
std::pair<Vector, Vector> hessian_of_term(const Terms& terms, Count term, ConstSpan x) {
  Vector own(terms.arity);
  for (int a = 0; a < terms.arity; ++a) own[a] = x[terms.variables[term * terms.arity + a]];
  Vector unused(own.size());
  Vector matrix(own.size() * own.size());
  terms.evaluate(term, own, unused, matrix);
  return {own, matrix};
}

// Terms that leave every Hessian at zero get differences in a solve.
bool gives_hessians(const Terms& terms, ConstSpan x) {
  for (Count term = 0; term < std::ssize(terms.variables) / terms.arity; ++term) {
    const Vector matrix = hessian_of_term(terms, term, x).second;
    if (std::ranges::count(matrix, 0.0) < std::ssize(matrix)) return true;
  }
  return false;
}

void require_tol(double tol) {
  if (!(tol >= 0)) throw OptionError(fmt::format("tol is {}: use 0 or more", tol));
}

}  // namespace

std::optional<Mismatch> GRNM_ABI::check_derivatives(const Objective& objective, ConstSpan x,
                                                    double tol) {
  require_tol(tol);
  const Source source = make_source(objective, require_point("x", x), LinearSolver::cg);
  const Column column =
      std::visit([&](const auto& hessian) { return columns_of(hessian, x); }, objective.hessian);
  const auto found = compare(source.evaluate, column, {x.begin(), x.end()}, tol);
  return found ? described(*found, "") : found;
}

std::optional<Mismatch> GRNM_ABI::check_derivatives(const SumOfTerms& objective, ConstSpan x,
                                                    double tol) {
  require_tol(tol);
  require_terms(objective, require_point("x", x));
  for (std::size_t kind = 0; kind < objective.size(); ++kind) {
    const Terms& terms = objective[kind];
    const bool given = gives_hessians(terms, x);
    for (Count term = 0; term < std::ssize(terms.variables) / terms.arity; ++term) {
      const auto at_x = hessian_of_term(terms, term, x);
      const Column column = [&](Index j, Span out) { copy_column(at_x.second, j, out); };
      const auto found = compare(
          [&](ConstSpan at, Span gradient) { return terms.evaluate(term, at, gradient, {}); },
          given ? column : Column(), at_x.first, tol);
      if (found) return described(*found, fmt::format(" of term {} of kind {}", term, kind));
    }
  }
  return std::nullopt;
}

}  // namespace grnm
