#include <fmt/format.h>

#include <algorithm>
#include <grnm/error.hpp>
#include <grnm/io.hpp>

#include "inputs.hpp"
#include "outputs.hpp"
#include "report/json.hpp"
#include "report/text.hpp"
#include "session.hpp"

namespace grnm::cli {
namespace {

std::string class_lines(const Model& model, const std::vector<double>& labels, bool csv) {
  std::string text;
  for (const double label : labels) {
    text += (csv ? csv_cell(class_name(model, label)) : class_name(model, label)) + '\n';
  }
  return text;
}

void warn_of_mismatch(const Fit& fit, const Data& data, const Session& session) {
  const Settings& s = session.settings;
  const bool response = s.survival_times.empty() && s.prediction == Prediction::response;
  const bool predicts = !s.json || !s.output.empty();
  const bool evaluates = !data.y.empty() && (s.json || (!s.output.empty() && !s.quiet));
  std::vector<std::string> said;
  for (const Use use : {Use::evaluation, response ? Use::response : Use::scores}) {
    if (!(use == Use::evaluation ? evaluates : predicts)) continue;
    for (const std::string& warning : check_data(fit, data, use)) {
      if (std::ranges::find(said, warning) == said.end()) session.warn(said.emplace_back(warning));
    }
  }
}

std::string metrics_json(const Model& model, const Data& data) {
  Json json;
  json.set("loss", name(model.loss)).set("rows", data.x.rows);
  if (data.y.empty()) return json.text();
  for (const auto& metric : evaluate(model, data)) json.set(metric.name.c_str(), metric.value);
  return json.text();
}

std::string metrics_text(const Model& model, const Data& data) {
  std::string text = field("rows", fmt::to_string(data.x.rows));
  if (data.y.empty()) return text + field("no metrics", "the rows have no labels");
  try {
    for (const auto& metric : evaluate(model, data)) {
      text += field(metric.name, fmt::format("{:g}", metric.value));
    }
  } catch (const Error& error) {
    // New rows often carry a placeholder for a label; their predictions are good all the same.
    text += field("no metrics", error.what());
  }
  return text;
}

}  // namespace

Exit run_predict(Session& session) {
  const Settings& settings = session.settings;
  const Fit fit = load_model(settings.model);
  const Model& model = fit.model;
  const Rows rows(session, &model);
  const Data& data = rows.data();
  if (settings.json && data.y.empty() && settings.output.empty()) {
    throw Error("--json prints metrics, but the rows have no labels: leave it out, or give -o");
  }
  warn_of_mismatch(fit, data, session);

  const auto predictions = [&] {
    const auto& times = settings.survival_times;
    if (!times.empty())
      return number_lines(survival(model, data, times), data.x.rows, rows.is_table());
    const std::vector<double> values = predict(model, data, settings.prediction);
    const bool named = settings.prediction == Prediction::response && !model.class_names.empty();
    return named ? class_lines(model, values,
                               rows.is_table() || settings.output.extension() == ".csv")
                 : number_lines(values, data.x.rows, rows.is_table());
  };
  if (!settings.json && settings.output.empty()) {
    print(predictions());
    return Exit::done;
  }
  Results(session)
      .file(settings.output, predictions)
      .write([&] { return metrics_json(model, data); }, [&] { return metrics_text(model, data); });
  return Exit::done;
}

}  // namespace grnm::cli
