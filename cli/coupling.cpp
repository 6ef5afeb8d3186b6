#include "coupling.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <grnm/error.hpp>
#include <numeric>

namespace grnm::cli {
namespace {

// A chain has a weight for every number, whatever the reader has stored.
constexpr std::int64_t longest_scattered_chain = std::int64_t{1} << 24;

std::int64_t feature_at(const Data& data, std::int32_t column) {
  return data.features.empty() ? column + 1 : data.features[column];
}

// Rows that need no label may have none.
Dataset read_matrix(const Path& file, bool needs_labels, const Session& session, Rows& rows) {
  Dataset matrix =
      read_libsvm(file, {.labels = needs_labels ? RowLabels::present : RowLabels::unknown});
  for (const auto& warning : matrix.warnings) session.warn(warning);
  if (!matrix.weights.empty()) {
    session.warn(fmt::format(
        "{}: a row that starts with index:value has lost that term: start each row with a label",
        file.string()));
  }
  std::vector<std::int64_t> features;
  features.reserve(matrix.x.indices.size());
  for (const std::int32_t index : matrix.x.indices) features.push_back(feature_at(matrix, index));
  rows.add_features(std::move(features));
  return matrix;
}

// The reader numbers the columns of each file by itself, so they are matched by feature.
SparseRows in_columns_of(const Data& data, const Dataset& given, const Path& file) {
  const auto column_of = [&](std::int64_t feature) {
    const auto found = std::ranges::lower_bound(data.features, feature);
    if (found != data.features.end() && *found == feature) return found - data.features.begin();
    if (data.features.empty() && feature >= 1 && feature <= data.x.columns) return feature - 1;
    throw Error(fmt::format("{}: feature {} is not in the data", file.string(), feature));
  };
  const auto offsets = std::get<std::span<const std::int64_t>>(given.x.offsets);
  SparseRows matrix{data.x.columns,
                    {offsets.begin(), offsets.end()},
                    {},
                    {given.x.values.begin(), given.x.values.end()}};
  for (const std::int32_t index : given.x.indices) {
    matrix.indices.push_back(static_cast<std::int32_t>(column_of(feature_at(given, index))));
  }
  return matrix;
}

std::vector<double> read_limits(const Bound& bound, std::int64_t constraints) {
  if (const auto* number = std::get_if<double>(&bound)) return {*number};
  const auto* file = std::get_if<Path>(&bound);
  if (file == nullptr) return {};
  auto limits = read_numbers(*file, true);
  if (std::ssize(limits) == constraints) return limits;
  throw Error(fmt::format("{}: found {} numbers, but there are {} constraints: give one for each",
                          file->string(), limits.size(), constraints));
}

SparseRows chain(double order, Rows& rows) {
  if (order != std::floor(order) || std::abs(order) > 1e6) {
    throw OptionError(fmt::format("--differences is {}: give a whole number or a file", order));
  }
  const std::int64_t first = rows.first_feature();
  const std::int64_t last = rows.last_feature();
  if (last - first >= rows.data().x.columns) {
    if (last > longest_scattered_chain) {
      throw Error(fmt::format(
          "--differences {} runs along every feature number, but only {} of those up to {} occur: "
          "number the features in their order, or give the differences in a file",
          order, rows.data().x.columns, last));
    }
    std::vector<std::int64_t> features(last - first + 1);
    std::iota(features.begin(), features.end(), first);
    rows.add_features(std::move(features));
  }
  return differences(rows.data().x.columns, static_cast<int>(order));
}

}  // namespace

void read_coupling(const Session& session, Rows& rows, FitOptions& options) {
  const Settings& settings = session.settings;
  const auto given = [](const Bound& bound) { return bound.index() > 0; };
  const Strength over = runs_over(settings.path);
  const bool weighed = settings.difference_l1 || settings.difference_l2 ||
                       over == Strength::difference_l1 || over == Strength::difference_l2;
  if ((given(settings.differences) || !settings.named.differences.empty()) != weighed) {
    throw OptionError(
        "--differences and --difference-l1 or --difference-l2 go together: give both");
  }
  const bool limits = given(settings.constraint_lower) || given(settings.constraint_upper);
  if (settings.constraints.empty() && limits) {
    throw OptionError("--constraint-lower and --constraint-upper need --constraints");
  }
  // Both matrices add their columns before either is matched with them.
  const Dataset file = settings.constraints.empty()
                           ? Dataset()
                           : read_matrix(settings.constraints, !limits, session, rows);
  if (const auto* order = std::get_if<double>(&settings.differences)) {
    options.differences = chain(*order, rows);
  } else if (const auto* name = std::get_if<Path>(&settings.differences)) {
    const Dataset matrix = read_matrix(*name, false, session, rows);
    options.differences = in_columns_of(rows.data(), matrix, *name);
  }
  options.difference_l1 = settings.difference_l1.value_or(0);
  options.difference_l2 = settings.difference_l2.value_or(0);
  if (settings.constraints.empty()) return;
  LinearConstraints& constraints = options.constraints;
  constraints.matrix = in_columns_of(rows.data(), file, settings.constraints);
  if (limits) {
    constraints.lower = read_limits(settings.constraint_lower, file.x.rows);
    constraints.upper = read_limits(settings.constraint_upper, file.x.rows);
  } else {
    constraints.upper = constraints.lower = {file.y.begin(), file.y.end()};
  }
}

}  // namespace grnm::cli
