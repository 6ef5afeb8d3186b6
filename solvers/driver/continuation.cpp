// The part of Driver that reaches a tiny l1 by way of larger ones.

#include "driver/driver.hpp"

namespace grnm {
namespace {

// Continuation: an l1 this far below the largest gradient is reached in stages, each of which
// lowers it by at most `stage_fall` and is solved to `stage_tol`.
constexpr double distant_l1 = 100;
constexpr double stage_fall = 20;
constexpr double stage_tol = 0.1;

// A working set with less than this share of zeros is full.
constexpr double full_set_zeros = 0.15;

// A set this small against the rows is far from singular, and is full only because it must grow.
constexpr double least_set_per_row = 0.05;

}  // namespace

// Far above its l1, a wide fit fills its faces until they are singular, and then empties them one
// variable at a time. The sign of that is a working set with hardly a zero left in it.
bool Driver::needs_continuation() const {
  const Regularization& own = function_.regularization();
  const bool applies = monitor_.tuning().continuation && traits_.method == Method::newton &&
                       problem_.x().columns > problem_.total_rows() &&
                       own.l2() < own.l1() + own.group_l1();
  if (!applies || continued_) return false;
  const double size = real(point_.x.size());
  if (size < least_set_per_row * real(problem_.total_rows())) return false;
  if (real(std::ranges::count(point_.x, 0.0)) > full_set_zeros * size) return false;
  const double distance = working_set_.distance_outside();
  return distance > distant_l1 && distance < 1 / epsilon;
}

// Goes through larger values of l1, at which the support stays small, and returns to the fit's own.
void Driver::approach() {
  continued_ = true;
  const Regularization target = function_.regularization();
  const double distance = working_set_.distance_outside();
  const auto stages = static_cast<int>(std::ceil(std::log(distance) / std::log(stage_fall)));
  target_tol_ = std::exchange(options_.tol, std::max(options_.tol, stage_tol));
  target_ = target;
  for (int left = stages - 1; left > 0; --left) {
    const double factor = std::pow(distance, real(left) / stages);
    function_.change_penalty(
        {problem_, factor * target.l1(), target.l2(), factor * target.group_l1()}, point_);
    take_penalty();
    if (iterate() != Status::converged) break;
  }
  leave_stages();
  take_penalty();
}

void Driver::leave_stages() {
  function_.change_penalty(*std::exchange(target_, std::nullopt), point_);
  options_.tol = target_tol_;
  proof_.judge.forget_bound();
}

}  // namespace grnm
