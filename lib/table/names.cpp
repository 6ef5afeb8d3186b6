#include "table/names.hpp"

#include <fmt/format.h>

#include <grnm/error.hpp>
#include <grnm/table.hpp>
#include <numeric>
#include <unordered_map>

namespace grnm {
namespace table {
namespace {

// Messages and comparisons look at no more of a name than this.
constexpr std::size_t telling_bytes = 80;

// Levenshtein's distance.
std::size_t edits_between(std::string_view one, std::string_view other) {
  std::vector<std::size_t> row(other.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : one) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replaced = diagonal + static_cast<std::size_t>(letter != other[j - 1]);
      diagonal = std::exchange(row[j], std::min({replaced, row[j] + 1, row[j - 1] + 1}));
    }
  }
  return row.back();
}

// The place of each name, or -1 if it occurs twice.
std::unordered_map<std::string_view, Count> places_of(std::span<const std::string> names) {
  std::unordered_map<std::string_view, Count> places;
  for (Count j = 0; j < std::ssize(names); ++j) {
    if (const auto [entry, added] = places.try_emplace(names[j], j); !added) entry->second = -1;
  }
  return places;
}

}  // namespace

std::vector<std::string> names_of_features(std::span<const TableColumn> columns) {
  std::vector<std::string> names;
  for (const auto& [name, levels] : columns) {
    if (levels.empty()) names.push_back(name);
    for (const auto& level : levels) names.emplace_back(name).append("[").append(level).append("]");
  }
  return names;
}

std::string in_quotes(std::string_view name) {
  std::string text = fmt::format("{:?}", name.substr(0, telling_bytes));
  text.front() = text.back() = '\'';
  return name.size() > telling_bytes ? text + "..." : text;
}

std::string listed(std::span<const std::string> names, std::size_t most) {
  std::string text;
  for (const std::string& name : names.first(std::min(most, names.size()))) {
    text += (text.empty() ? "" : ", ") + in_quotes(name);
  }
  return names.size() > most ? fmt::format("{} and {} more", text, names.size() - most) : text;
}

std::string offer_nearest(std::string_view name, std::span<const std::string> known) {
  const std::string wanted = lower_case(name.substr(0, telling_bytes));
  const std::string* nearest = nullptr;
  std::size_t fewest = SIZE_MAX;
  for (const std::string& other : known) {
    const std::size_t edits =
        edits_between(wanted, lower_case(std::string_view(other).substr(0, telling_bytes)));
    if (edits < fewest) nearest = &other;
    fewest = std::min(fewest, edits);
  }
  return nearest == nullptr ? "" : ": the nearest is " + in_quotes(*nearest);
}

std::string lower_case(std::string_view name) {
  std::string text(name);
  for (char& c : text) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return text;
}

}  // namespace table

std::vector<std::string> GRNM_ABI::feature_names(const Model& model) {
  return table::names_of_features(model.columns);
}

void GRNM_ABI::set_names(Model& model, const Names& names) {
  model.columns = names.columns;
  model.class_names = names.class_names;
  model.stratum_names = names.stratum_names;
  model.target_names = names.target_names;
}

ColumnMatch GRNM_ABI::match_columns(std::span<const std::string> fitted,
                                    std::span<const std::string> given, bool or_in_order) {
  ColumnMatch match;
  if (std::ranges::equal(fitted, given)) return match;
  if (std::ranges::mismatch(fitted, given).in1 == fitted.end()) {
    match.places.resize(fitted.size());
    std::iota(match.places.begin(), match.places.end(), 0);
    return match;
  }
  const auto in_fit = table::places_of(fitted);
  const auto in_given = table::places_of(given);
  std::string fault;
  for (const std::string& name : fitted) {
    const auto found = in_given.find(name);
    if (found == in_given.end()) {
      fault = "X lacks the fitted column " + table::in_quotes(name);
    } else if (found->second < 0 || in_fit.at(name) < 0) {
      fault = fmt::format("the column name {} is repeated", table::in_quotes(name));
    }
    if (!fault.empty()) break;
    match.places.push_back(found->second);
  }
  if (fault.empty()) return match;
  for (std::size_t j = 0; j < given.size(); ++j) {
    if (in_fit.contains(given[j]) && (j >= fitted.size() || fitted[j] != given[j])) {
      throw Error(fault + ", and others have moved: pass the columns that were fitted");
    }
  }
  if (!or_in_order) throw Error(fault);
  return {.warning = fault + ": the columns are taken in their order"};
}

std::vector<std::vector<std::int64_t>> GRNM_ABI::find_features(std::span<const TableColumn> columns,
                                                               std::span<const std::string> names,
                                                               std::string_view option) {
  if (names.empty()) return {};
  std::unordered_map<std::string_view, std::vector<std::int64_t>> wanted;
  for (const std::string& name : names) wanted[name];
  std::vector<std::string> known = table::names_of_features(columns);
  const auto note = [&](const std::string& name, Count feature) {
    if (const auto entry = wanted.find(name); entry != wanted.end())
      entry->second.push_back(feature);
  };
  Count feature = 0;
  for (const TableColumn& column : columns) {
    for (const Count end = feature + table::width_of(column); feature < end; ++feature) {
      note(known[feature], feature);
      if (!column.levels.empty()) note(column.name, feature);
    }
  }
  std::vector<std::vector<std::int64_t>> features;
  for (const std::string& name : names) {
    if (!features.emplace_back(wanted[name]).empty()) continue;
    for (const TableColumn& column : columns) known.push_back(column.name);
    throw OptionError(fmt::format("{} has {}, which is no column or feature{}", option,
                                  table::in_quotes(name), table::offer_nearest(name, known)));
  }
  return features;
}

}  // namespace grnm
