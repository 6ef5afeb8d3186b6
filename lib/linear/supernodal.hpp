#pragma once

#include "core/buffer.hpp"
#include "linear/sparse_matrix.hpp"
#include "matrix/blas.hpp"

namespace grnm {

/// A view of CHOLMOD's symbolic analysis. A supernode is a run of columns of the factor that have
/// the same rows, stored as one dense block. Supernodes come in postorder of the elimination tree.
struct Supernodes {
  Indices order;  ///< The variable of each column.
  Indices first_column;
  Indices first_row;  ///< In `rows`. A supernode's rows increase, and begin with its columns.
  Indices first_value;
  Indices rows;

  [[nodiscard]] Index count() const { return static_cast<Index>(first_column.size()) - 1; }
  [[nodiscard]] Index width(Index s) const { return first_column[s + 1] - first_column[s]; }
  [[nodiscard]] Index height(Index s) const { return first_row[s + 1] - first_row[s]; }
  [[nodiscard]] const Index* rows_of(Index s) const { return rows.data() + first_row[s]; }

  /// Of one factorisation, on two cores.
  [[nodiscard]] double cost() const;
};

/// The numbers of a sparse Cholesky factor, whose pattern an analysis has fixed.
class NumericFactor {
 public:
  virtual ~NumericFactor() = default;

  /// Factors matrix + diag(shift), with a unit row for each variable that is not free.
  /// False if that is not positive definite.
  virtual bool factor(ConstSpan shift, std::span<const char> free) = 0;

  /// x = inverse(L L') x
  virtual void solve(Span x) = 0;
};

/// The numbers of a supernodal factor, by the left-looking method. CHOLMOD's own routine takes one
/// supernode at a time, with several calls of OpenMP and the BLAS for each. Here each thread takes
/// whole subtrees, and then the threads share each of the large supernodes above those.
class SupernodalFactor final : public NumericFactor {
 public:
  /// `shape` and `matrix` must outlive this.
  SupernodalFactor(const Supernodes& shape, const SparseMatrix& matrix);

  bool factor(ConstSpan shift, std::span<const char> free) override;
  void solve(Span x) override;

  [[nodiscard]] const Supernodes& shape() const { return shape_; }
  [[nodiscard]] Index column_of(Index variable) const { return column_of_[variable]; }
  [[nodiscard]] Index supernode_of(Index column) const { return supernode_of_[column]; }

  blas::Out block(Index s) { return {&values_[shape_.first_value[s]], shape_.height(s)}; }
  [[nodiscard]] blas::In block(Index s) const {
    return {&values_[shape_.first_value[s]], shape_.height(s)};
  }

  /// Calls visit(supernode, part) on each supernode after its ancestors. Parts run at once.
  void for_each_from_roots(const std::function<void(Index s, int part)>& visit) const;
  [[nodiscard]] int part_count() const { return static_cast<int>(parts_.size()); }

 private:
  /// The rows [begin, end) of `source` are columns of the supernode that it updates.
  struct Update {
    Index source;
    Index begin;
    Index end;
  };

  /// What one thread needs.
  struct Part {
    std::vector<Range> subtrees;
    Buffer<Index> place_of_row;  ///< In the supernode at hand.
    Buffer<Index> places;
    Buffer<double> products;
    Buffer<double> x;
    Buffer<double> gathered;
  };

  struct Input {
    ConstSpan shift;
    std::span<const char> free;
  };

  void list_updates();
  void share_subtrees();
  bool compute(Index s, const Input& input, Part& part);
  void assemble(Index s, Range columns, const Input& input, const Index* place_of_row, Part& part);
  void forward(Index s, double* x, double* gathered);
  void backward(Index s, double* x, double* gathered);

  Supernodes shape_;
  const SparseMatrix& matrix_;
  Buffer<Index> column_of_;     ///< Of each variable.
  Buffer<Index> supernode_of_;  ///< Of each column.
  std::vector<Index> parent_;   ///< -1 for a root.
  std::vector<Index> first_update_;
  Buffer<Update> updates_;
  Vector work_;  ///< Of each supernode, with the updates that it receives.
  std::vector<Part> parts_;
  std::vector<Index> top_;  ///< The supernodes that are in no part's subtrees.
  Buffer<double> values_;
};

}  // namespace grnm
