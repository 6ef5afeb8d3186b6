#include "rows.hpp"

#include <fmt/format.h>

#include <grnm/error.hpp>
#include <numeric>

#include "layout.hpp"
#include "values.hpp"

namespace grnm::cli {
namespace {

// The labels that a file for this model may have in its rows.
std::vector<double> numeric_classes(const Model& model) {
  if (model.class_names.empty()) return model.labels;
  std::vector<double> classes;
  for (const std::string& name : model.class_names) {
    if (const auto number = to_number(name)) classes.push_back(*number);
  }
  return classes;
}

// None unless a flag speaks of a table, or the rows for a model with columns are in one.
std::optional<TableOptions> table_options(const Settings& s, const Model* model) {
  TableOptions table = s.table;
  bool asked = !table.targets.empty() || !table.categorical.empty() || !table.drop.empty() ||
               !table.levels.empty() || table.separator != 0 || table.decimal != 0;
  const auto column = [&](const Side& side) {
    asked = asked || !side.column.empty();
    return side.column;
  };
  table.weights = column(s.weights);
  table.offsets = column(s.offsets);
  table.exposure = column(s.exposure);
  table.events = column(s.events);
  table.start = column(s.start);
  table.strata = column(s.strata);
  for (const Side& side : s.targets) table.targets.push_back(column(side));
  if (const auto files = std::erase(table.targets, ""); files > 0 && !table.targets.empty()) {
    throw OptionError("the targets must be all columns or all files");
  }
  for (const Side& side : s.clusters) table.labels.push_back(column(side));
  table.labels.push_back(column(s.fold_of_row));
  std::erase(table.labels, "");
  table.loss = s.fit.loss;
  table.model = model;
  if (!asked && model != nullptr && !model->columns.empty()) {
    // A pipe cannot be looked at twice, so it is taken to be what the model was fitted to.
    const Path& file = s.data.front();
    std::error_code ignored;
    const bool pipe = file == "-" || std::filesystem::is_other(file, ignored);
    asked = pipe ? !model->target_names.empty() : is_table(file);
  }
  return asked ? std::optional(std::move(table)) : std::nullopt;
}

TableData read_data(Session& session, const std::optional<TableOptions>& table,
                    const Model* model) {
  const Settings& settings = session.settings;
  const auto show = [&progress = session.progress](std::int64_t bytes, std::int64_t total) {
    if (!progress.due()) return;
    const auto read = static_cast<double>(bytes);
    const auto amount = fmt::format("{:.0f} MB", read / 1e6);
    if (total > 0) {
      progress.show("reading", read / static_cast<double>(total), amount);
    } else {
      progress.show("reading  " + amount);
    }
  };
  ReadOptions options{.threads = settings.fit.threads,
                      .progress = show,
                      .interrupt = signalled,
                      .communicator = session.communicator};
  if (session.processes() == 1) {
    options.choose_layout = [&](const MatrixShape& shape) { return layout_for(settings, shape); };
  }
  const bool predicts = settings.command == Command::predict;
  options.labels = settings.labels.value_or(predicts ? RowLabels::unknown : RowLabels::present);
  if (model != nullptr) options.classes = numeric_classes(*model);
  const bool needs_labels =
      settings.targets.empty() && !predicts && settings.command != Command::convert;
  if (needs_labels && options.labels == RowLabels::absent) {
    throw OptionError("with --labels no, give the labels in --targets");
  }
  TableData data = table ? read_table(settings.data, *table, options)
                         : TableData{read_libsvm(settings.data, options)};
  for (const auto& warning : data.warnings) session.warn(warning);
  if (needs_labels && table && data.y.empty()) {
    throw OptionError("name the table's column of labels in --target");
  }
  return data;
}

bool classifies(Loss loss) {
  return loss == Loss::logistic || loss == Loss::multinomial || loss == Loss::hinge ||
         loss == Loss::squared_hinge;
}

}  // namespace

Rows::Rows(Session& session, const Model* model)
    : session_(session), table_(table_options(session.settings, model)) {
  const Stopwatch stopwatch;
  data_ = read_data(session, table_, model);
  locate_share();
  session.together([&] { read_side_files(model); });
  read_seconds_ = stopwatch.seconds();
}

void Rows::read_side_files(const Model* model) {
  const Settings& settings = session_.settings;
  const auto per_row = [&](const Side& side) {
    return own_share(read_numbers(side.file), side.file);
  };
  if (!settings.weights.file.empty()) {
    weights_ = per_row(settings.weights);
    // Weights written in the data, as label:weight, count as well.
    for (std::size_t i = 0; i < data_.weights.size(); ++i) weights_[i] *= data_.weights[i];
    data_.weights = weights_;
  }
  if (!settings.offsets.file.empty()) data_.offsets = offsets_ = per_row(settings.offsets);
  if (!settings.exposure.file.empty()) data_.exposure = exposure_ = per_row(settings.exposure);
  if (!settings.events.file.empty()) data_.events = events_ = per_row(settings.events);
  if (!settings.start.file.empty()) data_.start = start_ = per_row(settings.start);
  if (!settings.strata.file.empty()) {
    Labels strata = labels(settings.strata);
    if (model != nullptr) renumber(strata, model->stratum_names);
    data_.strata = strata_ = std::move(strata.numbers);
    data_.names.stratum_names = std::move(strata.names);
  }
  read_targets(model);
}

void Rows::read_targets(const Model* model) {
  const std::vector<Side>& sides = session_.settings.targets;
  const bool in_files = !sides.empty() && !sides.front().file.empty();
  const bool named = model != nullptr && !model->class_names.empty();
  if (!in_files && (is_table() || !named)) return;
  Labels targets;
  if (!in_files) {
    targets.numbers.assign(data_.y.begin(), data_.y.end());
  } else if (sides.size() == 1 &&
             classifies(model != nullptr ? model->loss : session_.settings.fit.loss)) {
    targets = labels(sides.front());
  } else {
    targets.numbers.resize(data_.x.rows * sides.size());
    for (std::size_t c = 0; c < sides.size(); ++c) {
      const auto column = own_share(read_numbers(sides[c].file), sides[c].file);
      for (std::size_t i = 0; i < column.size(); ++i)
        targets.numbers[i * sides.size() + c] = column[i];
    }
    data_.outputs = static_cast<int>(sides.size());
  }
  if (model != nullptr) renumber(targets, model->class_names);
  data_.y = targets_ = std::move(targets.numbers);
  data_.names.class_names = std::move(targets.names);
}

std::vector<TableColumn> Rows::columns() const {
  std::vector<TableColumn> columns = data_.names.columns;
  for (std::int64_t j = 0; !is_table() && j < data_.x.columns; ++j) {
    columns.push_back({fmt::format("x{}", data_.features.empty() ? j + 1 : data_.features[j])});
  }
  return columns;
}

std::int64_t Rows::first_feature() const {
  return !data_.features.empty() && data_.features.front() == 0 ? 0 : 1;
}

std::int64_t Rows::last_feature() const {
  return data_.features.empty() ? data_.x.columns : data_.features.back();
}

void Rows::add_features(std::vector<std::int64_t> features) {
  const std::span<const std::int64_t> old = data_.features;
  if (old.empty()) return;
  std::erase_if(features, [&](std::int64_t feature) {
    return feature < first_feature() || feature > last_feature();
  });
  features.insert(features.end(), old.begin(), old.end());
  std::ranges::sort(features);
  features.erase(std::unique(features.begin(), features.end()), features.end());
  if (features.size() == old.size()) return;
  std::vector<std::int32_t> indices;
  indices.reserve(data_.x.indices.size());
  for (const std::int32_t index : data_.x.indices) {
    indices.push_back(static_cast<std::int32_t>(std::ranges::lower_bound(features, old[index]) -
                                                features.begin()));
  }
  data_.x.indices = indices_ = std::move(indices);
  data_.features = features_ = std::move(features);
  data_.x.columns = std::ssize(features_);
}

void Rows::locate_share() {
  count_ = data_.x.rows;
  Communicator* const communicator = session_.communicator;
  if (communicator == nullptr) return;
  std::vector<double> counts(communicator->size());
  const auto mine = counts.begin() + communicator->rank();
  *mine = static_cast<double>(data_.x.rows);
  communicator->sum(counts);
  first_ = static_cast<std::int64_t>(std::reduce(counts.begin(), mine));
  count_ = static_cast<std::int64_t>(std::reduce(counts.begin(), counts.end()));
}

std::vector<double> Rows::own_share(std::vector<double> numbers, const Path& file) const {
  if (std::ssize(numbers) != count_) {
    throw Error(fmt::format("{}: found {} numbers, but the data has {} rows: give one for each",
                            file.string(), numbers.size(), count_));
  }
  if (count_ == data_.x.rows) return numbers;
  return {numbers.begin() + first_, numbers.begin() + first_ + data_.x.rows};
}

Labels Rows::labels(const Side& side) const {
  if (side.file.empty()) {
    return data_.labels.at(std::ranges::find(table_->labels, side.column) - table_->labels.begin());
  }
  Labels found = read_labels(side.file, count_);
  for (const auto& warning : found.warnings) session_.warn(warning);
  found.numbers = own_share(std::move(found.numbers), side.file);
  return found;
}

}  // namespace grnm::cli
