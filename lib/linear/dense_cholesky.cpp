#include "linear/dense_cholesky.hpp"

#include <cmath>

#include "linear/cholesky_block.hpp"

namespace grnm {

std::vector<char> DenseCholesky::members(Indices face) const {
  std::vector<char> result(held_.size());
  for (const Index j : face) result[j] = 1;
  return result;
}

double DenseCholesky::update_cost(const FaceSystem& system) const {
  if (!stamp_.matches(hessian_, system.shift)) return infinity;
  const auto wanted = members(system.face);
  double work = 0;
  double kept = 0;
  for (std::size_t place = order_.size(); place-- > 0;) {
    if (wanted[order_[place]] != 0) {
      ++kept;
    } else {
      work += cost::dense_removal(real(place), kept);
    }
  }
  return work + cost::dense_factor(real(system.face.size())) - cost::dense_factor(kept);
}

double DenseCholesky::cost(const FaceSystem& system) const {
  const double size = real(system.face.size());
  return std::min(update_cost(system), cost::dense_factor(size)) + cost::dense_solve(size);
}

double DenseCholesky::least_pivot() const {
  double least = 1;
  for (Count place = 0; place < std::ssize(order_); ++place) {
    const double diagonal = hessian_.diagonal()[order_[place]];
    if (diagonal > 0) least = std::min(least, square(factor_[place * stride_ + place]) / diagonal);
  }
  return least;
}

void DenseCholesky::reserve(Index size) {
  if (size <= stride_) return;
  // Room to grow, and a stride that does not map every column to the same cache sets.
  const Index stride = (std::min(size + size / 4, hessian_.size()) + 15) / 16 * 16 + 8;
  Buffer<double> larger(Count{stride} * stride);
  const Count held = std::ssize(order_);
  for (Count j = 0; j < held; ++j) std::copy_n(column(j) + j, held - j, &larger[j * stride + j]);
  factor_ = std::move(larger);
  stride_ = stride;
}

// Rotates the leaving column into those after it, which move up and left by one on the way.
void DenseCholesky::remove(Index place) {
  const Count size = std::ssize(order_);
  for (Count j = 0; j < place; ++j) {
    std::copy(column(j) + place + 1, column(j) + size, column(j) + place);
  }
  stop_point(cost::dense_removal(place, real(size - place)));
  work_.resize(size);
  std::copy(column(place) + place + 1, column(place) + size, work_.begin() + place + 1);
  for (Count j = place + 1; j < size; ++j) {
    const double pivot = column(j)[j];
    const double length = std::sqrt(pivot * pivot + work_[j] * work_[j]);
    simd::rotate(pivot / length, work_[j] / length, column(j) + j, column(j - 1) + j - 1, &work_[j],
                 size - j);
  }
  held_[order_[place]] = 0;
  order_.erase(order_.begin() + place);
}

// Borders the factor with the variables of the face that it lacks.
bool DenseCholesky::append(const FaceSystem& system) {
  const auto old = static_cast<Index>(order_.size());
  const auto size = static_cast<Index>(system.face.size());
  if (size == old) return true;
  reserve(size);
  for (const Index j : system.face) {
    if (std::exchange(held_[j], 1) == 0) order_.push_back(j);
  }
  work_.resize(size);
  for (Index place = old; place < size; ++place) {
    stop_point(4.0 * size);
    const Index j = order_[place];
    hessian_.column(j, order_, work_.data());
    for (Index before = 0; before < old; ++before) column(before)[place] = work_[before];
    std::copy(work_.begin() + place, work_.end(), column(place) + place);
    column(place)[place] += system.shift[j];
  }
  const Index added = size - old;
  const blas::Out l{factor_.data(), stride_};
  blas::solve_right(added, old, l, l.at(old, 0));
  blas::subtract_square(added, added, old, l.at(old, 0), l.at(old, old));
  return blas::cholesky(added, l.at(old, old));
}

bool DenseCholesky::prepare(const FaceSystem& system) {
  const auto size = static_cast<Index>(system.face.size());
  const double work = update_cost(system);
  if (work > cost::dense_factor(size)) {
    order_.clear();
    std::ranges::fill(held_, 0);
    stamp_.set(hessian_, system.shift);
    ++monitor().summary().factorizations;
  }
  const auto wanted = members(system.face);
  bool positive = false;
  monitor().stop_together(std::min(work, cost::dense_factor(size)), [&] {
    for (auto place = static_cast<Index>(order_.size()); place-- > 0;) {
      if (wanted[order_[place]] == 0) remove(place);
    }
    positive = append(system);
  });
  if (!positive) stamp_.clear();
  return positive;
}

bool DenseCholesky::solve(const FaceSystem& system, Span x) {
  spend(cost(system));
  if (!prepare(system)) return false;
  solve_with_last_factor(system.rhs, x);
  return true;
}

void DenseCholesky::solve_with_last_factor(ConstSpan rhs, Span x) {
  const auto size = static_cast<Index>(order_.size());
  work_.resize(size);
  for (Index j = 0; j < size; ++j) work_[j] = rhs[order_[j]];
  solve_cholesky(size, {factor_.data(), stride_}, work_.data());
  std::ranges::fill(x, 0.0);
  for (Index j = 0; j < size; ++j) x[order_[j]] = work_[j];
}

}  // namespace grnm
