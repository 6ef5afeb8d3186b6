#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <grnm/fit.hpp>
#include <span>

#include "inputs.hpp"
#include "outputs.hpp"
#include "report/json.hpp"
#include "report/text.hpp"
#include "session.hpp"

namespace grnm::cli {
namespace {

// More distinct labels than this are a target to regress on, and are given as a range.
constexpr std::size_t most_classes_listed = 32;

struct Class {
  double label;
  std::int64_t rows;
};

std::vector<Class> classes_of(std::span<const double> y) {
  std::vector<double> labels(y.begin(), y.end());
  std::ranges::sort(labels);
  std::vector<Class> classes;
  for (const double label : labels) {
    if (classes.empty() || classes.back().label != label) classes.push_back({label, 0});
    ++classes.back().rows;
  }
  return classes;
}

struct Facts {
  const Rows& rows;
  const MatrixView& x = rows.data().x;
  std::vector<Class> classes = classes_of(rows.data().y);
  Loss loss = classes.size() == 2 ? Loss::logistic : Loss::squared;
  // An .npz may store zeros.
  std::int64_t entries = std::ssize(x.values) - std::ranges::count(x.values, 0.0);
  double largest_l1 = 0;

  [[nodiscard]] double density() const {
    const double cells = static_cast<double>(x.rows) * static_cast<double>(x.columns);
    return cells > 0 ? static_cast<double>(entries) / cells : 0;
  }
  [[nodiscard]] std::vector<double> label_range() const {
    return {classes.front().label, classes.back().label};
  }
  [[nodiscard]] std::vector<double> value_range() const {
    if (entries == 0) return {0, 0};
    std::vector<double> range{HUGE_VAL, -HUGE_VAL};
    for (const double value : x.values) {
      if (value == 0) continue;
      range[0] = std::min(range[0], value);
      range[1] = std::max(range[1], value);
    }
    return range;
  }
};

std::string facts_json(const Facts& facts) {
  Json json;
  json.set("rows", facts.x.rows)
      .set("features", facts.x.columns)
      .set("last_feature", facts.rows.last_feature())
      .set("entries", facts.entries)
      .set("density", facts.density())
      .set("value_range", facts.value_range())
      .set("label_range", facts.label_range())
      .set("distinct_labels", facts.classes.size());
  if (facts.classes.size() <= most_classes_listed) {
    json.set_each("labels", facts.classes, [](const Class& one) { return one.label; })
        .set_each("label_counts", facts.classes, [](const Class& one) { return one.rows; });
  }
  return json.set("loss", name(facts.loss))
      .set("largest_l1", facts.largest_l1)
      .set("seconds", Json().set("read", facts.rows.read_seconds()))
      .text();
}

std::string labels_text(const Facts& facts) {
  if (facts.classes.size() > most_classes_listed) {
    return fmt::format("{} distinct, from {:g}", facts.classes.size(),
                       fmt::join(facts.label_range(), " to "));
  }
  std::vector<std::string> items;
  for (const auto& [label, rows] : facts.classes) {
    items.push_back(fmt::format("{} ({} rows)", label, rows));
  }
  return fmt::format("{}", fmt::join(items, ", "));
}

std::string facts_text(const Facts& facts) {
  const auto& x = facts.x;
  return field("rows", fmt::to_string(x.rows)) +
         field("features",
               fmt::format("{}, numbered up to {}", x.columns, facts.rows.last_feature())) +
         field("entries",
               fmt::format("{} ({:.3g}% of all), from {:g}", facts.entries, 100 * facts.density(),
                           fmt::join(facts.value_range(), " to "))) +
         field("labels", labels_text(facts)) + field("default loss", name(facts.loss)) +
         field("largest l1",
               fmt::format("{:g} (every weight is zero from there up)", facts.largest_l1));
}

}  // namespace

Exit run_info(Session& session) {
  const Problem problem(session);
  Facts facts{problem.rows};
  facts.largest_l1 = largest_l1(problem.rows.data(), problem.options);
  Results(session).write([&] { return facts_json(facts); }, [&] { return facts_text(facts); });
  return Exit::done;
}

}  // namespace grnm::cli
