#pragma once

#include <cholmod.h>

#include <grnm/summary.hpp>

#include "core/tuning.hpp"
#include "linear/supernodal.hpp"

namespace grnm {

/// One triangle of a symmetric pattern as CHOLMOD takes it: by columns, each with its diagonal
/// last.
struct Triangle {
  /// Column c is variable order[c] of `graph`, or variable c if `order` is empty.
  /// `sources`, if given, gets the place in `graph` of each entry off the diagonal.
  explicit Triangle(const Matrix& graph, Indices order = {}, bool is_lower = false,
                    Buffer<Index>* sources = nullptr);

  /// Without values, a pattern.
  cholmod_sparse view(double* values = nullptr);

  bool lower;
  std::vector<int> offsets;
  Buffer<int> rows;
};

/// All that CHOLMOD allocates for one matrix. It is shared with any call that was abandoned.
struct Cholmod {
  Cholmod();
  ~Cholmod();
  Cholmod(const Cholmod&) = delete;
  Cholmod& operator=(const Cholmod&) = delete;

  cholmod_common common{};
  cholmod_factor* factor = nullptr;
  cholmod_factor* trial = nullptr;          ///< Of the order that was analysed last.
  std::array<cholmod_dense*, 3> vectors{};  ///< The result and the workspace of a solve.
};

/// Chooses an order of elimination and who computes the factor, and holds CHOLMOD's symbolic
/// factor for them.
class SparseAnalysis {
 public:
  /// CHOLMOD counts the entries of the matrix and of its factor in `int`.
  static constexpr Count countable = std::numeric_limits<int>::max();

  /// `wanted` is cholmod, supernodal or automatic. There is no factor if it or the matrix would
  /// have more than `most_entries`.
  SparseAnalysis(const Matrix& graph, const Tuning& tuning, LinearSolver wanted,
                 Count most_entries = countable);

  /// Infinite without a factor.
  [[nodiscard]] double factor_cost() const { return factor_cost_; }
  [[nodiscard]] double factor_bytes() const { return factor_bytes_; }
  [[nodiscard]] double solve_cost() const { return solve_cost_; }

  /// cholmod or supernodal.
  [[nodiscard]] LinearSolver kind() const { return kind_; }

  /// These need a factor; the second, one of the kind `supernodal`.
  [[nodiscard]] Indices order() const;
  [[nodiscard]] Supernodes supernodes() const;

  [[nodiscard]] const std::shared_ptr<Cholmod>& cholmod() const { return cholmod_; }

 private:
  using Pattern = std::shared_ptr<Triangle>;

  void choose_order(const Matrix& graph, const Tuning& tuning);
  bool is_mesh(const Matrix& graph);
  void analyse(const Pattern& pattern, std::vector<Index> order);
  void try_order(const Pattern& pattern, std::vector<Index> order);

  LinearSolver wanted_;
  Count most_entries_;
  std::shared_ptr<Cholmod> cholmod_ = std::make_shared<Cholmod>();
  LinearSolver kind_ = LinearSolver::cholmod;
  double factor_cost_ = infinity;
  double factor_bytes_ = infinity;
  double solve_cost_ = infinity;
};

}  // namespace grnm
