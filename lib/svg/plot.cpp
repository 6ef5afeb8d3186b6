#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <grnm/svg.hpp>

#include "core/types.hpp"
#include "svg/scale.hpp"

namespace grnm::inline GRNM_ABI::svg {
namespace {

// The room around a plotting area, for its labels and title.
constexpr double left_margin = 90;
constexpr double right_margin = 15;
constexpr double top_margin = 50;
constexpr double bottom_margin = 60;

constexpr double letter_width = 8;  // Few texts in the legend's font are wider, on average.
constexpr double legend_line = 20;
constexpr double marker_spacing = 70;

// Okabe and Ito's colours, which readers with any kind of colour vision can tell apart.
constexpr std::array<const char*, Plot::colours> palette{
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#c9bb1a"};

// For print. The three lists have coprime lengths, so that no two curves share all.
constexpr std::array dash_patterns{"none", "8 4", "2 3", "10 3 2 3", "14 4"};
constexpr std::array marker_paths{"m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0z",  // circle
                                  "m-3.5-3.5h7v7h-7z",                   // square
                                  "m0-5l4.5 8h-9z",                      // triangle
                                  "m0-5l5 5l-5 5l-5-5z",                 // diamond
                                  "m0 5l4.5-8h-9z",                      // triangle, upside down
                                  "m-4-4l8 8m0-8l-8 8",                  // cross
                                  "m-5 0h10m-5-5v10"};                   // plus

std::string escaped(std::string_view text) {
  std::string result;
  for (const char letter : printable(text)) {
    if (std::string_view("<>&\"").find(letter) == std::string_view::npos) {
      result += letter;
    } else {
      result += fmt::format("&#{};", static_cast<int>(letter));
    }
  }
  return result;
}

std::string text(double x, double y, std::string_view anchor, std::string_view content,
                 std::string_view style = "") {
  return fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" text-anchor=\"{}\" {}>{}</text>\n", x, y,
                     anchor, style, escaped(content));
}

std::string line(double x1, double y1, double x2, double y2, std::string_view colour,
                 std::string_view style = "") {
  return fmt::format("<path d=\"M{:.1f} {:.1f}L{:.1f} {:.1f}\" stroke=\"{}\" {}/>\n", x1, y1, x2,
                     y2, colour, style);
}

/// The look of the curve that has this place in the legend.
struct Style {
  std::size_t place;

  [[nodiscard]] const char* colour() const { return palette.at(place % palette.size()); }
  [[nodiscard]] std::string stroke() const {
    return fmt::format(R"(stroke-width="2" stroke-dasharray="{}")",
                       dash_patterns.at(place % dash_patterns.size()));
  }
  [[nodiscard]] std::string marker(double x, double y) const {
    return fmt::format(
        "<path d=\"M{:.1f} {:.1f}{}\" fill=\"white\" stroke=\"{}\" stroke-width=\"1.5\"/>\n", x, y,
        marker_paths.at(place % marker_paths.size()), colour());
  }
};

struct Box {
  double left, top, right, bottom;
};

struct Frame : Box {
  Scale x;
  Scale y;

  [[nodiscard]] double across(double value) const { return left + x.place(value) * (right - left); }
  [[nodiscard]] double up(double value) const { return bottom - y.place(value) * (bottom - top); }
};

Frame frame_of(const Plot& plot, const Box& box) {
  std::vector<double> xs;
  std::vector<double> ys = plot.levels;
  for (const auto& curve : plot.curves) {
    for (const auto& [x, y, error] : curve.points) {
      xs.push_back(x);
      ys.insert(ys.end(), {y, y - error, y + error});
    }
  }
  return {box, {xs, plot.x.logarithmic}, {ys, plot.y.logarithmic}};
}

std::string axes(const Plot& plot, const Frame& frame) {
  const auto [left, top, right, bottom] = static_cast<const Box&>(frame);
  std::string svg;
  for (const auto& [value, label] : frame.x.ticks()) {
    const double x = frame.across(value);
    svg += line(x, top, x, bottom, "#e8e8e8") + text(x, bottom + 20, "middle", label);
  }
  for (const auto& [value, label] : frame.y.ticks()) {
    const double y = frame.up(value);
    svg += line(left, y, right, y, "#e8e8e8") + text(left - 8, y + 4, "end", label);
  }
  for (const double level : plot.levels) {
    if (frame.y.shows(level)) svg += line(left, frame.up(level), right, frame.up(level), "#888");
  }
  return svg + line(left, bottom, right, bottom, "#444") + line(left, top, left, bottom, "#444") +
         text(left, top - 18, "start", plot.title, "font-size=\"16\"") +
         text((left + right) / 2, bottom + 44, "middle", plot.x.label) +
         text(-(top + bottom) / 2, left - left_margin + 20, "middle", plot.y.label,
              "transform=\"rotate(-90)\"");
}

// A curve with no style is one of the grey ones.
std::string draw(const Curve& curve, const Frame& frame, const Style* style) {
  const char* colour = style != nullptr ? style->colour() : "#bbb";
  std::string bars;
  std::string corners;
  std::vector<Point> shown;
  for (const auto& [x, y, error] : curve.points) {
    if (!frame.x.shows(x) || !frame.y.shows(y)) continue;
    const Point& at = shown.emplace_back(Point{frame.across(x), frame.up(y)});
    corners += fmt::format("{:.1f},{:.1f} ", at.x, at.y);
    if (error > 0 && frame.y.shows(y - error) && frame.y.shows(y + error)) {
      bars += line(at.x, frame.up(y - error), at.x, frame.up(y + error), colour,
                   "stroke-opacity=\"0.35\"");
    }
  }
  if (shown.empty()) return {};
  std::string svg = fmt::format("{}<polyline points=\"{}\" fill=\"none\" stroke=\"{}\" {}/>\n",
                                bars, corners, colour, style != nullptr ? style->stroke() : "");
  const Point* marked = nullptr;
  for (auto at = shown.rbegin(); style != nullptr && at != shown.rend(); ++at) {
    if (marked != nullptr && std::hypot(at->x - marked->x, at->y - marked->y) < marker_spacing) {
      continue;
    }
    marked = &*at;
    svg += style->marker(at->x, at->y);
  }
  return svg;
}

using Legend = std::vector<std::string_view>;

Legend names_in(std::span<const Plot> plots) {
  Legend names;
  for (const Plot& plot : plots) {
    for (const Curve& curve : plot.curves) {
      if (!curve.name.empty() && std::ranges::count(names, curve.name) == 0) {
        names.emplace_back(curve.name);
      }
    }
  }
  return names;
}

Style style_of(std::string_view name, const Legend& legend) {
  return {static_cast<std::size_t>(std::ranges::find(legend, name) - legend.begin())};
}

std::string curves(const Plot& plot, const Frame& frame, const Legend& legend) {
  std::string behind;
  std::string in_front;
  for (const auto& curve : plot.curves) {
    const Style style = style_of(curve.name, legend);
    if (curve.name.empty()) {
      behind += draw(curve, frame, nullptr);
    } else {
      in_front += draw(curve, frame, &style);
    }
  }
  return behind + in_front;
}

std::string key(const Legend& shown, const Legend& legend, double x, double y) {
  std::string svg;
  for (const std::string_view name : shown) {
    const Style style = style_of(name, legend);
    svg += line(x, y, x + 44, y, style.colour(), style.stroke()) + style.marker(x + 22, y) +
           text(x + 50, y + 4, "start", name);
    y += legend_line;
  }
  return svg;
}

std::string marks(const Plot& plot, const Frame& frame) {
  std::string svg;
  double y = frame.top;
  for (const auto& [name, value] : plot.marks) {
    if (!frame.x.shows(value)) continue;
    const double x = frame.across(value);
    const bool on_the_left = x < (frame.left + frame.right) / 2;
    y += 18;
    svg += line(x, y - 12, x, frame.bottom, "#444", "stroke-dasharray=\"4 4\"") +
           text(on_the_left ? x + 6 : x - 6, y, on_the_left ? "start" : "end", name);
  }
  return svg;
}

}  // namespace

std::string to_svg(const Plot& plot) { return to_svg({&plot, 1}, 1); }

std::string to_svg(std::span<const Plot> plots, std::size_t columns) {
  columns = std::clamp<std::size_t>(columns, 1, std::max<std::size_t>(plots.size(), 1));
  const Legend legend = names_in(plots);
  const bool alone = plots.size() == 1;
  const double width = left_margin + (alone ? 580 : 400) + right_margin;
  const double height = top_margin + bottom_margin +
                        std::max(alone ? 390.0 : 270.0, legend_line * real(legend.size()));
  std::string body;
  double bottom = 0;
  for (std::size_t first = 0; first < plots.size(); first += columns) {
    const auto row = plots.subspan(first, std::min(columns, plots.size() - first));
    const double top = std::exchange(bottom, bottom + height) + top_margin;
    double left = 0;
    for (const Plot& plot : row) {
      const Frame frame = frame_of(
          plot, {left + left_margin, top, left + width - right_margin, bottom - bottom_margin});
      body += axes(plot, frame) + curves(plot, frame, legend) + marks(plot, frame);
      left += width;
    }
    body += key(names_in(row), legend, width * real(columns), top + 10);
  }
  std::size_t longest = 0;
  for (const std::string_view name : legend) longest = std::max(longest, name.size());
  return fmt::format(
      "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{0}\" height=\"{1}\" "
      "viewBox=\"0 0 {0} {1}\" font-family=\"sans-serif\" font-size=\"13\">\n"
      "<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{2}</svg>\n",
      width * real(columns) + std::max(60 + letter_width * real(longest), 175.0),
      std::max(bottom, height), body);
}

}  // namespace grnm::inline GRNM_ABI::svg
