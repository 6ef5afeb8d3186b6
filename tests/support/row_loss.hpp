#pragma once

#include <grnm/model.hpp>

#include "support/convex_program.hpp"

namespace grnm::testing {

/// A row's loss, written from its definition, with its gradient and Hessian in the scores.
struct RowLoss {
  Real value = 0;
  Reals slope{};
  Reals curvature{};
};

/// `y` is the target, -1 or 1 for two classes, or the number of the class.
RowLoss row_loss(const Model& model, Real y, const Reals& z);

}  // namespace grnm::testing
