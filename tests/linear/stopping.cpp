#include <doctest/doctest.h>

#include <numeric>
#include <thread>

#include "linear/dense_cholesky.hpp"
#include "linear/dense_matrix.hpp"
#include "linear/row_qr.hpp"
#include "linear/sparse_cholesky.hpp"
#include "linear/sparse_gram.hpp"
#include "matrix/gram.hpp"
#include "support/sample.hpp"

namespace grnm::testing {
namespace {

TEST_CASE("a limit that has passed ends every kind of long work") {
  constexpr Index width = 1200;
  const Vector values = Random(1).normals(Count{width} * width);
  const Matrix x{.rows = width, .columns = width, .values = values.data()};
  std::vector<Index> all(width);
  std::iota(all.begin(), all.end(), 0);
  const Buffer<double> ones(width, 1.0);
  const FaceSystem system{all, ones, ones};
  Vector answer(width);

  // One full row, which gives a full sparse matrix.
  const std::array<Count, 2> offsets = {0, width};
  const Matrix row{1, width, true, values.data(), all.data(), offsets.data()};
  Reducer alone;
  SparseGram sparse(row, alone);
  sparse.matrix().assign(sparse.sum(ones));
  DenseMatrix dense(width);
  gram_columns(row, ones, 0, dense.values());
  dense.changed();

  const auto by_sparse_factor = [&](LinearSolver wanted) {
    return [&, wanted](Monitor& monitor) {
      std::optional<SparseCholesky> solver;
      {
        const StopScope analysis_runs(nullptr);
        solver.emplace(sparse.matrix(), monitor, wanted);
      }
      solver->solve(system, answer);
    };
  };
  const std::vector<std::function<void(Monitor&)>> kinds = {
      [&](Monitor& monitor) { DenseCholesky(dense, monitor).solve(system, answer); },
      [&](Monitor& monitor) { RowQr(dense, x, ones, alone, monitor).solve(system, answer); },
      [&](Monitor& monitor) { const SparseCholesky analysed(sparse.matrix(), monitor); },
      by_sparse_factor(LinearSolver::cholmod),
      by_sparse_factor(LinearSolver::supernodal),
      [&](Monitor& /*monitor*/) { const SparseGram pattern(row, alone); },
      [&](Monitor& /*monitor*/) { gram_columns(x, ones, 0, dense.values()); }};
  std::vector<Monitor> monitors(kinds.size(), Monitor({.max_time = 0}, alone));
  std::this_thread::sleep_for(std::chrono::milliseconds(300));  // Short work is let finish.
  const ThreadScope scope(2);
  for (std::size_t k = 0; k < kinds.size(); ++k) {
    CAPTURE(k);
    CHECK_FALSE(monitors[k].attempt([&] { kinds[k](monitors[k]); }));
  }
}

}  // namespace
}  // namespace grnm::testing
