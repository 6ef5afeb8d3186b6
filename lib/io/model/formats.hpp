#pragma once

#include <grnm/model.hpp>
#include <string_view>

#include "io/output.hpp"

// The writers take a model that has been checked. The readers' results are checked after them.
namespace grnm::io {

void write_json_model(const Fit& fit, Output& output);
/// `text` has been through a JsonScanner.
Fit parse_json_model(std::string_view text);

void write_liblinear_model(const Fit& fit, Output& output);
Fit parse_liblinear_model(std::string_view text);

}  // namespace grnm::io
