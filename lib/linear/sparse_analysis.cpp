#include "linear/sparse_analysis.hpp"

#include "linear/ordering.hpp"

namespace grnm {
namespace {

// Flops for each entry of the factor, from which grnm's supernodes are clearly cheaper than either
// of CHOLMOD's factors, and from which CHOLMOD's supernodes beat its simplicial factor.
constexpr double own_supernodes_from = 5;
constexpr double cholmod_supernodes_from = 40;

// On a matrix with fewer entries than this, both take the same few microseconds.
constexpr Count least_own_entries = 1000;

// A further order is tried if one factorisation would cost this many times as much as the trial.
constexpr double retry_ratio = 1.5;

// A graph is taken for a mesh if dissection needs at most `mesh_flops` times the flops of minimum
// degree on a sample of it. Dissection gains with size, and is the quicker to find.
constexpr Index least_mesh = 8000;
constexpr Index mesh_sample = 1000;
constexpr double mesh_flops = 1.5;

Indices indices_at(const void* first, std::size_t count) {
  return {static_cast<const Index*>(first), count};
}

Supernodes supernodes_of(const cholmod_factor& l) {
  return {indices_at(l.Perm, l.n), indices_at(l.super, l.nsuper + 1),
          indices_at(l.pi, l.nsuper + 1), indices_at(l.px, l.nsuper + 1), indices_at(l.s, l.ssize)};
}

}  // namespace

Triangle::Triangle(const Matrix& graph, Indices order, bool is_lower, Buffer<Index>* sources)
    : lower(is_lower), offsets(graph.columns + 1), rows(graph.columns + graph.entries() / 2) {
  Buffer<Index> column_of(order.size());
  for (Index c = 0; c < std::ssize(order); ++c) column_of[order[c]] = c;
  if (sources != nullptr) sources->resize(rows.size());
  int place = 0;
  for (Index c = 0; c < graph.columns; ++c) {
    stop_point_at(c, 4 * real(rows.size()) / graph.columns);
    const Index j = order.empty() ? c : order[c];
    for (Count k = graph.offsets[j]; k < graph.offsets[j + 1]; ++k) {
      const Index row = order.empty() ? graph.indices[k] : column_of[graph.indices[k]];
      rows[place] = row;  // Kept or overwritten, with no branch to mispredict.
      if (sources != nullptr) (*sources)[place] = static_cast<Index>(k);
      place += static_cast<int>((row > c) == lower);
    }
    rows[place++] = c;
    offsets[c + 1] = place;
  }
}

cholmod_sparse Triangle::view(double* values) {
  cholmod_sparse a{};
  a.nrow = a.ncol = offsets.size() - 1;
  a.nzmax = rows.size();
  a.p = offsets.data();
  a.i = rows.data();
  a.x = values;
  a.stype = lower ? -1 : 1;
  a.itype = CHOLMOD_INT;
  a.xtype = values != nullptr ? CHOLMOD_REAL : CHOLMOD_PATTERN;
  a.dtype = CHOLMOD_DOUBLE;
  a.packed = 1;
  return a;
}

Cholmod::Cholmod() {
  cholmod_start(&common);
  common.print = 0;
  common.nmethods = 1;
  common.quick_return_if_not_posdef = 1;
  common.grow2 = 0;
#if CHOLMOD_MAIN_VERSION >= 4
  common.nthreads_max = 1;
#endif
}

Cholmod::~Cholmod() {
  for (cholmod_dense*& vector : vectors) cholmod_free_dense(&vector, &common);
  cholmod_free_factor(&factor, &common);
  cholmod_free_factor(&trial, &common);
  cholmod_finish(&common);
}

SparseAnalysis::SparseAnalysis(const Matrix& graph, const Tuning& tuning, LinearSolver wanted,
                               Count most_entries)
    : wanted_(wanted), most_entries_(most_entries) {
  cholmod_common& common = cholmod_->common;
  common.supernodal_switch = cholmod_supernodes_from;
  if (wanted == LinearSolver::automatic && graph.entries() < least_own_entries)
    wanted_ = LinearSolver::cholmod;
  if (wanted_ != LinearSolver::cholmod) {
    common.supernodal_switch = own_supernodes_from;
    if (wanted == LinearSolver::supernodal) common.supernodal = CHOLMOD_SUPERNODAL;
    // Fewer zeros than CHOLMOD takes, since a narrow supernode costs little in SupernodalFactor.
    std::ranges::copy(std::array{2U, 8U, 32U}, common.nrelax);
    std::ranges::copy(std::array{0.5, 0.1, 0.05}, common.zrelax);
  }
  if (graph.columns + graph.entries() / 2 <= most_entries) choose_order(graph, tuning);
  cholmod_free_factor(&cholmod_->trial, &common);
}

// An empty order stands for AMD's. METIS is not used: it may end the process when memory runs out,
// and takes as long as tens of factorisations.
void SparseAnalysis::analyse(const Pattern& pattern, std::vector<Index> order) {
  cholmod_free_factor(&cholmod_->trial, &cholmod_->common);
  cholmod_->common.method[0].ordering = order.empty() ? CHOLMOD_AMD : CHOLMOD_GIVEN;
  const double work = cost::analysis(2 * real(pattern->rows.size()));
  call_stoppably(work, [cholmod = cholmod_, pattern, order = std::move(order)]() mutable {
    cholmod_sparse a = pattern->view();
    Index* const given = order.empty() ? nullptr : order.data();
    cholmod->trial = cholmod_analyze_p(&a, given, nullptr, 0, &cholmod->common);
  });
}

// Keeps the factor for this order if it is the cheapest so far.
void SparseAnalysis::try_order(const Pattern& pattern, std::vector<Index> order) {
  analyse(pattern, std::move(order));
  const cholmod_factor* factor = cholmod_->trial;
  const double flops = cholmod_->common.fl;
  const double filled = cholmod_->common.lnz;
  // CHOLMOD itself checks the count only for a supernodal factor.
  if (factor == nullptr || filled > real(most_entries_)) return;
  const bool super = factor->is_super != 0;
  const bool own = super && wanted_ != LinearSolver::cholmod;
  const double size = real(factor->n);
  const double entries = real(pattern->rows.size());
  double work = cost::simplicial_factor(flops, filled);
  if (super) {
    work = own ? supernodes_of(*factor).cost()
               : cost::cholmod_supernodal_factor(flops, real(factor->xsize), real(factor->nsuper));
  }
  work += 4 * entries;
  if (work >= factor_cost_) return;
  kind_ = own ? LinearSolver::supernodal : LinearSolver::cholmod;
  factor_cost_ = work;
  factor_bytes_ = super ? 8 * real(factor->xsize + factor->maxcsize + factor->ssize) : 12 * filled;
  factor_bytes_ += 80 * size + (own ? 0 : 16 * entries);
  solve_cost_ = (super ? (own ? 0.6 : 1.5) * real(factor->xsize) : 2 * filled) + 15 * size;
  std::swap(cholmod_->factor, cholmod_->trial);
}

bool SparseAnalysis::is_mesh(const Matrix& graph) {
  if (graph.columns < least_mesh) return false;
  const Matrix sample = neighbourhood(graph, std::max(mesh_sample, graph.columns / 100));
  const auto pattern = std::make_shared<Triangle>(sample);
  const auto flops = [&](std::vector<Index> order) {
    analyse(pattern, std::move(order));
    return cholmod_->common.fl;
  };
  // Any small part of a random graph is a tree, which says nothing of the whole.
  const double least = flops({});
  return least > 30.0 * sample.columns && flops(dissection_order(sample)) <= mesh_flops * least;
}

// The likeliest order goes first, and the others are tried only if the factor is dear.
void SparseAnalysis::choose_order(const Matrix& graph, const Tuning& tuning) {
  const auto pattern = std::make_shared<Triangle>(graph);
  const double trial_cost = cost::analysis(real(graph.entries() + graph.columns));
  const auto dear = [&] { return factor_cost_ > retry_ratio * trial_cost; };
  const bool mesh = tuning.dissection && is_mesh(graph);
  if (mesh) try_order(pattern, dissection_order(graph));
  if (dear()) try_order(pattern, {});
  if (!mesh && tuning.dissection && dear() && graph.columns > 0) {
    try_order(pattern, dissection_order(graph));
  }
}

Indices SparseAnalysis::order() const {
  return indices_at(cholmod_->factor->Perm, cholmod_->factor->n);
}

Supernodes SparseAnalysis::supernodes() const { return supernodes_of(*cholmod_->factor); }

}  // namespace grnm
