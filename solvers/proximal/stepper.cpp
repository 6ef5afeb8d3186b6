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

void Iterate::set_loss(double loss) const {
  point.value = loss + function.ridge_value(point.x);
  point.objective = point.value + function.penalty().value(point.x);
}

Design Iterate::by_columns() const {
  const Design& design = function.design();
  if (!design.block().by_rows) return design;
  const Indices variables = design.variables();
  return {problem(), {variables.begin(), variables.end()}, Storage::sparse_columns};
}

Design Iterate::by_rows() const {
  const Design& design = function.design();
  if (design.block().by_rows) return design;
  const Indices variables = design.variables();
  return {problem(),
          {variables.begin(), variables.end()},
          design.block().dense() ? Storage::dense_rows : Storage::sparse_rows};
}

}  // namespace grnm
