#pragma once

#include <grnm/model.hpp>
#include <string>

#include "inputs.hpp"
#include "report/json.hpp"
#include "session.hpp"

namespace grnm::cli {

/// What `grnm fit` says of a fit, with and without --json.
Json fit_json(const Fit& fit, const Rows& rows, const Session& session);
std::string fit_text(const Fit& fit, const Rows& rows, const Session& session);

// Parts of those that other commands print too.
std::string problem_text(Loss loss, const Rows& rows, const Session& session);
std::string penalty_text(const Model& model);
std::string cost_text(const Summary& summary, const Rows& rows, const Session& session);
void add_penalty(Json& json, const Model& model);
void add_cost(Json& json, const Summary& summary, const Rows& rows, const Session& session);

}  // namespace grnm::cli
