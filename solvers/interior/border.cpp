#include "interior/border.hpp"

#include "core/stop.hpp"
#include "matrix/blas.hpp"
#include "matrix/gather.hpp"
#include "matrix/gram.hpp"

namespace grnm {
namespace {

// From this share of stored entries on, BLAS on the whole rows is faster.
constexpr double dense_border = 0.2;

// Columns of the Schur complement for one call to BLAS.
constexpr Index schur_block = 48;

}  // namespace

Border::Border(const KktStructure& structure, std::vector<Index> rows, NormalMatrix& normal,
               bool iterative)
    : normal_(normal), rows_(std::move(rows)), u_(structure.pieces.select(rows_)) {
  if (iterative) {
    iteration_.emplace(u_, structure.monitor);
    return;
  }
  if (real(u_.entries()) > dense_border * u_.rows * u_.columns) {
    u_ = stored_as(u_, Storage::dense_rows);
  }
  schur_.emplace(u_.rows, structure.wanted, structure.monitor);
}

void Border::fill_by_solves(Span schur) {
  const Count size = u_.rows;
  const Count length = u_.columns;
  const bool blocked = u_.dense() && u_.floats == nullptr;
  Vector row(length);
  Buffer<double> solved(length * std::min<Count>(blocked ? schur_block : 1, size));
  std::ranges::fill(schur, 0.0);
  for (Index first = 0, width = 0; first < size; first += width) {
    width = std::min(blocked ? schur_block : 1, u_.rows - first);
    for (Count k = 0; k < width; ++k) {
      stop_point(normal_.solve_cost() + u_.work());
      std::ranges::fill(row, 0.0);
      u_.add_line(first + k, 1, row.data());
      normal_.solve(row, Span(solved).subspan(k * length, length), 0);
    }
    double* corner = &schur[first * size + first];
    if (blocked) {
      blas::gemm('T', u_.rows - first, width, u_.columns, 1,
                 {u_.values + first * length, u_.columns}, {solved.data(), u_.columns},
                 {corner, u_.rows});
    } else {
      for (Count i = first; i < size; ++i) corner[i - first] = u_.dot(i, solved.data());
    }
  }
  for (Count j = 0; j < size; ++j) {
    for (Count i = 0; i < j; ++i) schur[j * size + i] = schur[i * size + j];
  }
}

void Border::assemble(Vector barrier) {
  const ConstSpan diagonal = normal_.diagonal();
  if (iteration_) return iteration_->assemble(diagonal, std::move(barrier));
  const Span values = schur_->values();
  if (diagonal.empty()) {
    fill_by_solves(values);
  } else {
    if (transposed_.columns == 0) {
      transposed_ = transpose(u_.dense() ? u_ : stored_as(u_, Storage::sparse_columns));
    }
    Vector inverse(diagonal.size());
    std::ranges::transform(diagonal, inverse.begin(), [](double value) { return 1 / value; });
    gram_columns(transposed_, inverse, 0, values);
  }
  for (std::size_t i = 0; i < barrier.size(); ++i) values[i * barrier.size() + i] += barrier[i];
  schur_->changed();
}

}  // namespace grnm
