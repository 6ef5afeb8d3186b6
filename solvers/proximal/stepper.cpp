#include "proximal/stepper.hpp"

namespace grnm {

Vector Iterate::scaling() const {
  Vector result;
  result.reserve(point.x.size());
  for (const Index variable : function.variables()) {
    const double norm = problem().norm(variable);
    result.push_back(norm > 0 ? square(norm) : 1);
  }
  return result;
}

double Iterate::residual() const {
  double sum = 0;
  for (Index j = 0; j < function.design().size(); ++j) {
    const double norm = problem().norm(function.variables()[j]);
    const double g = function.penalty().smallest_subgradient(j, point.x[j], point.gradient[j]);
    if (norm > 0) sum += square(g / norm);
  }
  return std::sqrt(sum);
}

Vector Iterate::loss_gradient() const {
  Vector g = point.gradient;
  for (std::size_t j = 0; j < g.size(); ++j) g[j] -= function.ridge()[j] * point.x[j];
  return g;
}

void Iterate::set_loss(double loss) const {
  const double* x = point.x.data();
  point.value = loss + simd::moments(x, function.ridge().data(), x, std::ssize(point.x))[1] / 2;
  point.objective = point.value + function.penalty().value(point.x);
}

void Iterate::settle() const {
  point.value = function.move_to(point.x);
  point.objective = point.value + function.penalty().value(point.x);
  function.gradient(point.gradient);
}

Design Iterate::by_columns() const {
  const Design& design = function.design();
  if (!design.block().by_rows) return design;
  const Indices variables = design.variables();
  return {problem(), {variables.begin(), variables.end()}, Storage::sparse_columns};
}

}  // namespace grnm
