#include "core/names.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <grnm/error.hpp>
#include <grnm/fit.hpp>

namespace grnm {
namespace {

template <std::size_t count>
using Names = std::array<std::string_view, count>;

// Each in the order of its enum.
constexpr Names<9> statuses = {"converged",   "iteration_limit", "time_limit",
                               "interrupted", "stalled",         "no_minimum",
                               "not_convex",  "numerical_error", "infeasible"};
constexpr Names<6> linear_solvers = {"auto", "cholmod", "dense", "cg", "qr", "supernodal"};
constexpr Names<10> methods = {"newton",      "interior-point", "ista", "fista", "cd",
                               "prox-newton", "admm",           "saga", "chain", "dual-cd"};
constexpr Names<7> solvers = {"newton", "ista", "fista", "cd", "prox-newton", "admm", "saga"};

}  // namespace

std::size_t find_name(std::string_view kind, std::span<const std::string_view> names,
                      std::string_view text) {
  const auto found = std::ranges::find(names, text);
  if (found != names.end()) return found - names.begin();
  throw OptionError(
      fmt::format("unknown {} \"{}\": use one of {}", kind, text, fmt::join(names, ", ")));
}

std::string_view GRNM_ABI::name(Status status) {
  return statuses.at(static_cast<std::size_t>(status));
}
std::string_view GRNM_ABI::name(Solver solver) {
  return solvers.at(static_cast<std::size_t>(solver));
}
std::string_view GRNM_ABI::name(LinearSolver solver) {
  return linear_solvers.at(static_cast<std::size_t>(solver));
}
std::string_view GRNM_ABI::name(Method method) {
  return methods.at(static_cast<std::size_t>(method));
}

Status GRNM_ABI::parse_status(std::string_view text) {
  return static_cast<Status>(find_name("status", statuses, text));
}
Solver GRNM_ABI::parse_solver(std::string_view text) {
  return static_cast<Solver>(find_name("solver", solvers, text));
}
LinearSolver GRNM_ABI::parse_linear_solver(std::string_view text) {
  return static_cast<LinearSolver>(find_name("linear solver", linear_solvers, text));
}
Method GRNM_ABI::parse_method(std::string_view text) {
  return static_cast<Method>(find_name("method", methods, text));
}

std::string_view GRNM_ABI::version() { return GRNM_VERSION; }

}  // namespace grnm
