#pragma once

#include "core/types.hpp"

namespace grnm {

/// The variables in which the information is formed, and how the reported weights depend on them.
///
/// The variables run term after term, the intercept first and then the centred columns, with one
/// for each direction among the outputs. The softmax does not see a change that is common to all
/// outputs, so its directions are the contrasts. Reported weights run as in Inference.
class Coordinates {
 public:
  /// `centres` may be empty.
  Coordinates(Index columns, bool intercept, ConstSpan centres, int outputs, bool contrasts);

  [[nodiscard]] bool intercept() const { return intercept_; }
  [[nodiscard]] int outputs() const { return outputs_; }
  [[nodiscard]] int directions() const { return directions_; }
  [[nodiscard]] Index terms() const { return columns_ + Index{intercept_}; }
  [[nodiscard]] Index variables() const { return terms() * directions_; }
  [[nodiscard]] Index reported() const { return terms() * outputs_; }

  /// The column of a term; the intercept's comes after the last.
  [[nodiscard]] Index column(Index term) const {
    return intercept_ ? (term == 0 ? columns_ : term - 1) : term;
  }

  [[nodiscard]] Index term(Index column) const {
    return column == columns_ ? 0 : column + Index{intercept_};
  }

  /// The directions are orthonormal.
  [[nodiscard]] double basis(int output, int direction) const {
    return basis_[output * directions_ + direction];
  }

  [[nodiscard]] Vector to_variables(ConstSpan weights) const;

  /// The reported weights of these columns, output after output.
  [[nodiscard]] std::vector<Index> weights_of(std::span<const std::int64_t> columns) const;

  /// These reported weights, for a block of `width` columns that is stored by rows.
  [[nodiscard]] Vector to_reported(Indices weights, ConstSpan block, Index width = 1) const;

  /// The block whose columns are the gradients of these reported weights.
  [[nodiscard]] Vector gradients(Indices weights) const;

 private:
  /// Calls visit(variable, coefficient) for each variable in a reported weight.
  template <class Visit>
  void for_each_variable(Index weight, const Visit& visit) const;

  Index columns_;
  bool intercept_;
  Vector centres_;
  int outputs_;
  int directions_;
  Vector basis_;
};

}  // namespace grnm
