#include "hessian/assembly.hpp"
#include "linear/make_solver.hpp"
#include "linear/sparse_gram.hpp"

namespace grnm {
namespace {

class Sparse final : public Assembly {
 public:
  Sparse(const Design& design, const Plan& plan, Monitor& monitor)
      : constant_(design.problem().traits().quadratic),
        gram_(design.block(), design.problem().reducer()),
        solver_(make_solver(gram_.matrix(), plan.solver, cost::step_products * plan.product_cost,
                            memory_test(design.problem().reducer()), monitor)) {}

  void update(ConstSpan curvature, bool /*exact*/) override {
    if (!constant_ || hessian().revision() == 0) gram_.matrix().assign(gram_.sum(curvature));
  }
  Hessian& hessian() override { return gram_.matrix(); }
  FaceSolver& solver() override { return *solver_; }

 private:
  bool constant_;
  SparseGram gram_;
  std::unique_ptr<FaceSolver> solver_;
};

}  // namespace

double hessian_entries(const Design& design) {
  const double sum = design.problem().reducer().sum(SparseGram::estimate_entries(design.block()));
  return std::min(sum, square(design.size()));
}

bool affords_sparse(const Design& design, bool forced) {
  const Matrix& x = design.block();
  Reducer& reducer = design.problem().reducer();
  const double entries = reducer.sum(real(x.entries()));
  const double filled = hessian_entries(design);
  // The estimate may be too small by half, but not the pairs.
  const double most = std::min(2 * filled, 2 * reducer.sum(real(SparseGram::pairs(x))));
  return (forced || filled <= cost::most_fill_per_entry * entries) &&
         most + x.columns <= SparseMatrix::max_entries &&
         fits_in_memory(cost::sparse_gram_bytes(real(x.entries()), most), reducer);
}

std::unique_ptr<Assembly> make_sparse(const Design& design, const Plan& plan, Monitor& monitor) {
  if (!affords_sparse(design, is_sparse_factor(plan.solver))) return nullptr;
  return std::make_unique<Sparse>(design, plan, monitor);
}

}  // namespace grnm
