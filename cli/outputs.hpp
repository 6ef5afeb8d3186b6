#pragma once

#include <grnm/model.hpp>

#include "session.hpp"

namespace grnm::cli {

/// Refuses, before any work is done, an output that cannot be written or that would replace an
/// input or another output.
void check_outputs(const Settings& settings);

/// Saves the model where -o and --checkpoint say.
void save(const Fit& fit, const Settings& settings);

/// Warns of a fit that stopped short, and gives the exit status that goes with it.
Exit verdict(const Summary& summary, const Session& session);

}  // namespace grnm::cli
