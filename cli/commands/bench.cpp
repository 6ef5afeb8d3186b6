#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <grnm/bench.hpp>
#include <grnm/error.hpp>
#include <utility>

#include "inputs.hpp"
#include "outputs.hpp"
#include "report/summary.hpp"
#include "report/text.hpp"
#include "session.hpp"

namespace grnm::cli {
namespace {

constexpr double default_l1_rel = 0.01;

/// One choice from each list of values.
struct Penalty {
  std::string label{};  ///< The choices from the lists that have several.
  std::optional<double> l1{}, l1_rel{}, l2{}, group_l1{}, difference_l1{};

  void set_in(FitOptions& options) const {
    options.l1 = l1.value_or(0);
    options.l1_rel = l1_rel;
    options.l2 = l2.value_or(0);
    options.group_l1 = group_l1.value_or(0);
  }
};

std::vector<Penalty> penalties_of(const RaceSettings& race) {
  std::vector<Penalty> penalties(1);
  bool given = false;
  const auto cross = [&](const char* name, const std::vector<double>& values, auto member) {
    if (values.empty()) return;
    given = true;
    for (const Penalty& others : std::exchange(penalties, {})) {
      for (const double value : values) {
        if (std::ranges::count(values, value) > 1) {
          throw OptionError(fmt::format("the list of {} has {} twice", name, value));
        }
        Penalty& penalty = penalties.emplace_back(others);
        penalty.*member = value;
        if (values.size() > 1) penalty.label += fmt::format(" {}={}", name, value);
      }
    }
  };
  cross("l1", race.l1, &Penalty::l1);
  cross("l1_rel", race.l1_rel, &Penalty::l1_rel);
  cross("l2", race.l2, &Penalty::l2);
  cross("group_l1", race.group_l1, &Penalty::group_l1);
  cross("difference_l1", race.difference_l1, &Penalty::difference_l1);
  if (!given) penalties.front().l1_rel = default_l1_rel;
  return penalties;
}

struct DataSet {
  std::string name;
  std::vector<Path> files;
};

// Files of one name are told apart by their folders.
std::vector<DataSet> data_sets_of(const Settings& settings) {
  if (!settings.race.each) return {{data_name(settings.data), settings.data}};
  std::vector<DataSet> sets;
  for (const Path& file : settings.data) {
    if (std::ranges::count(settings.data, file) > 1) {
      throw OptionError(fmt::format("{} is given twice", file.string()));
    }
    const bool alone = std::ranges::count(settings.data, file.filename(), &Path::filename) == 1;
    sets.push_back({alone ? data_name({file}) : file.string(), {file}});
  }
  return sets;
}

/// The races so far, with what the summary says of their data.
struct Standings {
  struct About {
    std::string text;
    std::int64_t rows, features;
  };

  bool several;  ///< Whether the command line allows for more than one.
  std::vector<Race> races{};
  std::vector<About> about{};
};

Json run_json(const SolverRun& run) {
  Json json;
  json.set("name", run.solver);
  if (run.method) json.set("method", name(*run.method));
  if (run.status) json.set("status", name(*run.status));
  if (!run.message.empty()) json.set("message", run.message);
  const RacePoint& last = run.trace.back();
  return json.set("seconds", run.seconds)
      .set("objective", last.objective)
      .set("gap", last.gap)
      .set("iterations", last.iteration)
      .set("passes", last.passes)
      .set("excess", last.excess)
      .set("finish_seconds", run.finish ? std::optional(run.finish->seconds) : std::nullopt)
      .set("finish_passes", run.finish ? run.finish->passes : std::nullopt)
      .set("repeats", run.finish_seconds);
}

std::string race_json(const Standings& all) {
  const auto one = [&](const Race& race) {
    const auto& about = all.about[&race - all.races.data()];
    Json json;
    add_penalty(json.set("loss", name(race.model.loss)), race.model);
    return json.set("rows", about.rows)
        .set("features", about.features)
        .set_each("solvers", race.runs, run_json)
        .set("problem", race.problem)
        .set("optimum", race.optimum)
        .set("optimum_gap", race.optimum_gap);
  };
  return all.several ? Json().set_each("problems", all.races, one).text()
                     : one(all.races.front()).text();
}

std::string race_text(const Standings& all) {
  std::string text;
  for (std::size_t k = 0; k < all.races.size(); ++k) {
    const Race& race = all.races[k];
    if (all.several) text += field("problem", race.problem);
    text += all.about[k].text + field("penalty", penalty_text(race.model)) +
            field("optimum",
                  fmt::format("{:.12g} (gap {})", race.optimum, gap_text(race.optimum_gap))) +
            "\n" + race_table(race) + (all.several ? "\n" : "");
  }
  if (all.several) text += summary_table(all.races);
  return text;
}

Exit deliver_races(Standings all, const std::vector<OutsideCurve>& outside,
                   const Session& session) {
  const Settings& settings = session.settings;
  for (const std::string& warning : add_curves(all.races, outside)) session.warn(warning);
  for (const Race& race : all.races) {
    for (const std::string& warning : race.warnings) {
      session.warn(all.several ? race.problem + ": " + warning : warning);
    }
    for (const SolverRun& run : race.runs) {
      if (run.status != Status::stalled && run.status != Status::numerical_error) continue;
      session.warn(fmt::format("{}, {}: {}", race.problem, run.solver, run.message));
    }
  }
  Results(session)
      .file(settings.trace, [&] { return trace_csv(all.races); })
      .file(settings.plot, [&] { return race_svg(all.races); })
      .file(settings.race.profile, [&] { return profile_svg(all.races); })
      .write([&] { return race_json(all); }, [&] { return race_text(all); });
  // A solver that runs out of time is a result of the race, not a failure of it.
  return signalled() ? Exit::stopped_short : Exit::done;
}

std::vector<OutsideCurve> read_outside(const RaceSettings& race, bool several) {
  std::vector<OutsideCurve> curves;
  for (const Path& file : race.outside) {
    for (OutsideCurve& curve : read_curves(file)) {
      if (several && curve.problem.empty()) {
        throw Error(
            fmt::format("{}: with several problems, each row must name its own in a "
                        "column \"problem\", as --trace does",
                        file.string()));
      }
      curves.push_back(std::move(curve));
    }
  }
  return curves;
}

// Adds the races on one data set. The watchdog always has those so far to deliver.
void race_on(const DataSet& set, const std::vector<Penalty>& penalties, Standings& all,
             const std::vector<OutsideCurve>& outside, Session& session) {
  Settings& settings = session.settings;
  settings.data = set.files;
  penalties.front().set_in(settings.fit);  // The layout follows it.
  settings.difference_l1 = std::ranges::max(penalties, {}, &Penalty::difference_l1).difference_l1;
  Problem problem(session);
  BenchOptions options = settings.race.options;
  options.progress = [&](std::string_view solver, const RacePoint& at) {
    if (!session.progress.due()) return;
    session.progress.show(fmt::format("{}  {}: iteration {}  excess {:.1e}  {:.1f} s",
                                      printable(options.problem), solver, at.iteration, at.excess,
                                      at.seconds));
  };
  for (const Penalty& penalty : penalties) {
    options.problem = set.name + penalty.label;
    penalty.set_in(problem.options);
    problem.options.difference_l1 = penalty.difference_l1.value_or(problem.options.difference_l1);
    options.finished = [&, place = all.races.size()](const Race& race) {
      {
        const auto lock = session.watchdog.hold();
        all.races.resize(place + 1);
        all.about.resize(place + 1);
        all.races[place] = race;
        all.about[place] = {problem_text(race.model.loss, problem.rows, session),
                            problem.rows.count(), problem.rows.data().x.columns};
      }
      session.watchdog.set_ending(
          [&all, &outside, &session] { return deliver_races(all, outside, session); });
    };
    options.finished(bench(problem.rows.data(), problem.options, options));
    if (signalled()) return;
  }
}

}  // namespace

Exit run_bench(Session& session) {
  const auto penalties = penalties_of(session.settings.race);
  const auto sets = data_sets_of(session.settings);
  Standings all{.several = session.settings.race.each || penalties.size() > 1};
  const auto outside = read_outside(session.settings.race, sets.size() * penalties.size() > 1);
  const auto deliver = [&] { return deliver_races(all, outside, session); };
  try {
    for (const DataSet& set : sets) {
      if (&set == sets.data() || !signalled()) race_on(set, penalties, all, outside, session);
    }
  } catch (...) {  // The races that were run are not lost to a fault in a later file.
    session.watchdog.set_ending({});
    if (!all.races.empty()) session.finish(deliver);
    throw;
  }
  return session.finish(deliver);
}

}  // namespace grnm::cli
