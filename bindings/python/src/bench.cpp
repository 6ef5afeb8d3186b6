#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/pair.h>

#include <cmath>
#include <grnm/bench.hpp>

#include "module.hpp"

namespace grnm::python {
namespace {

using Column = std::optional<Input<double>>;

// `solver` is given the settled options and a function to report to, which dies with the run.
Entrant own_entrant(std::string label, nb::handle solver) {
  const auto run = [solver](Track& track) {
    const WithGil gil;
    const auto live = std::make_shared<Track*>(&track);
    const std::shared_ptr<void> ending(nullptr, [&](void* /*none*/) { *live = nullptr; });
    const auto report = [live](const Input<double>& weights, const Input<double>& intercepts,
                               std::optional<double> passes) {
      Track* taken = std::exchange(*live, nullptr);
      if (taken == nullptr) throw Error("report was called after its run, or twice at once");
      const std::shared_ptr<void> back(nullptr, [&](void* /*none*/) { *live = taken; });
      const WithoutGil released;
      return taken->report(view(weights), view(intercepts), passes);
    };
    using nb::literals::operator""_a;
    call_python(solver, name(track.options().loss), track.options().l1,
                to_array(track.data().features),
                nb::cpp_function(report, "weights"_a, "intercepts"_a, "passes"_a.none()));
  };
  return {std::move(label), run};
}

Race run_race(const HeldData& held, const nb::dict& options, const Fit* warm_start,
              nb::handle callback, nb::handle bar, const nb::dict& rules) {
  BenchOptions race{.repeats = nb::cast<int>(rules["repeats"]),
                    .excess = nb::cast<double>(rules["excess"]),
                    .stop_at_excess = nb::cast<bool>(rules["stop_at_excess"]),
                    .optimum = nb::cast<std::optional<double>>(rules["optimum"]),
                    .problem = nb::cast<std::string>(rules["problem"])};
  const auto solvers = nb::cast<nb::list>(rules["solvers"]);
  for (const nb::handle solver : solvers) {
    auto label = nb::cast<std::string>(solver[0]);
    const nb::object own = solver[1];
    race.solvers.push_back(own.is_none() ? Entrant(std::move(label))
                                         : own_entrant(std::move(label), own));
  }
  const auto settings = to_settings(options);
  const Callback on_iterate = to_callback(callback);
  Signals signals;
  signals.on_poll([&] {
    if (!bar.is_none()) call_python(bar, 0, 0);
  });
  return signals.run([&] {
    FitOptions fit = bindings::request(bindings::Call::fit, settings, held.data).fit;
    fit.warm_start = warm_start != nullptr ? &warm_start->model : nullptr;
    fit.callback = on_iterate;
    fit.interrupt = signals.interrupt();
    return bench(held.data, fit, race);
  });
}

// NaN stands for a figure that is not known.
nb::dict columns_of(std::span<const RacePoint> trace) {
  nb::dict columns;
  const auto add = [&](const char* key, auto member) {
    std::vector<double> values;
    for (const RacePoint& point : trace) {
      values.push_back(std::optional<double>(point.*member).value_or(NAN));
    }
    columns[key] = to_array(std::move(values));
  };
  add("iteration", &RacePoint::iteration);
  add("seconds", &RacePoint::seconds);
  add("passes", &RacePoint::passes);
  add("objective", &RacePoint::objective);
  add("excess", &RacePoint::excess);
  add("gap", &RacePoint::gap);
  add("nonzeros", &RacePoint::nonzeros);
  return columns;
}

nb::dict run_fields(const SolverRun& run) {
  nb::dict fields;
  fields["solver"] = to_text(run.solver);
  fields["trace"] = columns_of(run.trace);
  fields["finish_seconds"] = run.finish ? std::optional(run.finish->seconds) : std::nullopt;
  fields["finish_passes"] = run.finish ? run.finish->passes : std::nullopt;
  fields["repeats"] = run.finish_seconds;
  fields["seconds"] = run.seconds;
  fields["status"] = run.status ? std::optional(name(*run.status)) : std::nullopt;
  fields["message"] = run.message;
  fields["method"] = run.method ? std::optional(name(*run.method)) : std::nullopt;
  fields["fit"] = nb::none();
  if (run.method && run.status) {
    const RacePoint& last = run.trace.back();
    fields["fit"] = Fit{run.model,
                        {.status = *run.status,
                         .message = run.message,
                         .objective = last.objective,
                         .gap = last.gap,
                         .iterations = last.iteration,
                         .seconds = {.total = run.seconds},
                         .method = *run.method,
                         .passes = last.passes.value_or(0)}};
  }
  return fields;
}

void add_arrays(Race& race, std::string solver, const Input<double>& seconds,
                const Input<double>& objective, const Column& passes, const Column& gap) {
  for (const Column& column : {Column(objective), passes, gap}) {
    if (column && column->size() != seconds.size()) throw Error("a run's arrays differ in length");
  }
  std::vector<RacePoint> trace;
  for (std::size_t k = 0; k < seconds.size(); ++k) {
    const auto known = [k](const Column& column) {
      return column && !std::isnan((*column)(k)) ? std::optional((*column)(k)) : std::nullopt;
    };
    trace.push_back({std::ssize(trace), seconds(k), known(passes), objective(k), 0, known(gap)});
  }
  add_run(race, std::move(solver), std::move(trace));
}

}  // namespace

void bind_bench(nb::module_& module) {
  using nb::literals::operator""_a;
  using Races = std::vector<Race>;
  nb::class_<Race>(module, "Race")
      .def("__init__",
           [](Race* race, std::string problem, double optimum, double excess) {
             new (race) Race{.problem = std::move(problem), .optimum = optimum, .excess = excess};
           })
      .def_ro("problem", &Race::problem)
      .def_ro("optimum", &Race::optimum)
      .def_ro("optimum_gap", &Race::optimum_gap)
      .def_ro("excess", &Race::excess)
      .def_ro("warnings", &Race::warnings)
      .def("runs",
           [](const Race& race) {
             nb::list runs;
             for (const SolverRun& run : race.runs) runs.append(run_fields(run));
             return runs;
           })
      .def("add", add_arrays, "solver"_a, "seconds"_a, "objective"_a, "passes"_a.none(),
           "gap"_a.none())
      .def("table", race_table);
  module.def("bench", run_race, "data"_a, "options"_a, "warm_start"_a.none(), "callback"_a.none(),
             "bar"_a.none(), "rules"_a);
  module.def("add_curves", [](Races races, const std::filesystem::path& file) {
    auto warnings = add_curves(races, read_curves(file));
    return std::pair(std::move(races), std::move(warnings));
  });
  module.def("trace_csv", [](const Races& races) { return to_text(trace_csv(races)); });
  module.def("summary_table", [](const Races& races) { return summary_table(races); });
  module.def("race_svg", [](const Races& races) { return race_svg(races); });
  module.def("profile_svg", [](const Races& races) { return profile_svg(races); });
}

}  // namespace grnm::python
