#pragma once

#include <grnm/abi.hpp>
#include <limits>
#include <string>
#include <vector>

namespace grnm::inline GRNM_ABI::svg {

/// The range of one axis of a plot.
class Scale {
 public:
  struct Tick {
    double value;
    std::string label;
  };

  /// Covers those of `values` that it can show.
  Scale(const std::vector<double>& values, bool logarithmic);

  [[nodiscard]] bool shows(double value) const;
  /// From 0 at the low end to 1 at the high end.
  [[nodiscard]] double place(double value) const;
  [[nodiscard]] std::vector<Tick> ticks() const;

 private:
  [[nodiscard]] double warp(double value) const;

  bool logarithmic_;
  double low_ = std::numeric_limits<double>::infinity();  // Both after `warp`.
  double high_ = -std::numeric_limits<double>::infinity();
};

}  // namespace grnm::inline GRNM_ABI::svg
