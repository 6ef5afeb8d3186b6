#pragma once

#include "penalty/group_lasso.hpp"
#include "problem/problem.hpp"

namespace grnm {

/// Values for some variables; the others are zero.
struct Coefficients {
  std::vector<Index> variables{};
  Vector values{};
};

/// The strengths of the penalty in one fit.
struct Strengths {
  double l1 = 0;
  double l2 = 0;
  double group_l1 = 0;
  double difference_l1 = 0;
  double difference_l2 = 0;
};

/// A Problem with one choice of the strengths: what one fit minimises. It is cheap to copy.
/// An infinite l1 or group_l1 holds the variables that it penalises as near zero as bounds allow,
/// and leaves out the coupling. An infinite difference_l1 makes constraints of the differences.
class Regularization {
 public:
  Regularization(const Problem& problem, const Strengths& strengths)
      : Regularization(problem, strengths.l1, strengths.l2, strengths.group_l1) {
    difference_l1_ = strengths.difference_l1;
    difference_l2_ = strengths.difference_l2;
  }
  Regularization(const Problem& problem, double l1, double l2, double group_l1 = 0)
      : problem_(&problem), l1_(l1), l2_(l2), group_l1_(group_l1) {}

  [[nodiscard]] const Problem& problem() const { return *problem_; }
  [[nodiscard]] double l1() const { return l1_; }
  [[nodiscard]] double l2() const { return l2_; }
  [[nodiscard]] double group_l1() const { return group_l1_; }
  [[nodiscard]] double difference_l2() const { return difference_l2_; }
  [[nodiscard]] bool smoothed() const { return difference_l2_ > 0; }
  [[nodiscard]] bool has_gap() const {
    return l1_ > 0 || l2_ > 0 || group_l1_ > 0 || smoothed() || problem_->bounded() ||
           needs_interior();
  }

  /// Whether constraints or differences tie the weights together.
  [[nodiscard]] bool coupled() const {
    return !holds() && (difference_l1_ > 0 || has_rows(problem_->options().constraints));
  }

  /// Whether it has kinks that are not in single variables, as only an interior point method takes.
  [[nodiscard]] bool needs_interior() const {
    return coupled() || problem_->traits().piecewise_linear;
  }

  /// Whether the penalty has the norms of groups, beside its terms.
  [[nodiscard]] bool grouped() const { return group_l1_ > 0 && group_l1_ < infinity; }

  /// What multiplies this group's norm.
  [[nodiscard]] double group_strength(Index group) const {
    return std::min(group_l1_ * problem_->groups().factor(group),
                    std::numeric_limits<double>::max());
  }

  /// The norm of what l1 leaves of gradient(variable) in a penalised group, over its strength.
  /// The group can stay at zero unless that is above 1. Unless `with_signs`, only the sizes of the
  /// gradients are known, so that no bound can be seen to hold one.
  template <class Gradient>
  [[nodiscard]] double group_load(Index group, const Gradient& gradient,
                                  bool with_signs = true) const {
    const bool bounded = with_signs && problem_->bounded();
    const double size = norm_of([&](const auto& visit) {
      problem_->for_each_variable(group, [&](Index variable) {
        const Index j = problem_->column(variable);
        const double l1 = l1_ > 0 ? l1_ * problem_->l1_factor(j) : 0;
        const double g = gradient(variable);
        const double pull = bounded ? problem_->bounds(j).excess_at_zero(g) : std::abs(g);
        visit(std::max(pull - l1, 0.0) / problem_->scale(j));
      });
    });
    return size / group_strength(group);
  }

  /// All that can matter, increasing.
  [[nodiscard]] std::vector<Index> all_variables() const;

  /// Whether all columns have the term {l1(), l2()}.
  [[nodiscard]] bool uniform() const { return problem_->uniform() && !holds(); }
  [[nodiscard]] Term term(Index variable) const {
    if (problem_->is_intercept(variable)) return {};
    return uniform() ? Term{l1_, l2_} : column_term(problem_->column(variable));
  }

  /// The penalty on these variables.
  [[nodiscard]] std::unique_ptr<const Penalty> on(Indices variables) const;

  [[nodiscard]] Coupling coupling(Indices variables) const {
    return coupled() ? problem_->coupling().on(variables, difference_l1_) : Coupling();
  }

  /// A start within the bounds: the model's weights, if there is one, or else the intercepts alone.
  [[nodiscard]] Coefficients start(const Model* model) const;

  /// The model in the caller's terms: the solvers' intercept belongs to the centred columns and
  /// the shifted y.
  [[nodiscard]] Model model(Indices variables, ConstSpan values) const;

 private:
  [[nodiscard]] bool holds() const { return l1_ == infinity || group_l1_ == infinity; }
  [[nodiscard]] Term column_term(Index j) const;
  [[nodiscard]] std::unique_ptr<const Penalty> with_groups(ElasticNet terms,
                                                           Indices variables) const;

  const Problem* problem_;
  double l1_;
  double l2_;
  double group_l1_;
  double difference_l1_ = 0;
  double difference_l2_ = 0;
};

}  // namespace grnm
