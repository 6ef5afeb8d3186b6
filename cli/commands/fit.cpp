#include <grnm/fit.hpp>

#include "inputs.hpp"
#include "monitor.hpp"
#include "outputs.hpp"
#include "report/summary.hpp"
#include "session.hpp"

namespace grnm::cli {
namespace {

void name_diverging(Fit& fit) {
  constexpr std::size_t most = 10;
  Summary& summary = fit.summary;
  if (fit.model.columns.empty() || summary.diverging.empty()) return;
  const std::vector<std::string> names = feature_names(fit.model);
  for (std::size_t k = 0; k < std::min(summary.diverging.size(), most); ++k) {
    summary.message +=
        (k == 0 ? ". The columns at fault: " : ", ") + names[summary.diverging[k] - 1];
  }
  if (summary.diverging.size() > most) summary.message += ", ...";
}

Exit deliver_fit(const Fit& fit, const Rows& rows, const Monitor& monitor, const Session& session) {
  Results results(session);
  monitor.add_trace(results.model(fit));
  results.write([&] { return fit_json(fit, rows, session).text(); },
                [&] { return fit_text(fit, rows, session); });
  return verdict(fit.summary, session);
}

}  // namespace

Exit run_fit(Session& session) {
  Problem problem(session);
  const Rows& rows = problem.rows;
  Monitor monitor(session, rows,
                  [&](const Fit& best) { return deliver_fit(best, rows, monitor, session); });
  problem.options.callback = [&](const Iteration& iterate) {
    monitor.observe(iterate);
    if (session.progress.due()) session.progress.show(describe(iterate));
    return true;
  };
  Fit result = fit(rows.data(), problem.options);
  set_names(result.model, rows.data().names);
  name_diverging(result);
  return session.finish([&] { return deliver_fit(result, rows, monitor, session); });
}

}  // namespace grnm::cli
