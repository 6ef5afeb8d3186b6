#pragma once

#include <span>
#include <string_view>

namespace grnm::io {

/// A row that starts with `3:0.5` has a label and a weight, or no label at all.
enum class Labelled { yes, probably_not, no };

/// Judges by the rows in `head`, the start of a file. `classes` are the possible labels, if known.
Labelled has_labels(std::string_view head, std::span<const double> classes);

}  // namespace grnm::io
