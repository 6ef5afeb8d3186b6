#include "rows.hpp"

#include <fmt/format.h>

#include <cmath>
#include <grnm/error.hpp>
#include <map>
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

Dataset read_data(Session& session, const Model* model) {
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
  if (options.labels == RowLabels::absent && settings.targets.empty() && !predicts &&
      settings.command != Command::convert) {
    throw OptionError("with --labels no, give the labels in --targets");
  }
  auto data = read_libsvm(settings.data, options);
  for (const auto& warning : data.warnings) session.warn(warning);
  return data;
}

// As read_labels names a number.
std::string spelling(double number) {
  return number == std::floor(number) ? fmt::format("{:.0f}", number + 0.0)
                                      : fmt::format("{}", number);
}

// Renumbers labels as a model does, which has these `names` for its numbers, or none. A label that
// it lacks gets a number that it lacks.
void adopt_names(Labels& labels, const std::vector<std::string>& names) {
  if (names.empty() && labels.names.empty()) return;
  std::map<std::string, double> known;
  for (const std::string& name : names) known.try_emplace(name, static_cast<double>(known.size()));
  constexpr double unknown = 0x1p52;
  for (double& number : labels.numbers) {
    const std::string name =
        labels.names.empty() ? spelling(number) : labels.names[static_cast<std::size_t>(number)];
    const auto plain = names.empty() ? to_number(name) : std::nullopt;
    number =
        plain ? *plain
              : known.try_emplace(name, unknown + static_cast<double>(known.size())).first->second;
  }
  labels.names = names;
}

bool classifies(Loss loss) {
  return loss == Loss::logistic || loss == Loss::multinomial || loss == Loss::hinge ||
         loss == Loss::squared_hinge;
}

}  // namespace

Rows::Rows(Session& session, const Model* model) : session_(session) {
  const Stopwatch stopwatch;
  data_ = read_data(session, model);
  locate_share();
  session.together([&] { read_side_files(model); });
  read_seconds_ = stopwatch.seconds();
}

void Rows::read_side_files(const Model* model) {
  const Settings& settings = session_.settings;
  const auto per_row = [&](const Path& file) { return own_share(read_numbers(file), file); };
  if (!settings.weights.empty()) {
    weights_ = per_row(settings.weights);
    // Weights written in the data, as label:weight, count as well.
    for (std::size_t i = 0; i < data_.weights.size(); ++i) weights_[i] *= data_.weights[i];
    data_.weights = weights_;
  }
  if (!settings.offsets.empty()) data_.offsets = offsets_ = per_row(settings.offsets);
  if (!settings.events.empty()) data_.events = events_ = per_row(settings.events);
  if (!settings.strata.empty()) {
    strata_ = read_labels_per_row(settings.strata);
    if (model != nullptr) adopt_names(strata_, model->stratum_names);
    data_.strata = strata_.numbers;
  }
  read_targets(model);
}

void Rows::read_targets(const Model* model) {
  const std::vector<Path>& files = session_.settings.targets;
  const bool named = model != nullptr && !model->class_names.empty();
  if (files.empty() && !named) return;
  if (files.empty()) {
    targets_.numbers.assign(data_.y.begin(), data_.y.end());
  } else if (files.size() == 1 &&
             classifies(model != nullptr ? model->loss : session_.settings.fit.loss)) {
    targets_ = read_labels_per_row(files.front());
  } else {
    targets_.numbers.resize(data_.x.rows * files.size());
    for (std::size_t c = 0; c < files.size(); ++c) {
      const auto column = own_share(read_numbers(files[c]), files[c]);
      for (std::size_t i = 0; i < column.size(); ++i)
        targets_.numbers[i * files.size() + c] = column[i];
    }
    data_.outputs = static_cast<int>(files.size());
  }
  if (model != nullptr) adopt_names(targets_, model->class_names);
  data_.y = targets_.numbers;
}

void Rows::name_labels(Model& model) const {
  model.class_names = targets_.names;
  model.stratum_names = strata_.names;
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

Labels Rows::read_labels_per_row(const Path& file) const {
  Labels labels = read_labels(file, count_);
  for (const auto& warning : labels.warnings) session_.warn(warning);
  labels.numbers = own_share(std::move(labels.numbers), file);
  return labels;
}

}  // namespace grnm::cli
