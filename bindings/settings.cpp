#include "settings.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <grnm/error.hpp>
#include <limits>
#include <optional>
#include <string_view>

namespace grnm::bindings {
namespace {

[[noreturn]] void refuse(const Setting& setting, std::string_view expected) {
  throw OptionError("option " + setting.name + " must be " + std::string(expected));
}

template <class T>
const T& value_as(const Setting& setting, std::string_view expected) {
  const auto* value = std::get_if<T>(&setting.value);
  if (value == nullptr) refuse(setting, expected);
  return *value;
}

void assign(double& field, const Setting& setting) {
  field = value_as<double>(setting, "a number");
}

void assign(bool& field, const Setting& setting) {
  const double value = value_as<double>(setting, "true (1) or false (0)");
  if (value != 0 && value != 1) refuse(setting, "true (1) or false (0)");
  field = value == 1;
}

template <std::integral T>
void assign(T& field, const Setting& setting) {
  constexpr std::int64_t exact = (std::int64_t{1} << std::numeric_limits<double>::digits) - 1;
  constexpr auto most = std::min<std::uint64_t>(std::numeric_limits<T>::max(), exact);
  const double value = value_as<double>(setting, "a whole number");
  if (value != std::floor(value) || value < 0 || value > static_cast<double>(most)) {
    refuse(setting, "a whole number from 0 to " + std::to_string(most));
  }
  field = static_cast<T>(value);
}

void assign(Loss& field, const Setting& setting) {
  field = parse_loss(value_as<std::string>(setting, "a name"));
}

void assign(std::string& field, const Setting& setting) {
  field = value_as<std::string>(setting, "a name");
}

void assign(Strength& field, const Setting& setting) {
  field = parse_strength(value_as<std::string>(setting, "a name"));
}

void assign(Ties& field, const Setting& setting) {
  field = parse_ties(value_as<std::string>(setting, "a name"));
}

void assign(Separated& field, const Setting& setting) {
  constexpr std::string_view expected = R"("keep" or "drop")";
  const auto& text = value_as<std::string>(setting, expected);
  if (text != "keep" && text != "drop") refuse(setting, expected);
  field = text == "drop" ? Separated::drop : Separated::keep;
}

void assign(Solver& field, const Setting& setting) {
  field = parse_solver(value_as<std::string>(setting, "a name"));
}

void assign(LinearSolver& field, const Setting& setting) {
  field = parse_linear_solver(value_as<std::string>(setting, "a name"));
}

void assign(ErrorKind& field, const Setting& setting) {
  field = parse_error_kind(value_as<std::string>(setting, "a name"));
}

void assign(std::vector<double>& field, const Setting& setting) {
  if (const auto* number = std::get_if<double>(&setting.value)) {
    field = {*number};
    return;
  }
  field = value_as<std::vector<double>>(setting, "a number or an array");
  // The library would read an empty array as "not given".
  if (field.empty()) refuse(setting, "a number or an array that is not empty");
}

template <std::signed_integral T>
void assign(std::vector<T>& field, const Setting& setting) {
  std::vector<double> numbers;
  assign(numbers, setting);
  field.resize(numbers.size());
  constexpr double most = std::min(static_cast<double>(std::numeric_limits<T>::max()), 0x1p53 - 1);
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    if (numbers[i] != std::floor(numbers[i]) || std::abs(numbers[i]) > most) {
      const std::string limit = std::to_string(static_cast<T>(most));
      refuse(setting, "whole numbers from -" + limit + " to " + limit);
    }
    field[i] = static_cast<T>(numbers[i]);
  }
}

void assign(SparseRows& field, const Setting& setting) {
  const auto* viewed = std::get_if<std::reference_wrapper<const SparseRows>>(&setting.value);
  field = viewed != nullptr ? viewed->get() : value_as<SparseRows>(setting, "a matrix");
}

void assign(char& field, const Setting& setting) {
  const auto& text = value_as<std::string>(setting, "one character");
  if (text.size() != 1) refuse(setting, "one character");
  field = text.front();
}

void assign(std::vector<std::string>& field, const Setting& setting) {
  const auto* one = std::get_if<std::string>(&setting.value);
  field = one ? std::vector{*one} : value_as<std::vector<std::string>>(setting, "names");
}

void assign_named(std::int64_t& field, const Setting& setting) {
  std::vector<std::int64_t> one;  // Unlike a count, it may be negative.
  assign(one, setting);
  field = one.front();
}

void assign_named(int& field, const Setting& setting) {
  std::vector<int> one;
  assign(one, setting);
  field = one.front();
}

template <class T>
void assign_named(T& field, const Setting& setting) {
  assign(field, setting);
}

template <class T>
void assign(ByName<T>& field, const Setting& setting) {
  for (const auto& [name, value] : value_as<Setting::Named>(setting, "given by column name")) {
    const auto widened = [](const auto& given) { return Setting::Value(given); };
    assign_named(field.emplace_back(name, T{}).second,
                 {setting.name + "[" + name + "]", std::visit(widened, value)});
  }
}

void assign(OwnLoss& field, const Setting& setting) {
  field = value_as<OwnLoss>(setting, "a function");
}

template <class T>
void assign(std::optional<T>& field, const Setting& setting) {
  assign(field.emplace(), setting);
}

/// Offers one setting to fields in turn; the first of its name takes it.
class Offer {
 public:
  explicit Offer(const Setting& setting) : setting_(setting) {}

  template <class T>
  void operator()(std::string_view name, T& field) {
    if (taken_ || name != setting_.name) return;
    assign(field, setting_);
    taken_ = true;
  }

  /// For a field that leaves a single number to a later one.
  void array(std::string_view name, std::vector<double>& field) {
    if (std::holds_alternative<std::vector<double>>(setting_.value)) (*this)(name, field);
  }

  /// For a field that leaves all but values by name to a later one.
  template <class T>
  void named(std::string_view name, ByName<T>& field) {
    if (std::holds_alternative<Setting::Named>(setting_.value)) (*this)(name, field);
  }

  [[nodiscard]] bool taken() const { return taken_; }

 private:
  const Setting& setting_;
  bool taken_ = false;
};

template <class Options>
void offer_common(Offer& offer, Options& options) {
  offer("l1", options.l1);
  offer("tol", options.tol);
  offer("linear_solver", options.linear_solver);
  offer("threads", options.threads);
  offer("max_iter", options.max_iter);
  offer("max_time", options.max_time);
  offer("p", options.p);
  offer("step_l1", options.step_l1);
  offer("c1", options.c1);
  offer("c2", options.c2);
  offer("lower", options.lower);
  offer("upper", options.upper);
  offer("constraints", options.constraints.matrix);
  offer("constraint_lower", options.constraints.lower);
  offer("constraint_upper", options.constraints.upper);
  offer("differences", options.differences);
  offer("difference_l1", options.difference_l1);
}

void offer_to(Offer& offer, FitOptions& options) {
  offer_common(offer, options);
  offer("loss", options.loss);
  offer("l2", options.l2);
  offer("intercept", options.intercept);
  offer("solver", options.solver);
  offer("delta", options.delta);
  offer("quantile", options.quantile);
  offer("power", options.power);
  offer("theta", options.theta);
  offer("ties", options.ties);
  offer("penalty_factors", options.penalty_factors);
  offer("standardize", options.standardize);
  offer("groups", options.groups);
  offer("group_l1", options.group_l1);
  offer("group_factors", options.group_factors);
  offer("difference_l2", options.difference_l2);
  offer("own_loss", options.own_loss);
  offer("separated", options.separated);
}

void offer_to(Offer& offer, PathOptions& options) {
  offer("l1", options.l1);
  offer("count", options.count);
  offer("min_rel", options.min_rel);
  offer("l2_per_l1", options.l2_per_l1);
  offer("over", options.over);
  offer.array("l2", options.l2);
  offer.array("group_l1", options.group_l1);
  offer.array("difference_l1", options.difference_l1);
  offer.array("difference_l2", options.difference_l2);
  offer("max_nonzeros", options.max_nonzeros);
}

void offer_to(Offer& offer, CvOptions& options) {
  offer("folds", options.folds);
  offer("seed", options.seed);
  offer("fold_of_row", options.fold_of_row);
  offer("one_standard_error", options.one_standard_error);
  offer("metric", options.metric);
  offer("clusters", options.clusters);
}

// The options by name, and the columns that they speak of.
struct Naming {
  NamedOptions named{};
  const std::vector<TableColumn>* columns = nullptr;
  const Setting* first = nullptr;  // Of those by name.

  bool take(const Setting& setting) {
    if (const auto* table = std::get_if<std::vector<TableColumn>>(&setting.value)) {
      columns = table;
      return setting.name == "table";
    }
    Offer offer(setting);
    offer.named("penalty_factors", named.penalty_factors);
    offer.named("lower", named.lower);
    offer.named("upper", named.upper);
    offer.named("groups", named.groups);
    offer.named("differences", named.differences);
    offer("monotone", named.monotone);
    offer("baseline", named.baseline);
    if (offer.taken() && first == nullptr) first = &setting;
    return offer.taken();
  }

  void apply(FitOptions& options, const PathOptions& path = {}) const {
    if (columns != nullptr) return apply_names(*columns, named, options, path);
    if (first != nullptr) refuse(*first, "given by position, since the columns have no names");
  }
};

bool take(const Setting& setting, TableOptions& options) {
  Offer offer(setting);
  offer("target", options.targets);
  offer("categorical", options.categorical);
  offer("drop", options.drop);
  offer("weights", options.weights);
  offer("offsets", options.offsets);
  offer("exposure", options.exposure);
  offer("events", options.events);
  offer("start", options.start);
  offer("strata", options.strata);
  offer("labels", options.labels);
  offer("separator", options.separator);
  offer("decimal", options.decimal);
  offer("loss", options.loss);
  ByName<std::string> levels;
  offer("levels", levels);
  for (const auto& [column, level] : levels) {
    auto found =
        std::ranges::find(options.levels, column, [](const auto& one) { return one.first; });
    if (found == options.levels.end()) found = options.levels.insert(found, {column, {}});
    found->second.push_back(level);
  }
  return offer.taken();
}

bool take(const Setting& setting, MinimizeOptions& options) {
  Offer offer(setting);
  offer_common(offer, options);
  offer("line_search", options.line_search);
  offer("accelerated", options.accelerated);
  offer("difference_step", options.difference_step);
  return offer.taken();
}

bool take(const Setting& setting, InferenceOptions& options) {
  Offer offer(setting);
  offer("kind", options.kind);
  offer("clusters", options.clusters);
  offer("columns", options.columns);
  offer("level", options.level);
  offer("covariance", options.covariance);
  offer("correction", options.correction);
  offer("exponentiate", options.exponentiate);
  offer("likelihood", options.likelihood);
  offer("intercept", options.intercept);
  offer("standardize", options.standardize);
  offer("penalty_factors", options.penalty_factors);
  offer("threads", options.threads);
  return offer.taken();
}

bool take(const Setting& setting, Call call, Request& request) {
  Offer offer(setting);
  if (call == Call::fit) offer("l1_rel", request.fit.l1_rel);
  if (call != Call::fit) offer_to(offer, request.path);
  if (setting.name == "count" || setting.name == "min_rel") request.cv.extend_grid = false;
  if (setting.name == "min_rel") request.path.l2_min_rel = request.path.min_rel;
  if (call == Call::cross_validate) offer_to(offer, request.cv);
  offer_to(offer, request.fit);
  return offer.taken();
}

bool asks_for_c1_bound(const Setting& setting) {
  const auto* text = std::get_if<std::string>(&setting.value);
  return setting.name == "c1" && text != nullptr && *text == "bound";
}

bool weighs_differences(const Setting& setting) {
  const auto* over = setting.name == "over" ? std::get_if<std::string>(&setting.value) : nullptr;
  return (over != nullptr ? *over : setting.name).starts_with("difference_l");
}

[[noreturn]] void refuse_name(const Setting& setting, std::string_view call) {
  throw OptionError(std::string(call) + " has no option \"" + setting.name + "\"");
}

}  // namespace

Request request(Call call, const Settings& settings, const Data& data) {
  constexpr std::array<std::string_view, 3> names = {"fit", "path", "cross_validate"};
  Request result;
  Naming naming;
  for (const auto& setting : settings) {
    if (!asks_for_c1_bound(setting) && !naming.take(setting) && !take(setting, call, result)) {
      refuse_name(setting, names.at(static_cast<std::size_t>(call)));
    }
  }
  if (!naming.named.differences.empty() && std::ranges::none_of(settings, weighs_differences)) {
    throw OptionError(
        "differences needs difference_l1 or difference_l2, the weight of its penalty");
  }
  naming.apply(result.fit, result.path);
  if (std::ranges::any_of(settings, asks_for_c1_bound)) result.fit.c1 = c1_bound(data, result.fit);
  return result;
}

MinimizeOptions minimize_options(const Settings& settings) {
  MinimizeOptions options;
  for (const auto& setting : settings) {
    if (!take(setting, options)) refuse_name(setting, "minimize");
  }
  return options;
}

InferenceOptions inference_options(const Settings& settings) {
  InferenceOptions options;
  Naming naming;
  for (const auto& setting : settings) {
    const bool may_be_named = setting.name == "table" || setting.name == "penalty_factors";
    if (may_be_named && naming.take(setting)) continue;
    if (!take(setting, options)) refuse_name(setting, "inference");
  }
  FitOptions fitted{.penalty_factors = std::move(options.penalty_factors)};
  naming.apply(fitted);
  options.penalty_factors = std::move(fitted.penalty_factors);
  return options;
}

TableOptions table_options(const Settings& settings) {
  TableOptions options;
  for (const auto& setting : settings) {
    if (!take(setting, options)) refuse_name(setting, "read_table");
  }
  return options;
}

void check(const Setting& setting) {
  if (Naming().take(setting)) return;
  if (TableOptions table; take(setting, table)) return;
  if (InferenceOptions inference; take(setting, inference)) return;
  Request request;
  MinimizeOptions options;
  if (!asks_for_c1_bound(setting) && !take(setting, Call::cross_validate, request) &&
      !take(setting, Call::fit, request) && !take(setting, options)) {
    refuse_name(setting, "grnm");
  }
}

}  // namespace grnm::bindings
