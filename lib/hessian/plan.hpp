#pragma once

#include "core/memory.hpp"
#include "hessian/shape.hpp"
#include "linear/face_solver.hpp"
#include "problem/design.hpp"

namespace grnm {

enum class Form {
  gram,      ///< Stored dense.
  sparse,    ///< Stored sparse.
  products,  ///< Never formed.
};

/// How to hold the Hessian of some variables and solve with it.
struct Plan {
  Form form = Form::products;
  Storage storage = Storage::dense_columns;
  LinearSolver solver = LinearSolver::cg;
  Shape shape{};
  double product_cost = 0;   ///< Of one product through the data.
  double budget = infinity;  ///< What a step by products may cost before a factor is cheaper.
  bool may_need_qr = false;
  bool sweeps = false;  ///< Coordinate descent will read the Hessian's columns.
};

/// What the penalty and the method ask of the linear solver.
struct Demands {
  bool kinks = false;        ///< The face changes within a step.
  bool to_rounding = false;  ///< The answer rests on solves to rounding.
  bool no_gap = false;       ///< No certificate would notice digits lost in a factor.
};

/// What earlier steps have shown about a problem.
struct ObservedCosts {
  double products = 0;       ///< What recent steps without a factor have cost, in products.
  double degree = infinity;  ///< The mean entries in a column of the Hessian, as last estimated,
  double size = 0;           ///< and the variables that it then had.
  bool long_rows = false;    ///< A sparse Hessian proved larger than its estimate.
};

/// The cheapest plan that fits in memory. `known` of the variables have their Gram matrix already.
Plan choose_plan(const Problem& problem, const Shape& shape, const Demands& demands, Index known,
                 const ObservedCosts& seen);

/// Whether the plan depends on how sparse the Hessian is, which only its columns can tell.
bool may_be_thin(const Problem& problem, const Plan& plan);

/// Whether the rows are so short, as in a network, that all variables have a sparse Hessian.
bool has_short_rows(const Problem& problem);

/// Whether so many entries are stored that the matrix is as good as dense.
bool has_dense_columns(const Problem& problem);

inline MemoryTest memory_test(Reducer& reducer) {
  return [&reducer](double bytes) { return fits_in_memory(bytes, reducer); };
}

}  // namespace grnm
