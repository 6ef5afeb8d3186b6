#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace grnm::cli {

struct Point {
  double x;
  double y;
  double error = 0;  ///< Drawn as a bar from y - error to y + error.
};

struct Curve {
  std::string name;  ///< A curve with none is drawn in grey, behind the others.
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
};

/// Points that an axis cannot show, such as 0 on a logarithmic one, are left out.
std::string to_svg(const Plot& plot);

}  // namespace grnm::cli
