#include <fmt/format.h>

#include <algorithm>
#include <grnm/error.hpp>
#include <grnm/table.hpp>

namespace grnm {
namespace {

// One long name should not push every line aside.
constexpr std::size_t widest_cells = 48;

// The places that a terminal gives the text, up to `widest_cells`. fmt pads by them.
std::size_t shown_width(const std::string& text) {
  return widest_cells + text.size() - fmt::formatted_size("{:<{}}", text, widest_cells);
}

// The first of the cells is the heading. The first column stands to the left.
void add_cells(const std::vector<std::string>& cells, bool first, std::vector<std::string>& lines) {
  if (cells.size() != lines.size()) throw Error("a column of the table needs a cell for each name");
  std::size_t width = 0;
  for (const std::string& cell : cells) width = std::max(width, shown_width(cell));
  for (std::size_t i = 0; i < lines.size(); ++i) {
    lines[i] +=
        first ? fmt::format("{:<{}}", cells[i], width) : fmt::format("  {:>{}}", cells[i], width);
  }
}

}  // namespace

std::vector<std::string> GRNM_ABI::weight_lines(std::span<const std::string> names,
                                                std::span<const std::string> outputs,
                                                const ByName<std::vector<double>>& numbers) {
  std::vector<std::string> lines(names.size() + 1);
  const auto under = [](const char* heading, std::span<const std::string> texts) {
    std::vector<std::string> cells{heading};
    cells.insert(cells.end(), texts.begin(), texts.end());
    return cells;
  };
  add_cells(under("name", names), true, lines);
  if (!outputs.empty()) add_cells(under("output", outputs), false, lines);
  bool headed = false;
  for (const auto& [heading, column] : numbers) {
    headed |= !heading.empty();
    std::vector<std::string> cells{heading};
    for (const double number : column) cells.push_back(fmt::format("{:.6g}", number));
    add_cells(cells, false, lines);
  }
  if (!headed) lines.erase(lines.begin());
  return lines;
}

}  // namespace grnm
