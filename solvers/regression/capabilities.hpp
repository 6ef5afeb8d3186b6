#pragma once

#include <bitset>
#include <grnm/fit.hpp>
#include <grnm/minimize.hpp>
#include <string>
#include <vector>

#include "problem/regularization.hpp"

/// The one table of what cannot be combined. It is checked before any work, and the manual's table
/// is tested against it.
namespace grnm {

/// What a call may ask for.
enum class Need {
  constraints,
  differences,
  quantile,
  hinge,
  cox,
  multinomial,
  several_outputs,
  group_l1,
  difference_l2,
  c1,
  p,
  step_l1,
  accelerated,
  processes,
  cross_validation,
  ista,
  fista,
  cd,
  prox_newton,
  admm,
  saga,
  chosen_linear_solver,
  cholmod,
  supernodal,
  qr,
  separated,
  path,
  largest_l1,
  count
};

class Needs {
 public:
  Needs(const Data& data, const FitOptions& options, const Strengths& strengths);
  explicit Needs(const MinimizeOptions& options);

  Needs& add(Need need, bool asked = true) {
    if (asked) needs_.set(static_cast<std::size_t>(need));
    return *this;
  }

  /// Throws an OptionError that names two of them which do not go together.
  void require_supported() const;

 private:
  std::bitset<static_cast<std::size_t>(Need::count)> needs_;
};

/// None of `these` goes with any of `those`.
struct Refusal {
  std::vector<Need> these;
  std::vector<Need> those;
  const char* message = "{} cannot be used with {}";
};

const std::vector<Refusal>& refusals();

/// As messages and the manual give it.
std::string_view name(Need need);

}  // namespace grnm
