#include <fmt/format.h>

#include <algorithm>
#include <grnm/error.hpp>
#include <grnm/table.hpp>
#include <unordered_map>

#include "table/names.hpp"

namespace grnm {
namespace table {
namespace {

using Features = std::vector<std::int64_t>;

class Naming {
 public:
  Naming(std::span<const TableColumn> columns, FitOptions& options)
      : columns_(columns), options_(options) {
    for (Count j = 0; j < std::ssize(columns); ++j) {
      column_of_.insert(column_of_.end(), width_of(columns[j]), j);
    }
  }

  [[nodiscard]] Count width() const { return std::ssize(column_of_); }

  // Gives each level the entry of its column.
  template <class T>
  void spread(std::vector<T>& values) const {
    if (values.size() != columns_.size()) return;
    std::vector<T> of_features;
    for (const Count j : column_of_) of_features.push_back(values[j]);
    values = std::move(of_features);
  }

  void set(const char* option, const ByName<double>& named, Vector& values, double usual) const {
    for_each(option, named,
             [&](const std::string& /*name*/, const Features& features, double value) {
               for (const Count j : features) at(option, values, usual, j) = value;
             });
  }

  void set_groups(const ByName<std::int64_t>& named) const {
    Features& groups = options_.groups;
    if (groups.empty()) {
      std::int64_t first = 0;
      for (const auto& entry : named) first = std::max(first, entry.second);
      if (first > INT64_MAX / 2) throw OptionError("the number of a group must be below 2^62");
      for (const Count j : column_of_) groups.push_back(first + 1 + j);
    }
    for_each("groups", named,
             [&](const std::string& /*name*/, const Features& features, Count group) {
               for (const Count j : features) at("groups", groups, group, j) = group;
             });
  }

  void set_baselines(const ByName<std::string>& named) const {
    for_each(
        "baseline", named,
        [&](const std::string& name, const Features& features, const std::string& level) {
          const std::vector<std::string>& levels = levels_of("baseline", name, features);
          const auto found = std::ranges::find(levels, level);
          if (found == levels.end()) {
            throw OptionError(fmt::format("baseline: column {} has no level {}{}", in_quotes(name),
                                          in_quotes(level), offer_nearest(level, levels)));
          }
          at("penalty_factors", options_.penalty_factors, 1.0, features[found - levels.begin()]) =
              infinity;
        });
  }

  void set_monotone(const ByName<int>& named) const {
    for_each("monotone", named, [&](const std::string& name, const Features& features, int sign) {
      if (sign < -1 || sign > 1) {
        throw OptionError(fmt::format("monotone is {} for {}: use 1, -1, or 0 for neither", sign,
                                      in_quotes(name)));
      }
      if (sign == 0) return;
      if (!names_levels(name, features)) {
        for (const Count j : features) bound_sign(j, sign);
        return;
      }
      const Count levels = std::ssize(levels_of("monotone", name, features));
      LinearConstraints& constraints = options_.constraints;
      const Count before = constraints.matrix.rows();
      append("constraints", differences(levels), features.front(), sign, constraints.matrix);
      extend(constraints.lower, before, -infinity, 0);
      extend(constraints.upper, before, infinity, infinity);
    });
  }

  void set_differences(const ByName<int>& named) const {
    for_each("differences", named,
             [&](const std::string& name, const Features& features, int order) {
               const Count levels = std::ssize(levels_of("differences", name, features));
               if (order >= levels) {
                 throw OptionError(
                     fmt::format("differences: column {} has {} levels, too few for order {}",
                                 in_quotes(name), levels, order));
               }
               append("differences", differences(levels, order), features.front(), 1,
                      options_.differences);
             });
  }

 private:
  // Calls use(name, features, value) for the last entry of each name.
  template <class T, class Use>
  void for_each(const char* option, const ByName<T>& named, const Use& use) const {
    std::vector<std::string> names;
    std::unordered_map<std::string_view, std::size_t> last;
    for (const auto& entry : named) {
      last[entry.first] = names.size();
      names.push_back(entry.first);
    }
    const std::vector<Features> found = find_features(columns_, names, option);
    for (std::size_t k = 0; k < names.size(); ++k) {
      if (last[names[k]] == k) use(names[k], found[k], named[k].second);
    }
  }

  // The entry of feature j, in an option that may have had none or one for all.
  template <class T>
  T& at(const char* option, std::vector<T>& values, T usual, Count j) const {
    if (values.size() <= 1) values.resize(width(), values.empty() ? usual : T{values[0]});
    if (std::ssize(values) == width()) return values[j];
    throw OptionError(fmt::format("{} has {} values, but X has {} columns: give one for each",
                                  option, values.size(), width()));
  }

  [[nodiscard]] bool names_levels(const std::string& name, const Features& features) const {
    const TableColumn& column = columns_[column_of_[features.front()]];
    return column.name == name && !column.levels.empty();
  }

  const std::vector<std::string>& levels_of(const char* option, const std::string& name,
                                            const Features& features) const {
    const TableColumn& column = columns_[column_of_[features.front()]];
    if (!names_levels(name, features)) {
      throw OptionError(fmt::format("{} has {}, which has no levels: make that column categorical",
                                    option, in_quotes(name)));
    }
    if (features.size() == column.levels.size()) return column.levels;
    throw OptionError(fmt::format("{} has {}, a name that is repeated", option, in_quotes(name)));
  }

  void bound_sign(Count j, int sign) const {
    double& bound = sign > 0 ? at("lower", options_.lower, -infinity, j)
                             : at("upper", options_.upper, infinity, j);
    bound = sign > 0 ? std::max(bound, 0.0) : std::min(bound, 0.0);
  }

  void append(const char* option, const SparseRows& block, Count first, int sign,
              SparseRows& matrix) const {
    if (matrix.rows() > 0 && matrix.columns != width()) {
      throw OptionError(
          fmt::format("{} has {} columns, but X has {}", option, matrix.columns, width()));
    }
    matrix.columns = width();
    for (Count i = 0; i < block.rows(); ++i) {
      std::vector<SparseRows::Entry> row;
      for (Count k = block.offsets[i]; k < block.offsets[i + 1]; ++k) {
        row.emplace_back(first + block.indices[k], sign * block.values[k]);
      }
      matrix.add_row(std::move(row));
    }
  }

  // Gives the constraints after the first `before` this limit. A wrong count of limits stays wrong.
  void extend(Vector& limits, Count before, double usual, double limit) const {
    if (limits.size() <= 1) limits.resize(before, limits.empty() ? usual : double{limits[0]});
    limits.insert(limits.end(), options_.constraints.matrix.rows() - before, limit);
  }

  std::span<const TableColumn> columns_;
  FitOptions& options_;
  std::vector<Count> column_of_;  // For each feature.
};

}  // namespace
}  // namespace table

void GRNM_ABI::apply_names(std::span<const TableColumn> columns, const NamedOptions& named,
                           FitOptions& options, const PathOptions& path_options) {
  const table::Naming naming(columns, options);
  const bool has_levels = naming.width() > std::ssize(columns);
  if (has_levels) {
    for (Vector* values : {&options.penalty_factors, &options.lower, &options.upper}) {
      naming.spread(*values);
    }
    naming.spread(options.groups);
  }
  naming.set("penalty_factors", named.penalty_factors, options.penalty_factors, 1);
  naming.set("lower", named.lower, options.lower, -infinity);
  naming.set("upper", named.upper, options.upper, infinity);
  const bool grouped = options.group_l1 > 0 || !options.group_factors.empty() ||
                       !path_options.group_l1.empty() || path_options.over == Strength::group_l1;
  if ((grouped && has_levels) || !named.groups.empty()) naming.set_groups(named.groups);
  naming.set_baselines(named.baseline);
  naming.set_monotone(named.monotone);
  naming.set_differences(named.differences);
}

}  // namespace grnm
