#include "linear/row_qr.hpp"

#include <cmath>
#include <numeric>

#include "matrix/blas.hpp"

// clang-format off
#include "core/private_eigen.hpp"
#include <Eigen/Core>
// clang-format on

// LAPACK's QR of a triangle over a rectangle, and one block of its QR with column pivoting.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
void dtpqrt_(const int*, const int*, const int*, const int*, double*, const int*, double*,
             const int*, double*, const int*, double*, int*);
void dlaqps_(const int*, const int*, const int*, const int*, int*, double*, const int*, int*,
             double*, double*, double*, double*, double*, const int*);
}
// NOLINTEND(readability-identifier-naming)

namespace grnm {
namespace {

// With unit columns, a pivot this small is rounding error. NIST's Filip has one of 1e-9.
constexpr double rank_threshold = 1e-13;

// The share of a right-hand side that may lie outside the range of H by rounding.
constexpr double range_threshold = 1e-6;

// Columns that LAPACK takes at once.
constexpr int qr_block = 32;

// How many steps of this work fit between two stop points.
int steps_at_once(double step_work, int least, int most) {
  return static_cast<int>(std::clamp<double>(5 * cost::long_work / step_work, least, most));
}

// Makes the first rows of `a` a triangle with the same A'A, whose column j was at pivots[j].
std::vector<int> triangulate(Eigen::MatrixXd& a) {
  const auto rows = static_cast<int>(a.rows());
  const auto columns = static_cast<int>(a.cols());
  std::vector<int> pivots(columns);
  std::iota(pivots.begin(), pivots.end(), 0);
  Eigen::VectorXd norms = a.colwise().stableNorm();
  Eigen::VectorXd exact_norms = norms;
  Vector reflectors(columns);
  Vector work(Count{qr_block} * (columns + 1));
  for (int j = 0, done = 0; j < columns; j += done) {
    const int left = columns - j;
    const double column_work = real(rows - j) * left;
    const int block = std::min(steps_at_once(column_work, 1, qr_block), left);
    stop_point(block * column_work);
    const blas::Serial serial;
    dlaqps_(&rows, &left, &j, &block, &done, &a(0, j), &rows, &pivots[j], &reflectors[j], &norms[j],
            &exact_norms[j], work.data(), &work[qr_block], &left);
  }
  return pivots;
}

// The triangle of the weighted rows, taken a tile at a time so that X is never dense in full.
Eigen::MatrixXd triangle_of_rows(const Matrix& x, ConstSpan weights) {
  const int k = x.columns;
  const int tile_rows = steps_at_once(cost::dense_qr(1, k), 8, 1024);
  const int block = std::min(qr_block, k);
  const int no_triangle = 0;
  Eigen::MatrixXd triangle = Eigen::MatrixXd::Zero(k, k);
  Eigen::MatrixXd tile;
  Vector reflectors(Count{block} * k);
  Vector work(reflectors.size());
  for (Count first = 0; first < x.rows; first += tile_rows) {
    const auto count = static_cast<int>(std::min<Count>(tile_rows, x.rows - first));
    stop_point(cost::dense_qr(count, k));
    tile.setZero(count, k);
    for (Count i = first; i < first + count; ++i) {
      const double root = std::sqrt(weights[i]);
      const auto set = [&](Count j, double value) { tile(i - first, j) = root * value; };
      if (x.by_rows) x.for_each(i, set);
      for (Count j = 0; j < k && !x.by_rows; ++j) {
        set(j, x.with_dense_lines([&](const auto& column_at) { return column_at(j)[i]; }));
      }
    }
    const blas::Serial serial;
    int info = 0;
    dtpqrt_(&count, &k, &no_triangle, &block, triangle.data(), &k, tile.data(), &count,
            reflectors.data(), &block, work.data(), &info);
  }
  return triangle;
}

}  // namespace

struct RowQr::Factor {
  Eigen::MatrixXd rows;      // As many as the rank: a triangle, then the dependent columns.
  std::vector<Index> order;  // The variable of each of its columns.
  Vector scales;             // Of each of its columns.

  // Returns whether the dependent columns' equations hold too.
  bool solve(ConstSpan rhs, Span x) const {
    const Count rank = rows.rows();
    Eigen::VectorXd b(rows.cols());
    for (Count j = 0; j < b.size(); ++j) b[j] = scales[j] * rhs[order[j]];
    Eigen::VectorXd v = b.head(rank);
    rows.leftCols(rank).transpose().triangularView<Eigen::Lower>().solveInPlace(v);
    double missed = 0;
    for (Count j = rank; j < b.size(); ++j) missed += std::abs(b[j] - rows.col(j).dot(v));
    rows.leftCols(rank).triangularView<Eigen::Upper>().solveInPlace(v);
    for (Count j = 0; j < rank; ++j) x[order[j]] = scales[j] * v[j];
    return missed <= range_threshold * b.lpNorm<1>();
  }
};

RowQr::RowQr(const Hessian& hessian, const Matrix& x, const Buffer<double>& weights,
             Reducer& reducer, Monitor& monitor)
    : FaceSolver(monitor), hessian_(hessian), x_(x), weights_(weights), reducer_(reducer) {}

RowQr::~RowQr() = default;

double RowQr::cost(const FaceSystem& /*system*/) const {
  return hessian_.product_cost() * hessian_.size();
}

void RowQr::factor(const FaceSystem& system, double least_shift) {
  const Count k = x_.columns;
  const Count size = std::ssize(system.face);
  Eigen::MatrixXd mine;
  monitor().stop_together(cost(system), [&] { mine = triangle_of_rows(x_, weights_); });
  const Vector all = reducer_.gather(Vector(mine.data(), mine.data() + mine.size()));
  const Count data_rows = reducer_.size() * k;

  Eigen::MatrixXd stack = Eigen::MatrixXd::Zero(data_rows + size, size);
  Vector scales(size);
  for (Count place = 0; place < size; ++place) {
    stop_point(4 * real(data_rows));
    const Index j = system.face[place];
    for (Count rank = 0; rank < reducer_.size(); ++rank) {
      std::copy_n(&all[(rank * k + j) * k], k, &stack(rank * k, place));
    }
    const double diagonal = hessian_.diagonal()[j];
    if (system.shift[j] > least_shift * diagonal) {
      stack(data_rows + place, place) = std::sqrt(system.shift[j]);
    }
    scales[place] = diagonal + system.shift[j] > 0 ? 1 / std::sqrt(diagonal + system.shift[j]) : 1;
    stack.col(place) *= scales[place];
  }
  std::vector<int> pivots;
  monitor().stop_together(cost(system), [&] { pivots = triangulate(stack); });

  factor_ = std::make_unique<Factor>();
  Count rank = 0;
  while (rank < size && std::abs(stack(rank, rank)) > rank_threshold) ++rank;
  for (const int pivot : pivots) {
    factor_->order.push_back(system.face[pivot]);
    factor_->scales.push_back(scales[pivot]);
  }
  factor_->rows = stack.topRows(rank).triangularView<Eigen::Upper>();
  stamp_.set(hessian_, system.shift);
  face_.assign(system.face.begin(), system.face.end());
  ++monitor().summary().factorizations;
  spend(cost(system));
}

bool RowQr::solve(const FaceSystem& system, Span x) {
  std::ranges::fill(x, 0.0);
  if (system.face.empty()) return true;
  if (!stamp_.matches(hessian_, system.shift) || !std::ranges::equal(face_, system.face)) {
    factor(system, ignored_shift);
  }
  if (factor_->solve(system.rhs, x)) return true;
  // The loss slopes where it does not curve, as Huber's can, and only the shift bounds the step.
  factor(system, 0);
  std::ranges::fill(x, 0.0);
  factor_->solve(system.rhs, x);
  return true;
}

}  // namespace grnm
