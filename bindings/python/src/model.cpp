#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/pair.h>

#include <algorithm>

#include "module.hpp"

namespace grnm::python {
namespace {

using namespace nb::literals;

nb::dict to_dict(const Seconds& seconds) {
  nb::dict fields;
  fields["total"] = seconds.total;
  fields["evaluation"] = seconds.evaluation;
  fields["hessian"] = seconds.hessian;
  fields["step"] = seconds.step;
  fields["certificate"] = seconds.certificate;
  return fields;
}

nb::dict to_dict(const Summary& summary) {
  nb::dict fields;
  fields["status"] = name(summary.status);
  fields["message"] = to_text(summary.message);
  fields["objective"] = summary.objective;
  fields["gap"] = summary.gap;
  fields["gradient_norm"] = summary.gradient_norm;
  fields["iterations"] = summary.iterations;
  fields["factorizations"] = summary.factorizations;
  fields["linear_solver"] = name(summary.linear_solver);
  fields["method"] = name(summary.method);
  fields["rows"] = summary.rows;
  fields["features"] = summary.features;
  fields["last_feature"] = summary.last_feature;
  fields["seconds"] = to_dict(summary.seconds);
  fields["infeasibility"] = summary.infeasibility;
  fields["diverging"] = summary.diverging;
  fields["multipliers"] = to_array(summary.multipliers);
  return fields;
}

nb::dict to_dict(const Model& model) {
  nb::dict fields;
  fields["loss"] = name(model.loss);
  fields["l1"] = model.l1;
  fields["l2"] = model.l2;
  fields["group_l1"] = model.group_l1;
  fields["difference_l1"] = model.difference_l1;
  fields["delta"] = model.delta;
  fields["quantile"] = model.quantile;
  fields["power"] = model.power;
  fields["theta"] = model.theta;
  fields["ties"] = name(model.ties);
  nb::list baselines;
  for (const auto& [stratum, score, times, hazards] : model.baselines) {
    nb::dict baseline;
    baseline["stratum"] = stratum;
    baseline["score"] = score;
    baseline["times"] = to_array(times);
    baseline["hazards"] = to_array(hazards);
    baselines.append(baseline);
  }
  fields["baselines"] = baselines;
  fields["log_hazards"] = model.log_hazards;
  fields["had_offsets"] = model.had_offsets;
  fields["had_censoring"] = model.had_censoring;
  fields["had_feature_zero"] = model.had_feature_zero;
  fields["labels"] = to_array(model.labels);
  fields["intercepts"] = to_array(model.intercepts);
  fields["indices"] = to_array(model.indices);
  fields["values"] = to_array(model.values);
  return fields;
}

template <class T>
T field(const nb::dict& fields, const char* key) {
  return nb::cast<T>(fields[key]);
}

/// For a field that older pickles lack.
template <class T>
T field_or(const nb::dict& fields, const char* key, T absent) {
  return fields.contains(key) ? field<T>(fields, key) : absent;
}

template <class T>
std::vector<T> array_field(const nb::dict& fields, const char* key) {
  const auto array = field<Input<T>>(fields, key);
  return {array.data(), array.data() + array.size()};
}

Summary to_summary(const nb::dict& fields) {
  const auto seconds = field<nb::dict>(fields, "seconds");
  return {.status = parse_status(field<std::string>(fields, "status")),
          .message = field<std::string>(fields, "message"),
          .objective = field<double>(fields, "objective"),
          .gap = field<std::optional<double>>(fields, "gap"),
          .gradient_norm = field<double>(fields, "gradient_norm"),
          .iterations = field<std::int64_t>(fields, "iterations"),
          .factorizations = field<std::int64_t>(fields, "factorizations"),
          .linear_solver = parse_linear_solver(field<std::string>(fields, "linear_solver")),
          .rows = field<std::int64_t>(fields, "rows"),
          .features = field<std::int64_t>(fields, "features"),
          .seconds = {.total = field<double>(seconds, "total"),
                      .evaluation = field<double>(seconds, "evaluation"),
                      .hessian = field<double>(seconds, "hessian"),
                      .step = field<double>(seconds, "step"),
                      .certificate = field<double>(seconds, "certificate")},
          .last_feature = field_or<std::int64_t>(fields, "last_feature", 0),
          .infeasibility = field_or(fields, "infeasibility", 0.0),
          .multipliers = field_or(fields, "multipliers", std::vector<double>()),
          .method = parse_method(field_or<std::string>(fields, "method", "newton")),
          .diverging = field_or(fields, "diverging", std::vector<std::int64_t>())};
}

std::vector<BaselineHazard> to_baselines(const nb::dict& model) {
  std::vector<BaselineHazard> baselines;
  for (const auto& fields : field_or<std::vector<nb::dict>>(model, "baselines", {})) {
    baselines.push_back({field<double>(fields, "stratum"), field<double>(fields, "score"),
                         array_field<double>(fields, "times"),
                         array_field<double>(fields, "hazards")});
  }
  return baselines;
}

Model to_model(const nb::dict& fields) {
  return {.loss = parse_loss(field<std::string>(fields, "loss")),
          .l1 = field<double>(fields, "l1"),
          .l2 = field<double>(fields, "l2"),
          .delta = field<double>(fields, "delta"),
          .labels = array_field<double>(fields, "labels"),
          .intercepts = array_field<double>(fields, "intercepts"),
          .indices = array_field<std::int64_t>(fields, "indices"),
          .values = array_field<double>(fields, "values"),
          .power = field_or(fields, "power", Model{}.power),
          .theta = field_or(fields, "theta", Model{}.theta),
          .quantile = field_or(fields, "quantile", Model{}.quantile),
          .ties = parse_ties(field_or<std::string>(fields, "ties", "efron")),
          .baselines = to_baselines(fields),
          .group_l1 = field_or(fields, "group_l1", 0.0),
          .difference_l1 = field_or(fields, "difference_l1", 0.0),
          .had_offsets = field_or(fields, "had_offsets", false),
          .had_censoring = field_or(fields, "had_censoring", false),
          .had_feature_zero = field_or(fields, "had_feature_zero", false),
          .log_hazards = field_or(fields, "log_hazards", Model{}.log_hazards)};
}

/// Writes the weights into `out`, which holds zeros, output after output.
void scatter(const Fit& fit, const nb::ndarray<double, nb::c_contig, nb::device::cpu>& out,
             const std::optional<Input<std::int64_t>>& features) {
  const Model& model = fit.model;
  const std::size_t outputs = model.outputs();
  const std::size_t columns = out.size() / outputs;
  for (std::size_t i = 0; i < model.indices.size(); ++i) {
    std::int64_t column = model.indices[i] - 1;
    if (features) {
      const auto numbers = view(*features);
      column = std::ranges::lower_bound(numbers, model.indices[i]) - numbers.begin();
    }
    if (column < 0 || std::cmp_greater_equal(column, columns)) {
      throw Error("the model has a weight for feature " + std::to_string(model.indices[i]) +
                  ", which no column holds: use its indices and values");
    }
    for (std::size_t c = 0; c < outputs; ++c) {
      out.data()[c * columns + static_cast<std::size_t>(column)] = model.values[i * outputs + c];
    }
  }
}

template <Prediction what>
Output<double> predict_rows(const Fit& fit, const HeldData& held) {
  return to_array(Signals().run([&] { return predict(fit.model, held.data, what); }));
}

Output<double> survival_of_rows(const Fit& fit, const HeldData& held, const Input<double>& times) {
  return to_array(Signals().run([&] { return survival(fit.model, held.data, view(times)); }));
}

nb::dict metrics(const Fit& fit, const HeldData& held) {
  nb::dict values;
  for (const auto& metric : Signals().run([&] { return evaluate(fit.model, held.data); })) {
    values[metric.name.c_str()] = metric.value;
  }
  return values;
}

std::vector<std::string> warnings_of(const Fit& fit, const HeldData& held, std::string_view use) {
  const Use kind =
      use == "metrics" ? Use::evaluation : (use == "response" ? Use::response : Use::scores);
  return Signals().run([&] { return check_data(fit, held.data, kind); });
}

nb::dict inference(const Fit& fit, const HeldData& held, const nb::dict& settings) {
  Signals signals;
  InferenceOptions options = bindings::inference_options(to_settings(settings));
  options.interrupt = signals.interrupt();
  Inference result = signals.run([&] { return infer(fit.model, held.data, options); });
  nb::dict fields;
  fields["intercept"] = result.intercept;
  fields["aliased"] = to_array(std::move(result.aliased));
  fields["excluded"] = to_array(std::move(result.excluded));
  fields["diverging"] = to_array(std::move(result.diverging));
  fields["weights"] = to_array(std::move(result.weights));
  fields["standard_errors"] = to_array(std::move(result.standard_errors));
  fields["z"] = to_array(std::move(result.z));
  fields["p"] = to_array(std::move(result.p));
  fields["lower"] = to_array(std::move(result.lower));
  fields["upper"] = to_array(std::move(result.upper));
  fields["covariance"] = to_array(std::move(result.covariance));
  fields["dispersions"] = to_array(std::move(result.dispersions));
  return fields;
}

// The package holds a table's columns and the names of labels, so that the fits of a path share one
// copy.
using Names = std::vector<std::string>;
using Table = std::vector<std::pair<std::string, Names>>;

Table table_of(const Fit& fit) {
  Table table;
  for (const auto& [name, levels] : fit.model.columns) table.emplace_back(name, levels);
  return table;
}

void save(Fit fit, const std::filesystem::path& file, bool liblinear, const Table& table,
          Names classes, Names strata) {
  const WithoutGil released;
  fit.model.class_names = std::move(classes);
  fit.model.stratum_names = std::move(strata);
  fit.model.columns.clear();
  for (const auto& [name, levels] : table) fit.model.columns.push_back({name, levels});
  save_model(fit, file, liblinear ? ModelFormat::liblinear : ModelFormat::grnm);
}

}  // namespace

void bind_model(nb::module_& module) {
  nb::class_<Fit>(module, "Fit")
      .def(
          "__init__",
          [](Fit* fit, const nb::dict& model, const std::optional<nb::dict>& summary) {
            new (fit) Fit{to_model(model), summary ? to_summary(*summary) : Summary{}};
          },
          "model"_a, "summary"_a.none())
      .def("model", [](const Fit& fit) { return to_dict(fit.model); })
      .def("summary", [](const Fit& fit) { return to_dict(fit.summary); })
      .def_prop_ro("status", [](const Fit& fit) { return name(fit.summary.status); })
      .def_prop_ro("intercepts", [](const Fit& fit) { return fit.model.intercepts; })
      .def("scatter", scatter, "out"_a.noconvert(), "features"_a.none())
      .def("response", predict_rows<Prediction::response>)
      .def("probabilities", predict_rows<Prediction::probabilities>)
      .def("scores", predict_rows<Prediction::scores>)
      .def("survival", survival_of_rows)
      .def("metrics", metrics)
      .def("check", warnings_of)
      .def_prop_ro("class_names", [](const Fit& fit) { return fit.model.class_names; })
      .def_prop_ro("stratum_names", [](const Fit& fit) { return fit.model.stratum_names; })
      .def("infer", inference)
      .def("columns", table_of)
      .def("save", save);
  nb::class_<Minimum>(module, "Minimum")
      .def("x", [](const Minimum& minimum) { return to_array(minimum.x); })
      .def("summary", [](const Minimum& minimum) { return to_dict(minimum.summary); });
  module.def("load_model", load_model, nb::call_guard<WithoutGil>());
}

}  // namespace grnm::python
