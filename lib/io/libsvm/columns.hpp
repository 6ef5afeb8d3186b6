#pragma once

#include <functional>

#include "io/libsvm/survey.hpp"

namespace grnm::io {

/// Turns the written indices into columns, the same on every rank. `poll` may throw to end it.
void number_columns(RowStore& store, const Survey& survey, const Ranks& ranks,
                    const std::function<void()>& poll);

}  // namespace grnm::io
