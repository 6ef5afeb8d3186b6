#include "driver/predictor.hpp"

namespace grnm {
namespace {

// The secant is followed for at most this many times its own length.
constexpr double furthest_prediction = 2;

// A path moves the strengths along a line, and their sum tells how far.
double strength_of(const Regularization& regularization) {
  return regularization.l1() + regularization.l2() + regularization.group_l1() +
         regularization.difference_l2();
}

void stop_groups_at_zero(const GroupLasso& penalty, ConstSpan x, Span guess) {
  for (const auto& group : penalty.groups()) {
    double along = 0;
    for (const Index j : group.places) along += x[j] * guess[j] * square(penalty.scale(j));
    if (along >= 0) continue;
    for (const Index j : group.places) guess[j] = penalty.separable().term(j).nearest_zero();
  }
}

}  // namespace

Vector Predictor::predict(const FiniteSum& function, ConstSpan x, const Regularization& next) {
  const Indices variables = function.variables();
  const double last = strength_of(function.regularization());
  const double ahead =
      weights_.empty() || last == strength_ ? 0 : (strength_of(next) - last) / (last - strength_);
  const ElasticNet& terms = function.penalty().separable();
  Vector guess;
  if (ahead > 0 && ahead <= furthest_prediction) guess.assign(x.begin(), x.end());
  for (Index j = 0; j < std::ssize(guess); ++j) {
    const Term term = terms.term(j);
    if (!terms.is_free(j, x[j])) continue;
    const double move = ahead * (x[j] - weights_[variables[j]]);
    const bool crosses = term.l1 > 0 && (x[j] + move) * x[j] < 0;
    guess[j] = term.moved(x[j], crosses ? -x[j] : move);
  }
  const GroupLasso* grouped = function.penalty().grouped();
  if (grouped != nullptr && !guess.empty()) stop_groups_at_zero(*grouped, x, guess);
  strength_ = last;
  weights_.assign(function.problem().variable_count(), 0.0);
  for (std::size_t j = 0; j < x.size(); ++j) weights_[variables[j]] = x[j];
  return guess;
}

}  // namespace grnm
