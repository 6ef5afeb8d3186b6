#pragma once

#include <grnm/bench.hpp>

namespace grnm {

/// The options of the problem, with those of the Newton step and the linear solver at their
/// defaults.
FitOptions without_variant(FitOptions options);

/// The options that one of grnm's solvers runs with, but for a c1 that needs the data.
struct Variant {
  /// `text` is as for an Entrant. Throws an OptionError.
  Variant(std::string_view text, const FitOptions& common);

  FitOptions options;
  bool c1_from_bound = false;

 private:
  void set(std::string option, std::string_view value);
};

}  // namespace grnm
