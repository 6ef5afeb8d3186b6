#include <algorithm>

#include "handles.hpp"

using grnm::bindings::Setting;
using grnm::c::guarded;
using grnm::c::required;
using grnm::c::SharedNames;

namespace {

const char* text_at(const std::vector<std::string>& texts, size_t index) {
  return index < texts.size() ? texts[index].c_str() : nullptr;
}

const char* name_in(const SharedNames* shared, grnm_named what, size_t index) {
  if (shared == nullptr) return nullptr;
  const auto& [columns, classes, strata, targets] = shared->names;
  if (what == GRNM_COLUMN) return index < columns.size() ? columns[index].name.c_str() : nullptr;
  if (what == GRNM_FEATURE) return text_at(shared->features, index);
  if (what == GRNM_CLASS) return text_at(classes, index);
  if (what == GRNM_STRATUM) return text_at(strata, index);
  return what == GRNM_TARGET ? text_at(targets, index) : nullptr;
}

const char* level_in(const SharedNames* shared, size_t column, size_t index) {
  if (shared == nullptr || column >= shared->names.columns.size()) return nullptr;
  return text_at(shared->names.columns[column].levels, index);
}

// The value that the options have for this setting, which has been checked; a new one if none.
Setting::Value& place_for(grnm_options* options, const Setting& setting) {
  auto& settings = required(options, "options")->settings;
  grnm::bindings::check(setting);
  const auto found = std::ranges::find(settings, setting.name, &Setting::name);
  return (found != settings.end() ? *found : settings.emplace_back(Setting{setting.name, {}}))
      .value;
}

void add_named(grnm_options* options, const char* name, const char* column,
               std::variant<double, std::string> value) {
  const Setting::Named entry{{required(column, "column"), std::move(value)}};
  Setting::Value& place = place_for(options, {required(name, "name"), entry});
  if (!std::holds_alternative<Setting::Named>(place)) place = Setting::Named();
  std::get<Setting::Named>(place).push_back(entry.front());
}

}  // namespace

std::shared_ptr<const SharedNames> grnm::c::share_names(Model& model) {
  std::vector<std::string> features = feature_names(model);
  Names names{std::exchange(model.columns, {}), model.class_names, model.stratum_names,
              model.target_names};
  return std::make_shared<const SharedNames>(SharedNames{std::move(names), std::move(features)});
}

grnm_data::grnm_data(grnm::TableData table) : grnm_data(static_cast<const grnm::Dataset&>(table)) {
  grnm::Model named;
  grnm::set_names(named, table.names);
  names = grnm::c::share_names(named);
  labels = std::move(table.labels);
}

grnm_code grnm_options_set_named(grnm_options* options, const char* name, const char* column,
                                 double value) {
  return guarded([&] { add_named(options, name, column, value); });
}

grnm_code grnm_options_set_named_text(grnm_options* options, const char* name, const char* column,
                                      const char* value) {
  return guarded([&] { add_named(options, name, column, required(value, "value")); });
}

grnm_code grnm_options_set_texts(grnm_options* options, const char* name, const char* const* values,
                                 size_t count) {
  return guarded([&] {
    std::vector<std::string> texts;
    for (const char* value : grnm::c::array(values, count, "values")) {
      texts.emplace_back(required(value, "one of the values"));
    }
    place_for(options, {required(name, "name"), texts}) = texts;
  });
}

grnm_code grnm_read_table(const char* file, const grnm_options* options, const grnm_model* model,
                          grnm_data** data) {
  return grnm::c::make(data, [&] {
    grnm::TableOptions table;
    grnm::ReadOptions reading;
    if (options != nullptr) {
      table = grnm::bindings::table_options(options->settings);
      reading.interrupt = options->interrupt;
    }
    const grnm::Fit fitted = model != nullptr ? model->named() : grnm::Fit();
    if (model != nullptr) table.model = &fitted.model;
    return grnm::read_table(required(file, "file"), table, reading);
  });
}

const double* grnm_data_labels(const grnm_data* data, size_t index) {
  return data != nullptr && index < data->labels.size() ? data->labels[index].numbers.data()
                                                        : nullptr;
}

const char* grnm_data_name(const grnm_data* data, grnm_named what, size_t index) {
  return data == nullptr ? nullptr : name_in(data->names.get(), what, index);
}

const char* grnm_data_level(const grnm_data* data, size_t column, size_t index) {
  return data == nullptr ? nullptr : level_in(data->names.get(), column, index);
}

const char* grnm_model_name(const grnm_model* model, grnm_named what, size_t index) {
  return model == nullptr ? nullptr : name_in(model->names.get(), what, index);
}

const char* grnm_model_level(const grnm_model* model, size_t column, size_t index) {
  return model == nullptr ? nullptr : level_in(model->names.get(), column, index);
}
