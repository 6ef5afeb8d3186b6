#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <grnm/io.hpp>

#include "outputs.hpp"
#include "report/summary.hpp"
#include "report/text.hpp"
#include "report/weights.hpp"
#include "session.hpp"

namespace grnm::cli {
namespace {

WeightTable nonzero_weights(const Model& model, std::optional<std::size_t> top) {
  std::vector<std::size_t> places;
  for (std::size_t k = 0; k < model.values.size(); ++k) {
    if (model.values[k] != 0) places.push_back(k);
  }
  if (top) {
    std::ranges::stable_sort(places, {}, [&](std::size_t k) { return -std::abs(model.values[k]); });
    places.resize(std::min(places.size(), *top));
  }
  WeightTable table(model, {"weight"});
  for (std::size_t c = 0; c < model.outputs(); ++c) table.add({}, c, {model.intercepts[c]});
  for (const std::size_t k : places) {
    table.add(model.indices[k / model.outputs()], k % model.outputs(), {model.values[k]});
  }
  return table;
}

}  // namespace

Exit run_show(Session& session) {
  const Settings& settings = session.settings;
  const Fit fit = load_model(settings.model);
  const Model& model = fit.model;
  const WeightTable table = nonzero_weights(model, settings.top);
  // A model of LIBLINEAR has no summary.
  const std::string_view status = fit.summary.rows > 0 ? name(fit.summary.status) : "unknown";
  const auto as_json = [&] {
    Json json;
    add_penalty(json.set("loss", name(model.loss)), model);
    if (!model.class_names.empty()) json.set("class_names", model.class_names);
    table.add_to(json.set("status", status));
    return json.text();
  };
  const auto as_text = [&] {
    const auto classes = fmt::format("{}", fmt::join(model.class_names, ", "));
    return field("loss", name(model.loss)) + field("penalty", penalty_text(model)) +
           (classes.empty() ? "" : field("classes", classes)) + field("status", status) +
           field("duality gap", gap_text(fit.summary.gap)) +
           field("nonzeros", fmt::to_string(nonzeros(model))) + "\n" + table.text();
  };
  Results(session).file(settings.coefficients, [&] { return table.csv(); }).write(as_json, as_text);
  return Exit::done;
}

}  // namespace grnm::cli
