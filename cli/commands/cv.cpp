#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <grnm/error.hpp>
#include <grnm/fit.hpp>

#include "inputs.hpp"
#include "monitor.hpp"
#include "outputs.hpp"
#include "report/plot.hpp"
#include "report/summary.hpp"
#include "report/text.hpp"
#include "session.hpp"

namespace grnm::cli {
namespace {

Plot validation_curve(const CrossValidation& cv, const Settings& settings) {
  Curve curve{"mean \u00B1 std. error"};
  for (std::size_t k = 0; k < cv.grid.size(); ++k) {
    curve.points.push_back({cv.grid[k], cv.mean[k], cv.se[k]});
  }
  const std::string loss = fmt::format("{} loss", name(cv.fit.model.loss));
  return {.title = fmt::format("{}-fold cross-validation on {}", cv.fold_losses.size(),
                               data_name(settings.data)),
          .x = {std::string(name(cv.over)), true},
          .y = {"held-out " + (settings.cv.metric.empty() ? loss : settings.cv.metric)},
          .curves = {curve},
          .marks = {{fmt::format("best: {:.3g}", cv.best), cv.best},
                    {fmt::format("within one s.e.: {:.3g}", cv.one_se), cv.one_se}}};
}

std::string metric_of(const Settings& settings) {
  return settings.cv.metric.empty() ? "loss" : settings.cv.metric;
}

std::string cv_json(const CrossValidation& cv, double seconds, const Rows& rows,
                    const Session& session) {
  const std::string over(name(cv.over));
  Json json;
  json.set("status", name(cv.status))
      .set("loss", name(cv.fit.model.loss))
      .set("folds", cv.fold_losses.size())
      .set("over", over)
      .set("metric", metric_of(session.settings))
      .set(over.c_str(), cv.grid)
      .set("mean", cv.mean)
      .set("se", cv.se)
      .set(("best_" + over).c_str(), cv.best)
      .set((over + "_1se").c_str(), cv.one_se)
      .set("fit", fit_json(cv.fit, rows, session));
  if (!cv.note.empty()) json.set("note", cv.note);
  add_cost(json, {.seconds = {.total = seconds}}, rows, session);
  return json.text();
}

// The two choices, between the ends of the grid; --json and --plot have the whole curve.
std::string cv_text(const CrossValidation& cv, const Rows& rows, const Session& session) {
  const std::string over(name(cv.over));
  const std::string heading = "held-out " + metric_of(session.settings);
  const std::size_t width = heading.size() + 1;
  auto table = fmt::format("{:<9} {:>12} {:>{}} {:>11}\n", "", over, heading, width, "std. error");
  const auto add_row = [&](std::string_view label, double value) {
    const auto k = std::ranges::find(cv.grid, value) - cv.grid.begin();
    table += fmt::format("{:<9} {:>12.6g} {:>{}.7g} {:>11.3g}\n", label, value, cv.mean[k], width,
                         cv.se[k]);
  };
  add_row("largest", std::ranges::max(cv.grid));
  add_row("one-se", cv.one_se);
  add_row("best", cv.best);
  add_row("smallest", std::ranges::min(cv.grid));
  return table + '\n' + field("best " + over, fmt::format("{:g}", cv.best)) +
         field("one-se " + over, fmt::format("{:g}", cv.one_se)) +
         (cv.note.empty() ? "" : field("note", cv.note)) + "\nRefitted on all rows:\n" +
         fit_text(cv.fit, rows, session);
}

Exit deliver_cv(const CrossValidation& cv, double seconds, const Rows& rows,
                const Session& session) {
  const Settings& settings = session.settings;
  Results(session)
      .model(cv.fit)
      .file(settings.predictions,
            [&] { return number_lines(cv.predictions, rows.count(), rows.is_table()); })
      .file(settings.plot, [&] { return to_svg(validation_curve(cv, settings)); })
      .write([&] { return cv_json(cv, seconds, rows, session); },
             [&] { return cv_text(cv, rows, session); });
  if (!cv.warning.empty()) session.warn(cv.warning);
  return verdict(cv.fit.summary, session);
}

CvOptions fold_options(const Rows& rows, const Session& session) {
  const Settings& settings = session.settings;
  const std::span<const std::int64_t> queries = rows.data().queries;
  CvOptions options = settings.cv;
  if (!settings.fold_of_row.empty()) {
    std::vector<double> labels = rows.labels(settings.fold_of_row).numbers;
    // A deleted row of a table has no label.
    for (double& label : labels) label = std::isnan(label) ? HUGE_VAL : label;
    const auto folds = ranks_of<double>(labels);
    options.fold_of_row.assign(folds.begin(), folds.end());
  } else if (settings.folds_by_query) {
    const auto lacking = std::ranges::find_if(queries, [](std::int64_t id) { return id < 0; });
    if (queries.empty() || lacking != queries.end()) {
      throw Error(fmt::format("--fold-of-row qid: row {} (counted from 0) has no qid",
                              lacking - queries.begin()));
    }
    const auto clusters = ranks_of(queries);
    options.clusters.assign(clusters.begin(), clusters.end());
  } else if (!queries.empty()) {
    session.warn(
        "the rows have a qid, but random folds split each query, which flatters the "
        "held-out score: use --fold-of-row qid");
  }
  return options;
}

}  // namespace

Exit run_cv(Session& session) {
  const Problem problem(session);
  PathOptions points = session.settings.path;
  points.progress = count_fits(session.progress, "cross-validating");
  const CvOptions folds = fold_options(problem.rows, session);
  const Stopwatch stopwatch;
  auto cv = cross_validate(problem.rows.data(), problem.options, points, folds);
  set_names(cv.fit.model, problem.rows.data().names);
  return session.finish([&] { return deliver_cv(cv, stopwatch.seconds(), problem.rows, session); });
}

}  // namespace grnm::cli
