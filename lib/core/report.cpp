#include <fmt/format.h>

#include <grnm/summary.hpp>
#include <ostream>

namespace grnm {

std::ostream& GRNM_ABI::operator<<(std::ostream& out, const Summary& summary) {
  const auto line = [&](std::string_view label, std::string_view text) {
    out << fmt::format("{:<15}{}\n", label, text);
  };
  line("status", name(summary.status));
  if (!summary.message.empty()) line("message", summary.message);
  if (summary.rows > 0) {
    line("data", fmt::format("{} rows, {} features", summary.rows, summary.features));
  }
  line("objective", fmt::format("{:.12g}", summary.objective));
  line("duality gap", summary.gap ? fmt::format("{:.2g}", *summary.gap) : "none");
  line("gradient norm", fmt::format("{:.2g}", summary.gradient_norm));
  if (!summary.multipliers.empty()) line("violation", fmt::format("{:.2g}", summary.infeasibility));
  line("method", name(summary.method));
  line("iterations", fmt::to_string(summary.iterations));
  if (summary.linear_solver != LinearSolver::automatic) {
    line("linear solver",
         fmt::format("{}, {} factorizations", name(summary.linear_solver), summary.factorizations));
  }
  if (summary.passes > 0) line("passes", fmt::format("{:.1f}", summary.passes));
  const Seconds& seconds = summary.seconds;
  line("seconds",
       fmt::format("{:.3f} (evaluation {:.3f}, Hessian {:.3f}, steps {:.3f}, certificates {:.3f})",
                   seconds.total, seconds.evaluation, seconds.hessian, seconds.step,
                   seconds.certificate));
  return out;
}

}  // namespace grnm
