#include "regression/capabilities.hpp"

#include <fmt/format.h>

#include <grnm/error.hpp>

namespace grnm {

std::string_view name(Need need) {
  constexpr std::array<std::string_view, static_cast<std::size_t>(Need::count)> names = {
      "constraints",
      "differences",
      "the quantile loss",
      "the hinge loss",
      "the cox loss",
      "the multinomial loss",
      "several outputs",
      "group_l1",
      "difference_l2",
      "c1",
      "p",
      "step_l1",
      "accelerated",
      "several MPI processes",
      "cross-validation",
      "ista",
      "fista",
      "cd",
      "prox-newton",
      "admm",
      "saga",
      "a choice of linear_solver",
      "the linear solver cholmod",
      "the linear solver supernodal",
      "the linear solver qr",
      "dropping separated rows",
      "a path",
      "largest_l1"};
  return names.at(static_cast<std::size_t>(need));
}

const std::vector<Refusal>& refusals() {
  using enum Need;
  static const std::vector<Need> interior = {constraints, differences, quantile, hinge};
  static const std::vector<Need> proximal = {ista, fista, cd, prox_newton, admm, saga};
  static const std::vector<Refusal> table = {
      // What the interior point method does not take, when these call for it.
      {interior, proximal, "{} cannot be used with the solver {}"},
      {interior, {c1, step_l1, accelerated, qr, processes, cox}},
      {{group_l1}, interior},
      // What the proximal methods do not take.
      {{difference_l2, processes, c1, p, step_l1, chosen_linear_solver},
       proximal,
       "a fit with {} needs the newton solver, not {}"},
      {{group_l1},
       {cd, prox_newton, admm, saga},
       "{} cannot be used with the {} solver: use newton, fista or ista"},
      {{cox}, {cd, prox_newton, saga}, "{} needs the newton, ista, fista or admm solver, not {}"},
      {{several_outputs},
       {cd, prox_newton, saga},
       "{} need the newton, ista, fista or admm solver, not {}"},
      // What Newton's method does not take.
      {{group_l1}, {c1}, "{} cannot be used with the exact mode ({})"},
      {{group_l1}, {step_l1}},
      {{multinomial},
       {cholmod, supernodal, qr},
       "{} takes the linear solvers auto, dense and cg, not {}"},
      {{cox, difference_l2}, {qr}},
      {{cox, cross_validation}, {processes}, "{} runs in one process, not in {}"},
      // With these losses a diverging weight may fit a part of a row, and leave the rest.
      {{separated}, {multinomial, cox}},
      {{separated}, {processes, path, cross_validation, largest_l1}},
  };
  return table;
}

Needs::Needs(const Data& data, const FitOptions& options, const Strengths& strengths) {
  using enum Need;
  const auto if_loss = [&](Need need, Loss loss) { add(need, options.loss == loss); };
  const auto if_solver = [&](Need need, Solver solver) { add(need, options.solver == solver); };
  const auto if_linear = [&](Need need, LinearSolver own) {
    add(need, options.linear_solver == own);
  };
  add(constraints, has_rows(options.constraints)).add(differences, strengths.difference_l1 != 0);
  if_loss(quantile, Loss::quantile);
  if_loss(hinge, Loss::hinge);
  if_loss(cox, Loss::cox);
  if_loss(multinomial, Loss::multinomial);
  add(several_outputs, data.outputs > 1).add(group_l1, strengths.group_l1 > 0);
  add(difference_l2, strengths.difference_l2 != 0).add(c1, options.c1.has_value());
  add(p, options.p != 2).add(step_l1, options.step_l1 != 0);
  add(processes, Reducer(options.communicator).distributed());
  if_solver(ista, Solver::ista);
  if_solver(fista, Solver::fista);
  if_solver(cd, Solver::cd);
  if_solver(prox_newton, Solver::prox_newton);
  if_solver(admm, Solver::admm);
  if_solver(saga, Solver::saga);
  add(chosen_linear_solver, options.linear_solver != LinearSolver::automatic);
  if_linear(cholmod, LinearSolver::cholmod);
  if_linear(supernodal, LinearSolver::supernodal);
  if_linear(qr, LinearSolver::qr);
  add(separated, options.separated == Separated::drop);
}

Needs::Needs(const MinimizeOptions& options) {
  using enum Need;
  add(constraints, has_rows(options.constraints)).add(differences, options.difference_l1 != 0);
  add(c1, options.c1.has_value()).add(step_l1, options.step_l1 != 0);
  add(accelerated, options.accelerated);
}

void Needs::require_supported() const {
  const auto asked = [&](Need need) { return needs_.test(static_cast<std::size_t>(need)); };
  for (const auto& [these, those, message] : refusals()) {
    const auto first = std::ranges::find_if(these, asked);
    const auto second = std::ranges::find_if(those, asked);
    if (first == these.end() || second == those.end()) continue;
    throw OptionError(fmt::format(fmt::runtime(message), name(*first), name(*second)));
  }
}

}  // namespace grnm
