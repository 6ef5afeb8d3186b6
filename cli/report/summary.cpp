#include "report/summary.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "report/text.hpp"

namespace grnm::cli {
namespace {

// It shows how the reader took the columns of a table.
std::string categorical_text(std::span<const TableColumn> columns) {
  constexpr std::size_t most = 12;
  std::vector<std::string> items;
  for (const auto& [name, levels] : columns) {
    if (levels.empty() || items.size() > most) continue;
    items.push_back(items.size() < most ? fmt::format("{} ({})", name, levels.size()) : "...");
  }
  return items.empty() ? "" : field("levels", fmt::to_string(fmt::join(items, ", ")));
}

}  // namespace

void add_cost(Json& json, const Summary& summary, const Rows& rows, const Session& session) {
  json.set("seconds", Json().set("read", rows.read_seconds()).set("solve", summary.seconds.total));
  if (session.communicator == nullptr) return;
  json.set("ranks", session.communicator->size())
      .set("rounds", summary.rounds)
      .set("bytes_sent", summary.bytes_sent);
}

void add_penalty(Json& json, const Model& model) {
  json.set("l1", model.l1).set("l2", model.l2).set("group_l1", model.group_l1);
  if (model.difference_l1 > 0) json.set("difference_l1", model.difference_l1);
  if (model.difference_l2 > 0) json.set("difference_l2", model.difference_l2);
}

std::string penalty_text(const Model& model) {
  return fmt::format("l1 {:g}, l2 {:g}", model.l1, model.l2) +
         (model.group_l1 > 0 ? fmt::format(", group_l1 {:g}", model.group_l1) : "") +
         (model.difference_l1 > 0 ? fmt::format(", difference_l1 {:g}", model.difference_l1) : "") +
         (model.difference_l2 > 0 ? fmt::format(", difference_l2 {:g}", model.difference_l2) : "");
}

Json fit_json(const Fit& fit, const Rows& rows, const Session& session) {
  const auto& [model, summary] = fit;
  Json json;
  json.set("status", name(summary.status))
      .set("message", summary.message)
      .set("loss", name(model.loss));
  add_penalty(json, model);
  json.set("objective", summary.objective)
      .set("gap", summary.gap)
      .set("gradient_norm", summary.gradient_norm)
      .set("solver", name(session.settings.fit.solver))
      .set("method", name(summary.method))
      .set("iterations", summary.iterations)
      .set("factorizations", summary.factorizations)
      .set("passes", summary.passes)
      .set("linear_solver", name(summary.linear_solver))
      .set("rows", summary.rows)
      .set("features", summary.features)
      .set("nonzeros", nonzeros(model));
  if (model.outputs() == 1) {
    json.set("intercept", model.intercepts.front());
  } else {
    json.set("intercept", model.intercepts);
  }
  if (!session.settings.constraints.empty()) {
    json.set("infeasibility", summary.infeasibility).set("multipliers", summary.multipliers);
  }
  if (!summary.diverging.empty()) {
    json.set_each("diverging", summary.diverging, [](std::int64_t feature) { return feature; });
  }
  if (session.settings.fit.separated == Separated::drop) {
    json.set_each("dropped_rows", model.dropped_rows, [](std::int64_t row) { return row; });
  }
  add_cost(json, summary, rows, session);
  return json;
}

std::string problem_text(Loss loss, const Rows& rows, const Session& session) {
  std::string chosen(name(loss));
  if (session.settings.fit.loss == Loss::automatic) {
    chosen += loss == Loss::logistic ? " (chosen for two distinct labels)"
                                     : " (the default; --loss has others)";
  }
  return field("data", fmt::format("{} rows, {} features", rows.count(), rows.data().x.columns)) +
         categorical_text(rows.data().names.columns) + field("loss", chosen);
}

std::string cost_text(const Summary& summary, const Rows& rows, const Session& session) {
  auto text = field("seconds", fmt::format("{:.3f} reading, {:.3f} solving", rows.read_seconds(),
                                           summary.seconds.total));
  if (session.communicator != nullptr) {
    text += field(
        "ranks", fmt::format("{}; {} rounds, {} bytes sent by rank 0", session.communicator->size(),
                             summary.rounds, summary.bytes_sent));
  }
  if (!session.settings.output.empty()) text += field("model", session.settings.output.string());
  return text;
}

std::string fit_text(const Fit& fit, const Rows& rows, const Session& session) {
  const auto& [model, summary] = fit;
  auto work = fmt::format("{}", summary.iterations);
  if (summary.linear_solver != LinearSolver::automatic) {
    work += fmt::format(" ({}, {} factorizations)", name(summary.linear_solver),
                        summary.factorizations);
  }
  const std::size_t dropped = model.dropped_rows.size();
  return problem_text(model.loss, rows, session) +
         (dropped == 0 ? "" : field("dropped", fmt::format("{} separated rows", dropped))) +
         field("penalty", penalty_text(model)) + field("status", name(summary.status)) +
         field("objective", fmt::format("{:.12g}", summary.objective)) +
         field("duality gap", gap_text(summary.gap)) +
         (summary.multipliers.empty()
              ? ""
              : field("violation", fmt::format("{:.2g}", summary.infeasibility))) +
         field("nonzeros", fmt::format("{}", nonzeros(model))) +
         field("intercept", fmt::format("{:g}", fmt::join(model.intercepts, " "))) +
         field("method", name(summary.method)) + field("iterations", work) +
         cost_text(summary, rows, session);
}

}  // namespace grnm::cli
