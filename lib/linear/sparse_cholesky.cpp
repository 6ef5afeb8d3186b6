#include "linear/sparse_cholesky.hpp"

#include "linear/cholmod_factor.hpp"

namespace grnm {

/// The solver of a principal submatrix, for the faces within it.
class SparseCholesky::Part {
 public:
  Part(const SparseMatrix& whole, Indices variables, Monitor& monitor, LinearSolver wanted)
      : whole_(whole),
        variables_(variables.begin(), variables.end()),
        matrix_(whole, variables),
        solver_(matrix_, monitor, wanted) {}

  [[nodiscard]] const SparseCholesky& solver() const { return solver_; }
  [[nodiscard]] bool covers(Indices face) const { return std::ranges::includes(variables_, face); }

  [[nodiscard]] double cost(const FaceSystem& system) const {
    if (revision_ != whole_.revision()) return solver_.factor_cost() + solver_.solve_cost();
    return solver_.cost({places_of(system.face), own(system.shift), {}});
  }

  bool solve(const FaceSystem& system, Span x) {
    if (std::exchange(revision_, whole_.revision()) != whole_.revision()) {
      matrix_.assign_part(whole_, variables_);
    }
    if (!solver_.solve({places_of(system.face), own(system.shift), own(system.rhs)}, x_)) {
      return false;
    }
    spread(x);
    return true;
  }

  void solve_with_last_factor(ConstSpan rhs, Span x) {
    solver_.solve_with_last_factor(own(rhs), x_);
    spread(x);
  }

 private:
  [[nodiscard]] std::vector<Index> places_of(Indices face) const {
    std::vector<Index> places;
    Index place = 0;
    for (const Index j : face) {
      while (variables_[place] != j) ++place;
      places.push_back(place);
    }
    return places;
  }

  [[nodiscard]] Vector own(ConstSpan v) const {
    Vector result(variables_.size());
    std::ranges::transform(variables_, result.begin(), [&](Index j) { return v[j]; });
    return result;
  }

  void spread(Span x) const {
    for (std::size_t k = 0; k < x_.size(); ++k) x[variables_[k]] = x_[k];
  }

  const SparseMatrix& whole_;
  std::vector<Index> variables_;
  SparseMatrix matrix_;
  SparseCholesky solver_;
  Vector x_ = Vector(variables_.size());
  Count revision_ = -1;
};

SparseCholesky::SparseCholesky(const SparseMatrix& hessian, Monitor& monitor, LinearSolver wanted,
                               Count most_entries)
    : FaceSolver(monitor),
      hessian_(hessian),
      wanted_(wanted),
      factor_faces_(monitor.tuning().factor_faces) {
  const Matrix& graph = hessian.off_diagonal();
  monitor.stop_together(cost::analysis(real(graph.entries())), [&] {
    analysis_ = std::make_unique<SparseAnalysis>(graph, monitor.tuning(), wanted, most_entries);
  });
}

SparseCholesky::~SparseCholesky() = default;

double SparseCholesky::factor_cost() const { return analysis_->factor_cost(); }
double SparseCholesky::factor_bytes() const { return analysis_->factor_bytes(); }

double SparseCholesky::solve_cost() const {
  return part_ ? part_->solver().solve_cost() : analysis_->solve_cost();
}

LinearSolver SparseCholesky::kind() const {
  if (spent() == 0) return analysis_->kind();
  return 2 * spent_in_cholmod_ > spent() ? LinearSolver::cholmod : LinearSolver::supernodal;
}

bool SparseCholesky::is_factored(const FaceSystem& system) const {
  return stamp_.matches(hessian_, system.shift) && std::ranges::equal(face_, system.face);
}

double SparseCholesky::whole_cost(const FaceSystem& system) const {
  return (is_factored(system) ? 0 : factor_cost()) + analysis_->solve_cost();
}

// With the part at hand if that will do, or else with a new one.
double SparseCholesky::part_cost(const FaceSystem& system) const {
  if (!factor_faces_) return infinity;
  if (part_ && part_->covers(system.face)) return part_->cost(system);
  const Matrix& graph = hessian_.off_diagonal();
  double entries = real(system.face.size());
  for (const Index j : system.face) entries += real(graph.offsets[j + 1] - graph.offsets[j]);
  const double share = entries / real(graph.entries() + graph.columns);
  // The flops of a factor grow at least as the power 1.5 of its size, and at most as the cube.
  return 1e4 + cost::analysis(entries) + square(share) * factor_cost() +
         share * analysis_->solve_cost();
}

double SparseCholesky::cost(const FaceSystem& system) const {
  return std::min(whole_cost(system), part_cost(system));
}

bool SparseCholesky::factor(const FaceSystem& system) {
  if (is_factored(system)) return true;
  if (!numbers_ && analysis_->kind() == LinearSolver::supernodal) {
    numbers_ = std::make_unique<SupernodalFactor>(analysis_->supernodes(), hessian_);
  }
  if (!numbers_) numbers_ = std::make_unique<CholmodFactor>(*analysis_, hessian_);
  std::vector<char> free(hessian_.size());
  for (const Index j : system.face) free[j] = 1;
  stamp_.clear();
  ++monitor().summary().factorizations;
  bool positive = false;
  monitor().stop_together(factor_cost(), [&] { positive = numbers_->factor(system.shift, free); });
  if (!positive) return false;
  stamp_.set(hessian_, system.shift);
  face_.assign(system.face.begin(), system.face.end());
  return true;
}

bool SparseCholesky::solve(const FaceSystem& system, Span x) {
  const double by_whole = whole_cost(system);
  const double by_part = part_cost(system);
  const auto spend_in = [&](LinearSolver kind, double work) {
    spend(work);
    if (kind == LinearSolver::cholmod) spent_in_cholmod_ += work;
  };
  std::ranges::fill(x, 0.0);
  if (system.face.empty()) return true;  // CHOLMOD refuses a matrix without entries.
  if (by_part < by_whole) {
    stamp_.clear();
    numbers_.reset();  // One factor at a time is in memory.
    if (!part_ || !part_->covers(system.face)) {
      part_.reset();
      part_ = std::make_unique<Part>(hessian_, system.face, monitor(), wanted_);
    }
    if (part_->solver().factor_bytes() <= factor_bytes()) {
      spend_in(part_->solver().kind(), by_part);
      return part_->solve(system, x);
    }
  }
  part_.reset();
  spend_in(analysis_->kind(), by_whole);
  if (!factor(system)) return false;
  solve_with_last_factor(system.rhs, x);
  return true;
}

void SparseCholesky::solve_with_last_factor(ConstSpan rhs, Span x) {
  std::ranges::fill(x, 0.0);
  if (part_) return part_->solve_with_last_factor(rhs, x);
  for (const Index j : face_) x[j] = rhs[j];
  if (numbers_) numbers_->solve(x);
}

}  // namespace grnm
