#include <grnm/fit.hpp>

#include "inputs.hpp"
#include "monitor.hpp"
#include "outputs.hpp"
#include "report/summary.hpp"
#include "session.hpp"

namespace grnm::cli {
namespace {

Exit deliver(const Fit& fit, const Rows& rows, const Monitor& monitor, const Session& session) {
  save(fit, session.settings);
  monitor.write_trace();
  if (session.settings.json) {
    print(fit_json(fit, rows, session).text());
  } else {
    session.summarise(fit_text(fit, rows, session));
  }
  return verdict(fit.summary, session);
}

}  // namespace

Exit run_fit(Session& session) {
  Problem problem(session);
  const Rows& rows = problem.rows;
  Monitor monitor(session, rows,
                  [&](const Fit& best) { return deliver(best, rows, monitor, session); });
  problem.options.callback = [&](const Iteration& iterate) {
    monitor.observe(iterate);
    if (session.progress.due()) session.progress.show(describe(iterate));
    return true;
  };
  const Fit result = fit(rows.data(), problem.options);
  return session.finish([&] { return deliver(result, rows, monitor, session); });
}

}  // namespace grnm::cli
