#include "bench/entrant.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <grnm/error.hpp>

#include "io/text/tokens.hpp"
#include "newton/rule.hpp"

namespace grnm {
namespace {

std::string_view take_part(std::string_view& text, char separator) {
  const std::string_view part = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(part.size() + 1, text.size()));
  return part;
}

}  // namespace

FitOptions without_variant(FitOptions options) {
  const FitOptions usual;
  options.solver = usual.solver;
  options.linear_solver = usual.linear_solver;
  options.p = usual.p;
  options.step_l1 = usual.step_l1;
  options.c1 = usual.c1;
  options.c2 = usual.c2;
  return options;
}

Variant::Variant(std::string_view text, const FitOptions& common) {
  std::string_view rest = text;
  const Solver solver = parse_solver(take_part(rest, ':'));
  options = solver == Solver::newton ? common : without_variant(common);
  options.solver = solver;
  try {
    while (!rest.empty()) {
      std::string_view value = take_part(rest, ':');
      const std::string_view option = take_part(value, '=');
      set(std::string(option), value);
    }
  } catch (const OptionError& error) {
    throw OptionError(fmt::format("{}: {}", text, error.what()));
  }
}

void Variant::set(std::string option, std::string_view value) {
  const auto number = [&] {
    const auto parsed = io::parse_number(value);
    if (parsed && *parsed >= 0) return *parsed;
    throw OptionError(
        fmt::format("{} needs a number that is not negative, not {}", option, io::quote(value)));
  };
  const auto whole = [&](double most) {
    if (number() == std::floor(number()) && number() <= most) return static_cast<Count>(number());
    throw OptionError(fmt::format("{} needs a whole number up to {:g}", option, most));
  };
  std::ranges::replace(option, '-', '_');
  if (option == "c1") {
    c1_from_bound = value == "bound";
    options.c1 = c1_from_bound ? 1 : number();
  } else if (option == "p") {
    options.p = number();
  } else if (option == "step_l1") {
    options.step_l1 = number();
  } else if (option == "c2") {
    options.c2 = number();
  } else if (option == "linear_solver") {
    options.linear_solver = parse_linear_solver(value);
  } else if (option == "threads") {
    options.threads = static_cast<int>(whole(1e6));
  } else if (option == "tol") {
    options.tol = number();
  } else if (option == "max_iter") {
    options.max_iter = whole(1e18);
  } else if (option == "max_time") {
    options.max_time = number();
  } else {
    throw OptionError(fmt::format(
        "{} is no option of a solver: use p, step_l1, c1, c2, linear_solver, threads, tol, "
        "max_iter or max_time",
        io::quote(option)));
  }
}

Entrant::Entrant(std::string text) : label(std::move(text)) { const Variant parsed(label, {}); }

Entrant::Entrant(std::string name, std::function<void(Track&)> solver)
    : label(std::move(name)), own(std::move(solver)) {
  if (label.empty() || !own) throw OptionError("a solver of your own needs a name and a function");
}

}  // namespace grnm
