#pragma once

#include <grnm/export.h>

#include <cstddef>
#include <grnm/abi.hpp>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace grnm::inline GRNM_ABI {

/// Line plots, as the command line and the benchmark draw them.
namespace svg {

struct Point {
  double x;
  double y;
  double error = 0;  ///< Drawn as a bar from y - error to y + error.
};

/// Each name has its own colour, dashes and marker. A curve with none is drawn in grey, behind.
struct Curve {
  std::string name;
  std::vector<Point> points{};
};

struct Axis {
  std::string label;
  bool logarithmic = false;
};

/// A labelled vertical line.
struct Mark {
  std::string name;
  double x;
};

struct Plot {
  static constexpr std::size_t colours = 8;

  std::string title;
  Axis x;
  Axis y;
  std::vector<Curve> curves{};
  std::vector<Mark> marks{};
  std::vector<double> levels{};  ///< Horizontal lines.
};

/// Points that an axis cannot show, such as 0 on a logarithmic one, are left out.
GRNM_EXPORT std::string to_svg(const Plot& plot);

/// Several plots in rows of `columns`. Curves of one name look the same in all.
GRNM_EXPORT std::string to_svg(std::span<const Plot> plots, std::size_t columns);

/// Valid UTF-8 with no control characters: U+FFFD stands for each byte that is not.
GRNM_EXPORT std::string printable(std::string_view text);

}  // namespace svg
}  // namespace grnm::inline GRNM_ABI
