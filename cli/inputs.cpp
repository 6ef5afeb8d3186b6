#include "inputs.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <grnm/error.hpp>
#include <set>

#include "coupling.hpp"
#include "values.hpp"

namespace grnm::cli {
namespace {

// Line j is feature j, whichever column the reader gave it. The count must be exact, so that a
// file cannot be shifted by one unnoticed where the data counts from 0.
void require_all_features(std::size_t count, const Path& file, const Rows& rows) {
  if (static_cast<std::int64_t>(count) - 1 == rows.last_feature() - rows.first_feature()) return;
  throw Error(
      fmt::format("{}: found {} numbers, but the data has features {} to {}: give one for each",
                  file.string(), count, rows.first_feature(), rows.last_feature()));
}

// A feature that no row has still counts in the size of its group.
std::vector<std::int64_t> read_groups(const Path& file, const Rows& rows, const Session& session) {
  const std::int64_t last = std::min<std::int64_t>(rows.last_feature(), INT64_MAX - 1);
  const Labels labels = read_labels(file, last - rows.first_feature() + 1);
  for (const auto& warning : labels.warnings) session.warn(warning);
  require_all_features(labels.numbers.size(), file, rows);
  // A fraction is more likely a factor, in the wrong file, than the name of a group.
  const auto fraction =
      std::ranges::find_if(labels.numbers, [](double x) { return x != std::floor(x); });
  if (fraction != labels.numbers.end()) {
    throw Error(fmt::format("{}: number {} is {}, but a group's number must be whole",
                            file.string(), fraction - labels.numbers.begin() + 1, *fraction));
  }
  return ranks_of<double>(labels.numbers);
}

std::vector<double> read_bound(const Bound& bound, const Rows& rows) {
  if (const auto* file = std::get_if<Path>(&bound)) return read_per_feature(*file, rows);
  if (const auto* number = std::get_if<double>(&bound)) return {*number};
  return {};
}

// LIBLINEAR's format cannot hold every loss, label and feature number. Saving a model that has
// those of this problem shows that before the solve.
void try_liblinear_format(const Rows& rows, FitOptions options) {
  options.max_iter = 0;
  Fit trial = fit(rows.data(), options);
  set_names(trial.model, rows.data().names);
  const auto features = rows.data().features;
  if (!features.empty() && features.front() == 0) {
    trial.model.indices = {0};
    trial.model.values.assign(trial.model.outputs(), 1);
  }
  constexpr std::string_view nowhere = "/dev/null";
  try {
    save_model(trial, nowhere, ModelFormat::liblinear);
  } catch (const Error& error) {
    throw Error("--model-format" + std::string(error.what()).substr(nowhere.size()));
  }
}

// The distinct labels of the rows that have a weight, up to one more than `most`. If one is not
// whole, that one alone.
std::vector<double> whole_labels(const Data& data, std::size_t most) {
  std::set<double> labels;
  for (std::size_t i = 0; i < data.y.size() && labels.size() <= most; ++i) {
    if (!data.weights.empty() && data.weights[i] == 0) continue;
    labels.insert(data.y[i]);
    if (data.y[i] != std::floor(data.y[i])) return {data.y[i]};
  }
  return {labels.begin(), labels.end()};
}

// Without --loss, more than two labels mean the squared loss, which is wrong for class numbers.
void warn_if_labels_are_classes(const Rows& rows, const Session& session) {
  constexpr std::size_t most_classes = 30;
  if (rows.data().outputs > 1) return;
  std::vector<double> labels = whole_labels(rows.data(), most_classes);
  if (session.processes() > 1) {
    const auto bytes = session.communicator->gather(std::as_bytes(std::span(labels)));
    std::vector<double> all(bytes.size() / sizeof(double));
    std::ranges::copy(bytes, std::as_writable_bytes(std::span(all)).begin());
    labels = whole_labels({.y = all}, most_classes);
  }
  if (labels.size() <= 2 || labels.size() > most_classes || rows.count() < 2 * std::ssize(labels))
    return;
  session.warn(
      "the labels are a few whole numbers, and are fitted with the squared loss: if they are "
      "classes, use --loss multinomial; --loss squared ends this warning");
}

Model read_start(const Session& session) {
  Model start;
  session.together([&] {
    if (!session.settings.model.empty()) start = load_model(session.settings.model).model;
  });
  return start;
}

void read_column_files(const Session& session, const Rows& rows, FitOptions& options) {
  const Settings& settings = session.settings;
  if (!settings.penalty_factors.empty()) {
    options.penalty_factors = read_per_feature(settings.penalty_factors, rows);
  }
  if (!settings.groups.empty()) options.groups = read_groups(settings.groups, rows, session);
  if (const Path& file = settings.group_factors; !file.empty()) {
    const bool grouped =
        !settings.groups.empty() || !settings.group_names.empty() || rows.is_table();
    options.group_factors =
        grouped ? read_numbers(file, /*allow_infinite=*/true) : read_per_feature(file, rows);
  }
  options.lower = read_bound(settings.lower, rows);
  options.upper = read_bound(settings.upper, rows);
}

// Sorted text is seldom in the order of bands such as low, mid and high.
void warn_of_sorted_levels(const Session& session, const Rows& rows) {
  const Settings& s = session.settings;
  for (const auto& [name, levels] : rows.data().names.columns) {
    const auto has = [&column = name](const auto& entries) {
      return std::ranges::any_of(entries, [&](const auto& one) { return one.first == column; });
    };
    if (!(has(s.named.monotone) || has(s.named.differences)) || has(s.table.levels)) continue;
    if (std::ranges::all_of(levels, [](const auto& level) { return to_number(level).has_value(); }))
      continue;
    const auto first = std::span(levels).first(std::min<std::size_t>(levels.size(), 8));
    session.warn(fmt::format("the levels of {} are taken in the order {}{}: --levels gives another",
                             name, fmt::join(first, ", "),
                             first.size() < levels.size() ? ", ..." : ""));
  }
}

void apply_named_options(const Session& session, const Rows& rows, FitOptions& options) {
  const Settings& s = session.settings;
  NamedOptions named = s.named;
  if (!s.groups.empty() && !s.group_names.empty()) {
    throw OptionError("--groups takes a file or names, not both");
  }
  std::vector<std::string> groups;
  for (const auto& entry : s.group_names) groups.push_back(entry.second);
  const auto ranks = ranks_of<std::string>(groups);
  for (std::size_t k = 0; k < ranks.size(); ++k)
    named.groups.emplace_back(s.group_names[k].first, ranks[k]);
  const bool any = named.penalty_factors.size() + named.lower.size() + named.upper.size() +
                       named.groups.size() + named.monotone.size() + named.differences.size() +
                       named.baseline.size() >
                   0;
  if (any || rows.is_table()) apply_names(rows.columns(), named, options, s.path);
  warn_of_sorted_levels(session, rows);
}

}  // namespace

std::vector<double> read_per_feature(const Path& file, const Rows& rows) {
  auto numbers = read_numbers(file, /*allow_infinite=*/true);
  require_all_features(numbers.size(), file, rows);
  const auto features = rows.data().features;
  const std::int64_t first = rows.first_feature();
  if (features.empty()) return numbers;
  std::vector<double> per_column;
  per_column.reserve(features.size());
  for (const auto feature : features) per_column.push_back(numbers[feature - first]);
  return per_column;
}

Problem::Problem(Session& session)
    : start(read_start(session)), rows(session), options(session.settings.fit) {
  const Settings& settings = session.settings;
  if (options.loss == Loss::automatic) warn_if_labels_are_classes(rows, session);
  if (!settings.model.empty()) options.warm_start = &start;
  session.together([&] {
    read_coupling(session, rows, options);  // First, since it may add columns.
    read_column_files(session, rows, options);
    apply_named_options(session, rows, options);
  });
  options.interrupt = signalled;
  options.communicator = session.communicator;
  if (settings.c1_from_bound) options.c1 = c1_bound(rows.data(), options);
  if (settings.model_format == ModelFormat::liblinear) try_liblinear_format(rows, options);
}

}  // namespace grnm::cli
