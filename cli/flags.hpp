#pragma once

#include <concepts>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "settings.hpp"

namespace grnm::cli {

/// Stores a flag's value, or throws an OptionError that says what is wrong with it.
/// One that stores file names comes from `reads` or `writes`, in flags.cpp.
struct Setter {
  template <std::invocable<const std::string&> Set>
  Setter(Set function) : set(std::move(function)) {}  // NOLINT(*-explicit-*)

  std::function<void(const std::string& value)> set;
  Access access = Access::none;
  std::function<std::vector<Path>()> files{};  ///< Those that are stored.
  bool repeats =
      false;  ///< Whether it takes each value of a flag that is given twice, or the last.
};

struct Flag {
  std::string names;
  std::string value;  ///< What --help calls the value; empty for a switch.
  std::string help;
  Setter setter;

  [[nodiscard]] std::string name() const { return names.substr(names.rfind(',') + 1); }
};

struct FlagGroup {
  std::string title;
  std::vector<Flag> flags;
};

/// The words of a command that are not flags. DATA takes any number, and sets one at a time.
std::vector<Flag> operands_of(Command command, Settings& settings);

/// The flags of a command, which write into `settings`.
std::vector<FlagGroup> flags_of(Command command, Settings& settings);

}  // namespace grnm::cli
