#pragma once

#include "hessian/plan.hpp"
#include "linear/face_solver.hpp"

namespace grnm {

/// The Hessian X'(curvature)X of a Design in one Form, with its face solver. Each form sums over
/// rows in one place, which is also where the processes' sums are added.
class Assembly {
 public:
  virtual ~Assembly() = default;

  /// Brings the Hessian to this curvature of the rows: unless `exact`, to near it.
  virtual void update(ConstSpan curvature, bool exact) = 0;

  virtual Hessian& hessian() = 0;
  virtual FaceSolver& solver() = 0;

  /// The cost so far of what a factor would have spared, in products.
  [[nodiscard]] virtual double products() const { return 0; }
};

/// `kept` gives, for the first variables of `design`, their places in `previous`, a Gram assembly
/// whose entries are reused; it may be null.
std::unique_ptr<Assembly> make_gram(const Design& design, const Plan& plan, Assembly* previous,
                                    Indices kept, Monitor& monitor);

std::unique_ptr<Assembly> make_softmax_gram(const Design& design, Monitor& monitor);

/// An estimate of the entries in the Hessian of a sparse Design with one output.
double hessian_entries(const Design& design);

/// Whether a Design stored by sparse rows has a pattern that fits, and unless `forced` is worth it.
bool affords_sparse(const Design& design, bool forced);

/// Null if it has not.
std::unique_ptr<Assembly> make_sparse(const Design& design, const Plan& plan, Monitor& monitor);

std::unique_ptr<Assembly> make_products(const Design& design, const Plan& plan, Monitor& monitor);

}  // namespace grnm
