#include "report/path.hpp"

#include <fmt/format.h>

#include <grnm/fit.hpp>

#include "inputs.hpp"
#include "monitor.hpp"
#include "outputs.hpp"
#include "report/summary.hpp"
#include "report/text.hpp"
#include "session.hpp"

namespace grnm::cli {
namespace {

// The costs added up, with the status of the last fit that stopped short.
Summary overall(const std::vector<Fit>& fits, Strength over) {
  Summary all{.status = Status::converged};
  for (const auto& [model, summary] : fits) {
    all.seconds.total += summary.seconds.total;
    all.rounds += summary.rounds;
    all.bytes_sent += summary.bytes_sent;
    if (summary.status == Status::converged) continue;
    all.status = summary.status;
    all.message =
        fmt::format("at {} = {:g}, {}", name(over), strength_of(model, over), summary.message);
  }
  return all;
}

std::string path_json(const std::vector<Fit>& fits, const Rows& rows, const Session& session) {
  const Summary all = overall(fits, runs_over(session.settings.path));
  Json json;
  json.set("status", name(all.status))
      .set("loss", name(fits.back().model.loss))
      .set("method", name(fits.back().summary.method))
      .set("rows", rows.count())
      .set("features", rows.data().x.columns)
      .set_each("l1", fits, [](const Fit& fit) { return fit.model.l1; })
      .set_each("l2", fits, [](const Fit& fit) { return fit.model.l2; })
      .set_each("group_l1", fits, [](const Fit& fit) { return fit.model.group_l1; })
      .set_each("difference_l1", fits, [](const Fit& fit) { return fit.model.difference_l1; })
      .set_each("difference_l2", fits, [](const Fit& fit) { return fit.model.difference_l2; })
      .set_each("objective", fits, [](const Fit& fit) { return fit.summary.objective; })
      .set_each("gap", fits, [](const Fit& fit) { return fit.summary.gap; })
      .set_each("nonzeros", fits, [](const Fit& fit) { return nonzeros(fit.model); })
      .set_each("iterations", fits, [](const Fit& fit) { return fit.summary.iterations; })
      .set_each("statuses", fits, [](const Fit& fit) { return name(fit.summary.status); });
  add_cost(json, all, rows, session);
  return json.text();
}

std::string path_text(const std::vector<Fit>& fits, const Rows& rows, const Session& session) {
  const Strength over = runs_over(session.settings.path);
  auto table = fmt::format("{:>12} {:>9} {:>17} {:>8} {:>11}  {}\n", name(over), "nonzeros",
                           "objective", "gap", "iterations", "status");
  for (const auto& [model, summary] : fits) {
    table += fmt::format("{:>12.5e} {:>9} {:>17.10g} {:>8} {:>11}  {}\n", strength_of(model, over),
                         nonzeros(model), summary.objective, gap_text(summary.gap),
                         summary.iterations, name(summary.status));
  }
  return table + '\n' + problem_text(fits.back().model.loss, rows, session) +
         field("method", name(fits.back().summary.method)) +
         cost_text(overall(fits, over), rows, session);
}

Exit deliver_path(const std::vector<Fit>& fits, const Rows& rows, const Monitor& monitor,
                  const Session& session) {
  const Settings& settings = session.settings;
  const Strength over = runs_over(settings.path);
  Results results(session);
  monitor.add_trace(results.model(fits.back()));
  results.file(settings.coefficients, [&] { return coefficients_csv(fits, over); })
      .file(settings.plot, [&] { return to_svg(path_plot(fits, over, data_name(settings.data))); })
      .write([&] { return path_json(fits, rows, session); },
             [&] { return path_text(fits, rows, session); });
  return verdict(overall(fits, over), session);
}

}  // namespace

Exit run_path(Session& session) {
  Problem problem(session);
  const Rows& rows = problem.rows;
  std::vector<Fit> fits;
  Monitor monitor(session, rows, [&](const Fit& best) {
    // The last point says that the path was cut short, even if it was finished.
    if (monitor.has_iterate()) fits.push_back(best);
    fits.back().summary.status = best.summary.status;
    fits.back().summary.message = best.summary.message;
    return deliver_path(fits, rows, monitor, session);
  });
  problem.options.callback = [&](const Iteration& iterate) {
    monitor.observe(iterate);
    return true;
  };
  PathOptions points = session.settings.path;
  points.progress = count_fits(session.progress, "path");
  points.finished = [&](const Fit& fit) {
    if (!session.leads) return;
    const auto lock = session.watchdog.hold();
    if (!fits.empty()) set_names(fits.back().model, {});  // The last has them for all.
    set_names(fits.emplace_back(fit).model, rows.data().names);
    monitor.drop_iterate();
  };
  path(rows.data(), problem.options, points);
  return session.finish([&] { return deliver_path(fits, rows, monitor, session); });
}

}  // namespace grnm::cli
