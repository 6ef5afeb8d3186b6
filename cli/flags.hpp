#pragma once

#include <functional>
#include <string>
#include <vector>

#include "settings.hpp"

namespace grnm::cli {

struct Flag {
  std::string names;
  std::string value;  ///< What --help calls the value; empty for a switch.
  std::string help;
  /// Stores the value, or throws an OptionError that says what is wrong with it.
  std::function<void(const std::string& value)> set;
};

struct FlagGroup {
  std::string title;
  std::vector<Flag> flags;
};

/// The flags of a command, which write into `settings`.
std::vector<FlagGroup> flags_of(Command command, Settings& settings);

}  // namespace grnm::cli
