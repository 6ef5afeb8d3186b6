#include <fmt/format.h>

#include <cmath>
#include <grnm/error.hpp>
#include <grnm/table.hpp>
#include <unordered_map>

#include "io/text/label.hpp"
#include "io/text/tokens.hpp"
#include "loss/family.hpp"
#include "table/names.hpp"

namespace grnm {

bool GRNM_ABI::takes_as_classes(Loss loss, std::span<const std::string> names, bool also_numbers) {
  const bool automatic = loss == Loss::automatic;
  if (automatic && names.size() == 2) return true;
  const Targets targets = automatic || loss == Loss::own
                              ? Targets::numbers
                              : make_family({.loss = loss})->traits().targets;
  if (targets == Targets::numbers) {
    if (also_numbers) return false;
    throw Error(fmt::format("y must hold real numbers, but has {}. For classes, {}",
                            table::listed(names, 3),
                            automatic ? R"(give loss="multinomial")"
                                      : fmt::format("the {} loss takes none", name(loss))));
  }
  if (names.size() == 2 || (names.size() > 2 && targets == Targets::classes)) return true;
  throw Error(
      fmt::format("y has the labels {}, but {} needs {}", table::listed(names), name(loss),
                  names.size() < 2 ? "more than one class" : "two classes: use multinomial"));
}

void GRNM_ABI::renumber(Labels& labels, std::span<const std::string> names) {
  if (names.empty() && labels.names.empty()) return;
  std::unordered_map<std::string, double> known;
  for (const std::string& name : names) known.try_emplace(name, real(known.size()));
  const auto number_of = [&](const std::string& name) {
    if (const auto plain = names.empty() ? io::parse_number(name) : std::nullopt) return *plain;
    constexpr double unknown = 0x1p52;
    return known.try_emplace(name, unknown + real(known.size())).first->second;
  };
  Vector renumbered;
  for (const std::string& name : labels.names) renumbered.push_back(number_of(name));
  for (double& number : labels.numbers) {
    if (std::isnan(number)) continue;
    number = labels.names.empty() ? number_of(io::number_label("", number).name)
                                  : renumbered.at(static_cast<std::size_t>(number));
  }
  labels.names.assign(names.begin(), names.end());
}

}  // namespace grnm
