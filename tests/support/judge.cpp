#include "support/judge.hpp"

#include <fmt/format.h>

#include "support/reference.hpp"

namespace grnm::testing {

Review review(const Sample& sample, const FitOptions& options, const Fit& fit) {
  const Summary& summary = fit.summary;
  const bool converged = summary.status == Status::converged;
  if (converged != summary.message.empty()) return {"the message does not suit the status"};
  if (converged && summary.gap > options.tol) return {"converged with a gap above tol"};
  if (summary.gap && !(*summary.gap >= 0 && *summary.gap <= 1)) return {"a gap outside 0 to 1"};

  Reference reference(sample, options, fit.model);
  if (!reference.feasible()) return {"a weight outside its bounds"};
  if (summary.status == Status::infeasible) {
    const bool proved =
        is_farkas_certificate(summary.multipliers, options.constraints, reference.coupling().lower,
                              reference.coupling().upper, static_cast<int>(fit.model.outputs()));
    return {proved ? "" : "infeasible, but the multipliers do not prove it"};
  }
  if (converged && reference.violation() > 1e-9) {
    return {fmt::format("converged with a violation of {:g}", reference.violation())};
  }
  if (summary.status == Status::no_minimum && !reference.has_recession_direction()) {
    return {"no_minimum, but there is no direction of recession"};
  }
  const double objective = reference.objective();
  const double rounding = reference.rounding() + 1e-13 * std::abs(objective);
  if (summary.objective != objective && !(std::abs(summary.objective - objective) <= rounding)) {
    return {fmt::format("the objective is {}, not {}", objective, summary.objective)};
  }
  const double claimed = summary.gap.value_or(converged ? options.tol : 1);
  if (claimed == 1) return {};
  // A fit that is exact to rounding has converged, with no gap or one of 0: see
  // docs/certificate.md.
  const double roundings = !summary.gap ? 64 : (claimed == 0 ? 256 : 1);
  const double size = objective - reference.floor();
  const double best = reference.minimise();
  if (objective - best > claimed * size + roundings * rounding) {
    return {fmt::format("{} with a gap of {:g}, but {} falls by {:g} of itself",
                        name(summary.status), claimed, objective, 1 - best / objective)};
  }
  return {.matched = !converged || claimed == 0 || best - objective <= 1e-9 * size + 4 * rounding};
}

bool is_settled(const Summary& summary) {
  return summary.status == Status::converged || summary.status == Status::no_minimum ||
         summary.status == Status::infeasible ||
         summary.message.find("fitted to rounding") != std::string::npos;
}

std::string fault(const Sample& sample, const FitOptions& options, const Fit& fit) {
  if (fit.summary.status == Status::converged) return untruth(sample, options, fit);
  return fmt::format("{} after {} iterations at {}, with a gap of {:g}", name(fit.summary.status),
                     fit.summary.iterations, fit.summary.objective, fit.summary.gap.value_or(NAN));
}

}  // namespace grnm::testing
