#include "io/libsvm/unlabelled.hpp"

#include <algorithm>
#include <set>
#include <vector>

#include "io/text/lines.hpp"
#include "io/text/tokens.hpp"

namespace grnm::io {
namespace {

// The number before the colon of each field but a query's.
std::vector<double> indices_in(std::string_view row) {
  std::vector<double> indices;
  for (auto field = take_token(row); !field.empty(); field = take_token(row)) {
    if (const auto index = parse_number(field.substr(0, field.find(':'))))
      indices.push_back(*index);
  }
  return indices;
}

}  // namespace

Labelled has_labels(std::string_view head, std::span<const double> classes) {
  std::set<double> leaders;
  bool leader_out_of_order = false;
  bool others_out_of_order = false;
  while (!head.empty()) {
    const std::string row = content_of(take_line(head));
    std::string_view rest = row;
    const std::string_view first = take_token(rest);
    if (first.empty()) continue;
    if (first.starts_with("qid:")) return Labelled::no;
    const std::size_t colon = first.find(':');
    if (colon == std::string_view::npos || !is_digits(first.substr(0, colon))) return Labelled::yes;
    if (is_blank(row.front()) || first.substr(colon).starts_with(":-")) return Labelled::no;
    if (rest.find("qid:") != std::string_view::npos) return Labelled::yes;

    const double leader = parse_number(first.substr(0, colon)).value_or(0);
    const std::vector<double> others = indices_in(rest);
    // Longer indices may differ and yet be one double.
    if (leader < 0x1p53 && std::ranges::count(others, leader) > 0) return Labelled::yes;
    leaders.insert(leader);
    leader_out_of_order |= !others.empty() && leader > others.front();
    others_out_of_order |= !std::ranges::is_sorted(others);
  }
  if (leaders.empty()) return Labelled::yes;
  if (!classes.empty()) {
    const auto is_class = [&](double leader) { return std::ranges::count(classes, leader) > 0; };
    if (!std::ranges::all_of(leaders, is_class)) return Labelled::no;
    if (leaders.size() > 1) return Labelled::yes;
  }
  return leader_out_of_order && !others_out_of_order ? Labelled::yes : Labelled::probably_not;
}

}  // namespace grnm::io
