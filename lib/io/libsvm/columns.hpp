#pragma once

#include <functional>

#include "io/libsvm/survey.hpp"

namespace grnm::io {

/// Empty columns are kept while they cost little beside the entries, or little at all.
bool too_scattered(std::int64_t largest_index, std::int64_t entries);

/// Turns the written indices into columns, the same on every rank. `poll` may throw to end it.
void number_columns(RowStore& store, const Survey& survey, Reducer& ranks,
                    const std::function<void()>& poll);

}  // namespace grnm::io
