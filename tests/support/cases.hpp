#pragma once

#include <string>

#include "support/sample.hpp"

namespace grnm::testing {

struct Case {
  Sample sample{};
  FitOptions options{};
  Layout layout = Layout::csr;
  std::string description{};
};

/// A small problem with a random loss, shape, layout and choice of options.
Case ordinary_case(std::uint64_t seed);

/// The same, with l1 and so many columns that most stay outside the working set.
Case wide_case(std::uint64_t seed);

/// An ordinary case, with columns that are badly scaled or dependent, and labels and weights to
/// match.
Case nasty_case(std::uint64_t seed);

}  // namespace grnm::testing
