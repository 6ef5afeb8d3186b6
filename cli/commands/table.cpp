#include <fmt/format.h>
#include <fmt/ranges.h>

#include <charconv>
#include <grnm/error.hpp>
#include <grnm/inference.hpp>
#include <grnm/io.hpp>

#include "inputs.hpp"
#include "outputs.hpp"
#include "report/text.hpp"
#include "report/weights.hpp"
#include "session.hpp"

namespace grnm::cli {
namespace {

// None for the intercept, which comes after the last column.
std::optional<std::int64_t> feature_of(const Data& data, std::int64_t column) {
  if (column == data.x.columns) return std::nullopt;
  return data.features.empty() ? column + 1 : data.features[column];
}

WeightTable tests_of(const Inference& result, std::span<const std::int64_t> chosen,
                     const Model& model, const Data& data) {
  WeightTable table(model, {"weight", "std_error", "z", "p", "lower", "upper"});
  const std::size_t terms = result.weights.size() / model.outputs();
  for (std::size_t k = 0; k < result.weights.size(); ++k) {
    const auto column = chosen.empty() ? static_cast<std::int64_t>(k % terms) : chosen[k % terms];
    table.add(feature_of(data, column), k / terms,
              {result.weights[k], result.standard_errors[k], result.z[k], result.p[k],
               result.lower[k], result.upper[k]});
  }
  return table;
}

// A feature is asked for by its name, its column's name or its number.
std::vector<std::int64_t> columns_named(std::vector<std::string> names, const Model& model,
                                        const Data& data) {
  if (names.empty()) return {};
  const WeightTable table(model, {});
  std::vector<TableColumn> columns = model.columns;
  if (!data.features.empty() || std::ssize(feature_names(model)) != data.x.columns) {
    columns.clear();
    for (std::int64_t j = 0; j < data.x.columns; ++j)
      columns.push_back({table.name_of(feature_of(data, j))});
  }
  columns.push_back({table.name_of({})});
  for (std::string& name : names) {
    if (std::ranges::count(columns, name, &TableColumn::name) > 0) continue;
    std::int64_t number = 0;
    const auto [end, error] = std::from_chars(name.data(), name.data() + name.size(), number);
    if (error == std::errc() && *end == '\0') name = table.name_of(number);
    if (name == "intercept") name = table.name_of({});
  }
  std::vector<std::int64_t> chosen;
  try {
    for (const auto& some : find_features(columns, names, "--columns")) {
      chosen.insert(chosen.end(), some.begin(), some.end());
    }
  } catch (const OptionError& error) {
    throw Error(error.what());  // It depends on the data, so it is not bad usage.
  }
  return chosen;
}

// Row after row, if there are two ways.
std::vector<double> read_clusters(std::span<const Side> ways, const Rows& rows) {
  std::vector<double> clusters(ways.size() * rows.count());
  for (std::size_t way = 0; way < ways.size(); ++way) {
    const std::vector<double> labels = rows.labels(ways[way]).numbers;
    for (std::size_t i = 0; i < labels.size(); ++i) clusters[i * ways.size() + way] = labels[i];
  }
  return clusters;
}

InferenceOptions inference_options(const Settings& settings, const Model& model, const Rows& rows) {
  InferenceOptions options = settings.inference;
  options.clusters = read_clusters(settings.clusters, rows);
  options.likelihood = true;
  options.columns = columns_named(settings.features, model, rows.data());
  if (!settings.penalty_factors.empty()) {
    options.penalty_factors = read_per_feature(settings.penalty_factors, rows);
  }
  options.covariance = !settings.covariance.empty();
  options.threads = settings.fit.threads;
  options.interrupt = signalled;
  return options;
}

}  // namespace

Exit run_table(Session& session) {
  const Settings& settings = session.settings;
  if (settings.clusters.size() > 2)
    throw OptionError("--clusters takes one or two files or columns");
  const Model model = load_model(settings.model).model;
  const Rows rows(session, &model);
  const InferenceOptions options = inference_options(settings, model, rows);
  const Inference result = infer(model, rows.data(), options);

  const WeightTable table = tests_of(result, options.columns, model, rows.data());
  const auto names_of = [&](const std::vector<std::int64_t>& columns) {
    std::vector<std::string> names;
    names.reserve(columns.size());
    for (const auto column : columns)
      names.push_back(table.name_of(feature_of(rows.data(), column)));
    return names;
  };
  const std::string_view kind = options.clusters.empty() ? name(options.kind) : "clustered";
  const auto as_json = [&] {
    Json json;
    json.set("kind", kind)
        .set("level", options.level)
        .set("degrees_of_freedom", result.degrees_of_freedom)
        .set("log_likelihood", result.log_likelihood)
        .set("aic", result.aic)
        .set("dispersions", result.dispersions)
        .set("aliased", names_of(result.aliased))
        .set("excluded", names_of(result.excluded))
        .set("diverging", names_of(result.diverging))
        .set("negative", names_of(result.negative));
    table.add_to(json);
    return json.text();
  };
  const auto as_text = [&] {
    std::string text =
        field("errors", fmt::format("{}{}", kind, options.correction ? ", corrected" : "")) +
        field("level", fmt::format("{}", options.level));
    if (const auto freedom = result.degrees_of_freedom) {
      text += field("tests", fmt::format("t with {:.10g} degrees of freedom", *freedom));
    }
    if (result.log_likelihood && result.aic) {
      text += field("log-lik", fmt::format("{:.10g}", *result.log_likelihood)) +
              field("aic", fmt::format("{:.10g}", *result.aic));
    }
    if (!result.dispersions.empty()) {
      text += field("dispersion", fmt::format("{:g}", fmt::join(result.dispersions, " ")));
    }
    const auto list = [&](const char* title, const auto& columns, const char* meaning) {
      if (columns.empty()) return;
      text += field(title, fmt::format("{} ({})", fmt::join(names_of(columns), ", "), meaning));
    };
    list("aliased", result.aliased, "the weights are those without them");
    list("excluded", result.excluded, "held at zero");
    list("diverging", result.diverging, "the loss has no minimum along them");
    list("negative", result.negative, "their two-way variance is below zero");
    WeightTable shown = table;
    if (options.exponentiate) shown.rename("weight", "ratio");
    if (result.degrees_of_freedom) shown.rename("z", "t");
    return text + "\n" + shown.text();
  };
  Results(session)
      .file(settings.coefficients, [&] { return table.csv(); })
      .file(settings.covariance,
            [&] { return number_lines(result.covariance, std::ssize(result.weights), true); })
      .write(as_json, as_text);
  return Exit::done;
}

}  // namespace grnm::cli
