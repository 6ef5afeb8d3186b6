#include "objective/screen.hpp"

#include "core/tune.hpp"
#include "matrix/products.hpp"

namespace grnm {
namespace {

// A variable whose gradient is below this share of its l1 seldom joins the support next.
const double near_share = tune("NEAR", 0.7);

}  // namespace

Screen::Screen(const Problem& problem)
    : problem_(problem),
      gradients_(problem.variable_count()),
      theta_(problem.null_slope().begin(), problem.null_slope().end()),
      member_(problem.variable_count()) {
  std::ranges::copy(problem.columns().products(), gradients_.begin());
  centre(0, theta_);
  read_all(theta_, 1);
}

void Screen::set_members(Indices variables) {
  for (const Index variable : members_) {
    member_[variable] = 0;
    if (!read_at_.empty()) read_at_[variable] = -infinity;  // Not read while it was a member.
  }
  members_.assign(variables.begin(), variables.end());
  for (const Index variable : members_) member_[variable] = 1;
}

void Screen::centre(int output, ConstSpan theta) {
  const Count rows = problem_.rows().count();
  const Span mine = Span(gradients_).subspan(Count{output} * problem_.stride(), problem_.stride());
  mine.back() = 0;
  const ConstSpan centres = problem_.columns().centres();
  if (centres.empty()) return;
  const double total = problem_.reducer().sum(simd::sum(theta.data() + output * rows, rows));
  simd::add_scaled(-total, centres, mine);
}

void Screen::read_all(ConstSpan theta, int first_output) {
  const Matrix& x = problem_.x();
  for (int c = first_output; c < problem_.rows().outputs(); ++c) {
    const Span mine = Span(gradients_).subspan(Count{c} * problem_.stride(), x.columns);
    multiply_transposed(x, theta.subspan(Count{c} * x.rows, x.rows), mine);
    problem_.reducer().sum(mine);
    centre(c, theta);
  }
}

void Screen::read_doubtful(ConstSpan theta) {
  const Index n = problem_.x().columns;
  const ConstSpan norms = problem_.columns().norms();
  const bool uniform = problem_.uniform();
  Buffer<Index> doubtful(n + 1);
  std::size_t count = 0;
  for (Index j = 0; j < n; ++j) {
    const double l1 = uniform ? problem_.l1() : problem_.term(j).l1;
    const bool safe = std::abs(gradients_[j]) + norms[j] * (travelled_ - read_at_[j]) <= l1;
    doubtful[count] = j;
    count += static_cast<std::size_t>(!safe) & static_cast<std::size_t>(member_[j] == 0);
  }
  doubtful.resize(count);
  dot_lines(problem_.x(), doubtful, theta, gradients_);
  const double total = simd::sum(theta.data(), std::ssize(theta));
  for (const Index j : doubtful) {
    gradients_[j] -= total * problem_.columns().centre(j);
    read_at_[j] = travelled_;
  }
}

void Screen::move_to(ConstSpan theta) {
  simd::add_scaled(-1, theta, theta_);
  const double distance = problem_.rows().norm(theta_);
  theta_.assign(theta.begin(), theta.end());
  // Rows cannot skip a column, and processes would have to agree on which to skip.
  const bool can_skip =
      !problem_.x().by_rows && problem_.rows().outputs() == 1 && !problem_.reducer().distributed();
  if (can_skip && std::isfinite(distance + travelled_)) {
    if (read_at_.empty()) read_at_.resize(problem_.stride());
    travelled_ += distance * (1 + 1e-9) + 4 * epsilon * travelled_;  // Rounded up.
    read_doubtful(theta);
  } else if (distance != 0 || can_skip) {
    travelled_ = infinity;
    read_all(theta, 0);
  }
  scan();
}

void Screen::scan() {
  suspects_.clear();
  const double threshold = problem_.uniform() ? near_share * problem_.l1() : -1;
  for (Index variable = 0; variable < problem_.variable_count(); ++variable) {
    const double g = gradients_[variable];
    if (std::abs(g) <= threshold || member_[variable] != 0) continue;
    if (problem_.is_intercept(variable) || problem_.norm(variable) == 0) continue;
    if (threshold < 0) {
      const Term term = problem_.term(variable);
      if (term.violation(g) <= (near_share - 1) * term.l1) continue;
    }
    suspects_.push_back({variable, g});
  }
}

}  // namespace grnm
