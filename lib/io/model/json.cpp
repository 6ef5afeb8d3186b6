#include <algorithm>
#include <cmath>
#include <functional>

#include "io/fault.hpp"
#include "io/model/formats.hpp"
#include "io/model/json_field.hpp"
#include "io/model/json_text.hpp"
#include "loss/family.hpp"

namespace grnm::io {
namespace {

constexpr std::string_view format_name = "grnm-model";
constexpr std::int64_t latest_version = 3;

// The fields of a file, a line each. A file has the lowest version that holds all of its fields:
// older releases then read what they can, and refuse what they would misread.
class FieldWriter {
 public:
  void operator()(const char* key, const Json& value) {
    text_ += fmt::format(",\n  \"{}\": ", key);
    text_ += value.dump(-1, ' ', true, Json::error_handler_t::replace);
  }

  /// For a field that earlier versions lack, and that must not be ignored. Leave it out where it
  /// has its default.
  void since(std::int64_t version, const char* key, const Json& value) {
    version_ = std::max(version_, version);
    (*this)(key, value);
  }

  void write(Output& output) const {
    output.write(
        fmt::format("{{\n  \"format\": \"{}\",\n  \"version\": {}", format_name, version_));
    output.write(text_);
    output.write("\n}\n");
  }

 private:
  std::int64_t version_ = 1;
  std::string text_;
};

// JSON has no infinity or NaN, so they are the strings "inf", "-inf" and "nan".
Json number(double value) {
  if (std::isfinite(value)) return value;
  if (std::isnan(value)) return "nan";
  return value > 0 ? "inf" : "-inf";
}

// A list for each feature if there are several outputs.
Json weights(const Model& model) {
  if (model.outputs() == 1) return model.values;
  const auto outputs = std::ssize(model.intercepts);
  Json lists = Json::array();
  for (auto first = model.values.begin(); first != model.values.end(); first += outputs) {
    lists.emplace_back(std::vector<double>(first, first + outputs));
  }
  return lists;
}

Json table_columns(const Model& model) {
  Json columns = Json::array();
  for (const auto& [name, levels] : model.columns) {
    Json& column = columns.emplace_back();
    column["name"] = name;
    if (!levels.empty()) column["levels"] = levels;
  }
  return columns;
}

Json baseline_hazards(const Model& model) {
  Json all = Json::array();
  for (const auto& [stratum, score, times, hazards] : model.baselines) {
    all.push_back({{"stratum", stratum}, {"score", score}, {"times", times}, {"hazards", hazards}});
  }
  return all;
}

// It has what standard errors need, so a model with an l1 term of any kind goes without.
void write_record(const Model& model, FieldWriter& field) {
  if (!model.record || model.l1 > 0 || model.group_l1 > 0 || model.difference_l1 > 0) return;
  const auto& [intercept, standardize, factors, differences, features] = *model.record;
  Json record{{"intercept", intercept}, {"standardize", standardize}};
  for (const double factor : factors) record["penalty_factors"].push_back(number(factor));
  if (model.difference_l2 > 0) {
    record["differences"] = {{"columns", differences.columns},
                             {"offsets", differences.offsets},
                             {"indices", differences.indices},
                             {"values", differences.values}};
  }
  if (!features.empty()) record["features"] = features;
  field("fitted_with", record);
}

std::shared_ptr<const FitRecord> record_in(const Field& field) {
  FitRecord record;
  field["intercept"].read(record.intercept);
  field.read_if_present("standardize", record.standardize);
  field.read_if_present("penalty_factors", record.penalty_factors);
  field.read_if_present("differences", record.differences);
  field.read_if_present("features", record.features);
  return std::make_shared<const FitRecord>(std::move(record));
}

Json parse_document(std::string_view text) {
  if (Json strict = Json::parse(text, nullptr, false); !strict.is_discarded()) return strict;
  const std::string tidy = tidied(text);
  try {
    return Json::parse(tidy);
  } catch (const Json::parse_error& error) {
    throw syntax_fault(tidy, error.byte);
  } catch (const Json::out_of_range&) {
    throw Fault("a number in the model overflows double precision");
  }
}

void check_format(const Json& document) {
  if (!document.contains("format") || document["format"] != format_name) {
    throw Fault(fmt::format(R"(is JSON, but not a model: "format" is not "{}")", format_name));
  }
  std::int64_t version_found = 0;
  Field(document, "")["version"].read(version_found);
  if (version_found >= 1 && version_found <= latest_version) return;
  throw Fault(fmt::format("the model has format version {}, and grnm {} reads versions 1 to {}{}",
                          version_found, version(), latest_version,
                          version_found > latest_version
                              ? ": it comes from a later release, so upgrade to a newer grnm"
                              : ""));
}

// What the fitted rows had, for both reading and writing.
template <class M, class Visit>
void for_each_trait(M& model, const Visit& visit) {
  visit("had_offsets", model.had_offsets);
  visit("had_censoring", model.had_censoring);
  visit("had_feature_zero", model.had_feature_zero);
  visit("had_start", model.had_start);
  visit("had_exposure", model.had_exposure);
}

Model model_in(const Field& file) {
  Model model;
  file["loss"].read(model.loss);
  if (model.loss == Loss::automatic) throw Fault("the model names no loss");
  file.read_if_present("l1", model.l1);
  file.read_if_present("l2", model.l2);
  file.read_if_present("group_l1", model.group_l1);
  file.read_if_present("difference_l1", model.difference_l1);
  file.read_if_present("difference_l2", model.difference_l2);
  file.read_if_present("target_names", model.target_names);
  file.read_if_present("dropped_rows", model.dropped_rows);
  if (file.has("fitted_with")) model.record = record_in(file["fitted_with"]);
  for_each_trait(model, [&](const char* key, bool& out) { file.read_if_present(key, out); });
  file.read_if_present("class_names", model.class_names);
  file.read_if_present("stratum_names", model.stratum_names);
  file.read_if_present("log_hazards", model.log_hazards);
  const LossTraits loss = make_family(model)->traits();
  if (loss.parameter) file[loss.parameter->name].read(model.*loss.parameter->value);
  file.read_if_present("labels", model.labels);
  file.read_if_present("ties", model.ties);
  file.read_if_present("baselines", model.baselines);
  file.read_if_present("columns", model.columns);
  file["indices"].read(model.indices);
  if (loss.targets != Targets::classes && !(loss.several_outputs && file.has("outputs"))) {
    file["intercept"].read(model.intercepts.front());
    file["values"].read(model.values);
    return model;
  }
  file["intercept"].read(model.intercepts);
  std::vector<std::vector<double>> lists;
  file["values"].read(lists);
  for (const auto& list : lists) {
    if (list.size() != model.outputs()) throw Fault("\"values\" needs a weight for each output");
    model.values.insert(model.values.end(), list.begin(), list.end());
  }
  return model;
}

// The plain fields of a summary, for both reading and writing.
template <class S, class Visit>
void for_each_count(S& summary, const Visit& visit) {
  visit("iterations", summary.iterations);
  visit("factorizations", summary.factorizations);
  visit("rows", summary.rows);
  visit("features", summary.features);
  visit("rounds", summary.rounds);
  visit("bytes_sent", summary.bytes_sent);
}

template <class S, class Visit>
void for_each_phase(S& seconds, const Visit& visit) {
  visit("solve", seconds.total);
  visit("evaluation", seconds.evaluation);
  visit("hessian", seconds.hessian);
  visit("step", seconds.step);
  visit("certificate", seconds.certificate);
}

Summary read_summary(const Field& file) {
  Summary summary;
  const auto read = [&](const char* key, auto& out) { file.read_if_present(key, out); };
  read("status", summary.status);
  read("message", summary.message);
  read("objective", summary.objective);
  read("gap", summary.gap);
  read("gradient_norm", summary.gradient_norm);
  read("linear_solver", summary.linear_solver);
  read("own_linear_solver", summary.linear_solver);
  read("method", summary.method);
  for_each_count(summary, read);
  read("last_feature", summary.last_feature);
  read("diverging", summary.diverging);
  read("passes", summary.passes);
  read("infeasibility", summary.infeasibility);
  if (!file.has("seconds")) return summary;
  for_each_phase(summary.seconds,
                 [&](const char* key, double& out) { file["seconds"].read_if_present(key, out); });
  return summary;
}

}  // namespace

void write_json_model(const Fit& fit, Output& output) {
  const Model& model = fit.model;
  const Summary& summary = fit.summary;
  // The long fields come last, so that `head` shows what the model is.
  FieldWriter field;
  if (model.loss > Loss::multinomial) {
    field.since(2, "loss", name(model.loss));
  } else {
    field("loss", name(model.loss));
  }
  field("l1", number(model.l1));
  field("l2", number(model.l2));
  if (model.group_l1 != 0) field.since(2, "group_l1", number(model.group_l1));
  if (model.difference_l1 != 0) field("difference_l1", number(model.difference_l1));
  if (model.difference_l2 != 0) field.since(3, "difference_l2", number(model.difference_l2));
  if (const auto parameter = make_family(model)->traits().parameter) {
    field(parameter->name, number(model.*parameter->value));
  }
  if (model.loss == Loss::cox) field.since(2, "ties", name(model.ties));
  field("status", name(summary.status));
  if (summary.infeasibility > 0) {
    field("infeasibility", number(summary.infeasibility));
  }
  if (!summary.message.empty()) field("message", summary.message);
  field("objective", number(summary.objective));
  field("gap", summary.gap ? number(*summary.gap) : Json());
  field("gradient_norm", number(summary.gradient_norm));
  // Releases without grnm's own factor would refuse its name, so it stands under a key of its own.
  const bool own_factor = summary.linear_solver == LinearSolver::supernodal;
  field(own_factor ? "own_linear_solver" : "linear_solver", name(summary.linear_solver));
  if (summary.method != Method::newton) field("method", name(summary.method));
  for_each_count(summary, std::ref(field));
  if (summary.passes > 0) field("passes", number(summary.passes));
  if (summary.last_feature > 0 && summary.last_feature != summary.features) {
    field("last_feature", summary.last_feature);
  }
  Json seconds;
  for_each_phase(summary.seconds, [&](const char* key, double t) { seconds[key] = number(t); });
  field("seconds", seconds);
  field("nonzeros", std::ssize(model.values) - std::ranges::count(model.values, 0.0));
  for_each_trait(model, [&](const char* key, bool had) {
    if (had) field(key, true);
  });
  if (!summary.diverging.empty()) field("diverging", summary.diverging);
  if (!model.target_names.empty()) field("target_names", model.target_names);
  field("labels", model.labels);
  if (!model.class_names.empty()) field.since(3, "class_names", model.class_names);
  if (!model.stratum_names.empty()) field.since(3, "stratum_names", model.stratum_names);
  if (model.outputs() > 1 && model.labels.empty()) field.since(2, "outputs", model.outputs());
  field("intercept", model.outputs() > 1 ? Json(model.intercepts) : Json(model.intercepts.front()));
  field("indices", model.indices);
  field("values", weights(model));
  if (!model.columns.empty()) field.since(2, "columns", table_columns(model));
  if (!model.baselines.empty()) field.since(2, "baselines", baseline_hazards(model));
  if (!model.log_hazards.empty()) field("log_hazards", model.log_hazards);
  if (!model.dropped_rows.empty()) field.since(3, "dropped_rows", model.dropped_rows);
  write_record(model, field);
  field.write(output);
}

Fit parse_json_model(std::string_view text) {
  const Json document = parse_document(text);
  check_format(document);
  const Field file(document, "");
  return {model_in(file), read_summary(file)};
}

}  // namespace grnm::io
