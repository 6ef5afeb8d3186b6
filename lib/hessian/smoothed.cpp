#include "hessian/smoothed.hpp"

#include "linear/make_solver.hpp"

namespace grnm {
namespace {

// With the rows' diagonal in place of their Hessian, a factor is expected to cut the residual by
// this logarithm in an iteration. The ladder then goes by what it sees.
constexpr double diagonal_factor_speed = 0.5;

// Calls visit(i, j, value) for the entries below the diagonal.
template <class Visit>
void for_lower_entries(const SparseMatrix& matrix, const Visit& visit) {
  for (Index j = 0; j < matrix.size(); ++j) {
    matrix.off_diagonal().for_each(j, [&](Index i, double value) {
      if (i > j) visit(i, j, value);
    });
  }
}

/// The penalty's Hessian plus that of the rows, or only the diagonal of theirs if it is not stored.
class SparseSum {
 public:
  SparseSum(const Hessian& rows, const SparseMatrix& penalty) : rows_(rows), penalty_(penalty) {
    std::vector<SparseMatrix::Entry> entries;
    for_entries([&](Index i, Index j, double /*value*/) { entries.push_back({i, j}); });
    slots_.resize(entries.size());
    sum_ = std::make_unique<SparseMatrix>(rows.size(), entries, slots_);
  }

  SparseMatrix& matrix() { return *sum_; }

  void add_up() {
    Vector sums(sum_->slot_count());
    for (Index j = 0; j < rows_.size(); ++j) sums[j] = rows_.diagonal()[j] + penalty_.diagonal()[j];
    const Index* slot = slots_.data();
    for_entries([&](Index /*i*/, Index /*j*/, double value) { sums[*slot++] += value; });
    sum_->assign(sums);
  }

 private:
  template <class Visit>
  void for_entries(const Visit& visit) const {
    for_lower_entries(penalty_, visit);
    if (rows_.sparse() != nullptr) for_lower_entries(*rows_.sparse(), visit);
    for (Index j = 0; rows_.dense() != nullptr && j < rows_.size(); ++j) {
      for (Index i = j + 1; i < rows_.size(); ++i) visit(i, j, rows_.dense()->begin_of(j)[i]);
    }
  }

  const Hessian& rows_;
  const SparseMatrix& penalty_;
  std::vector<Index> slots_;
  std::unique_ptr<SparseMatrix> sum_;
};

class ProductSum final : public Hessian {
 public:
  ProductSum(Hessian& rows, SparseMatrix& penalty)
      : Hessian(rows.size()), rows_(rows), penalty_(penalty), product_(rows.size()) {}

  void changed(ConstSpan diagonal) { std::ranges::copy(diagonal, revise().begin()); }

  void multiply(ConstSpan v, Indices wanted, Span out) override {
    rows_.multiply(v, wanted, out);
    penalty_.multiply(v, wanted, product_);
    for (const Index j : wanted) out[j] += product_[j];
  }
  [[nodiscard]] double product_cost() const override {
    return rows_.product_cost() + penalty_.product_cost();
  }

 private:
  Hessian& rows_;
  SparseMatrix& penalty_;
  Vector product_;
};

/// The factor of a matrix that is only near the Hessian, so that it never replaces the iterations.
class NearFactor final : public Preconditioner {
 public:
  explicit NearFactor(std::unique_ptr<Preconditioner> factor) : factor_(std::move(factor)) {}

  [[nodiscard]] Offer offer(const FaceSystem& system) const override {
    Offer offer = factor_->offer(system);
    offer.speed = diagonal_factor_speed;
    return offer;
  }
  Build build(const FaceSystem& system) override {
    const Build built = factor_->build(system);
    if (built != Build::ready) return built;
    Vector unused(system.rhs.size());
    return factor_->direct()->solve(system, unused) ? built : Build::declined;
  }
  void apply(ConstSpan r, Span z) override { factor_->apply(r, z); }

 private:
  std::unique_ptr<Preconditioner> factor_;
};

class Smoothed final : public Assembly {
 public:
  Smoothed(Assembly& rows, SmoothingHessian& penalty, const Plan& plan, Reducer& reducer,
           Monitor& monitor)
      : rows_(rows), penalty_(penalty) {
    Hessian& own = rows.hessian();
    const double step_cost = cost::step_products * plan.product_cost;
    const MemoryTest fits = memory_test(reducer);
    if (own.dense() != nullptr && !is_sparse_factor(plan.solver)) {
      hessian_ = &dense_.emplace(own.size());
      solver_ = make_solver(*dense_, plan.solver, step_cost, fits, monitor);
      return;
    }
    SparseMatrix& sum = sparse_.emplace(own, penalty.matrix()).matrix();
    if (own.sparse() != nullptr || own.dense() != nullptr) {
      hessian_ = &sum;
      solver_ = make_solver(sum, plan.solver, step_cost, fits, monitor);
      return;
    }
    hessian_ = &products_.emplace(own, penalty.matrix());
    Preconditioners offers;
    offers.push_back(std::make_unique<NearFactor>(make_sparse_factor(sum, fits, monitor)));
    solver_ = make_solver(*hessian_, std::move(offers), monitor);
  }

  void update(ConstSpan curvature, bool exact) override {
    rows_.update(curvature, exact);
    const SparseMatrix& penalty = penalty_.matrix();
    const std::pair revisions(rows_.hessian().revision(), penalty.revision());
    if (std::exchange(revisions_, revisions) == revisions) return;
    if (sparse_) sparse_->add_up();
    if (products_) products_->changed(sparse_->matrix().diagonal());
    if (!dense_) return;
    const Count size = dense_->size();
    const Span values = dense_->values();
    std::copy_n(rows_.hessian().dense()->begin_of(0), values.size(), values.begin());
    for (Index j = 0; j < size; ++j) penalty.add_column(j, 1, values.subspan(j * size, size));
    dense_->changed();
  }

  Hessian& hessian() override { return *hessian_; }
  FaceSolver& solver() override { return *solver_; }

 private:
  Assembly& rows_;
  SmoothingHessian& penalty_;
  std::optional<DenseMatrix> dense_;
  std::optional<SparseSum> sparse_;
  std::optional<ProductSum> products_;
  Hessian* hessian_ = nullptr;
  std::unique_ptr<FaceSolver> solver_;
  std::pair<Count, Count> revisions_{-1, -1};
};

}  // namespace

SparseMatrix& SmoothingHessian::matrix() {
  if (std::exchange(strength_, smoothing_.strength()) != smoothing_.strength()) {
    gram_.matrix().assign(gram_.sum(Vector(smoothing_.matrix().rows, strength_)));
  }
  return gram_.matrix();
}

std::unique_ptr<Assembly> make_smoothed(Assembly& rows, SmoothingHessian& penalty, const Plan& plan,
                                        Reducer& reducer, Monitor& monitor) {
  return std::make_unique<Smoothed>(rows, penalty, plan, reducer, monitor);
}

}  // namespace grnm
