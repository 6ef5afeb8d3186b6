#pragma once

#include <string>

namespace grnm::cli {

/// Lets malloc keep what is freed, so that the next arrays need no page faults. That is a choice
/// for a program to make: the library leaves its host's malloc alone.
void tune_heap();

std::string out_of_memory_message();

}  // namespace grnm::cli
