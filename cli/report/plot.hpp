#pragma once

#include <grnm/svg.hpp>

namespace grnm::cli {

using svg::Curve;
using svg::Plot;

}  // namespace grnm::cli
