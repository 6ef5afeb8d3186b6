#include <algorithm>

#include "handles.hpp"

using grnm::c::guarded;
using grnm::c::required;

namespace {

grnm::Prediction from_c(grnm_prediction what) {
  if (what == GRNM_RESPONSE) return grnm::Prediction::response;
  if (what == GRNM_PROBABILITIES) return grnm::Prediction::probabilities;
  if (what == GRNM_SCORES) return grnm::Prediction::scores;
  throw grnm::OptionError("what must be GRNM_RESPONSE, GRNM_PROBABILITIES or GRNM_SCORES");
}

grnm::ModelFormat from_c(grnm_model_format format) {
  if (format == GRNM_FORMAT_GRNM) return grnm::ModelFormat::grnm;
  if (format == GRNM_FORMAT_LIBLINEAR) return grnm::ModelFormat::liblinear;
  throw grnm::OptionError("format must be GRNM_FORMAT_GRNM or GRNM_FORMAT_LIBLINEAR");
}

void copy_out(const std::vector<double>& values, double* out, size_t capacity) {
  if (values.size() > capacity) {
    throw grnm::Error("out has room for " + std::to_string(capacity) + " numbers, but needs " +
                      std::to_string(values.size()));
  }
  std::ranges::copy(values, required(out, "out"));
}

double find_metric(const std::vector<grnm::Metric>& metrics, const std::string& name) {
  std::string known;
  for (const auto& metric : metrics) {
    if (metric.name == name) return metric.value;
    known += (known.empty() ? "" : ", ") + metric.name;
  }
  throw grnm::OptionError("this model has no metric \"" + name + "\": use one of " + known);
}

}  // namespace

grnm_model::grnm_model(grnm::Fit result, std::shared_ptr<const grnm::c::SharedNames> of_rows)
    : fit(std::move(result)),
      names(of_rows ? std::move(of_rows) : grnm::c::share_names(fit.model)),
      summary(grnm::c::to_c(fit.summary)),
      info{.summary = &summary,
           .loss = grnm::name(fit.model.loss).data(),
           .l1 = fit.model.l1,
           .l2 = fit.model.l2,
           .classes = fit.model.labels.size(),
           .labels = fit.model.labels.data(),
           .outputs = fit.model.outputs(),
           .intercepts = fit.model.intercepts.data(),
           .nonzeros = fit.model.indices.size(),
           .indices = fit.model.indices.data(),
           .values = fit.model.values.data(),
           .group_l1 = fit.model.group_l1,
           .difference_l1 = fit.model.difference_l1,
           .difference_l2 = fit.model.difference_l2,
           .dropped_count = fit.model.dropped_rows.size(),
           .dropped_rows = fit.model.dropped_rows.data()} {
  fit.model.class_names = names->names.class_names;  // Messages name the classes.
  for (const auto& [stratum, score, times, hazards] : fit.model.baselines) {
    baselines.push_back({stratum, score, times.size(), times.data(), hazards.data()});
  }
}

grnm::Fit grnm_model::named() const {
  grnm::Fit copy = fit;
  grnm::set_names(copy.model, names->names);
  return copy;
}

grnm_code grnm_predict(const grnm_model* model, const grnm_data* data, grnm_prediction what,
                       double* out, size_t capacity) {
  return guarded([&] {
    copy_out(grnm::predict(required(model, "model")->fit.model, required(data, "data")->data,
                           from_c(what)),
             out, capacity);
  });
}

grnm_code grnm_survival(const grnm_model* model, const grnm_data* data, const double* times,
                        size_t count, double* out, size_t capacity) {
  return guarded([&] {
    copy_out(grnm::survival(required(model, "model")->fit.model, required(data, "data")->data,
                            grnm::c::array(times, count, "times")),
             out, capacity);
  });
}

const grnm_baseline* grnm_model_baseline(const grnm_model* model, size_t index) {
  return model != nullptr && index < model->baselines.size() ? &model->baselines[index] : nullptr;
}

grnm_code grnm_evaluate(const grnm_model* model, const grnm_data* data, const char* metric,
                        double* value) {
  return guarded([&] {
    const auto metrics =
        grnm::evaluate(required(model, "model")->fit.model, required(data, "data")->data);
    *required(value, "value") = find_metric(metrics, required(metric, "metric"));
  });
}

grnm_code grnm_check_data(const grnm_model* model, const grnm_data* data, grnm_use use,
                          const char** warnings) {
  return guarded([&] {
    *required(warnings, "warnings") = "";
    if (use != GRNM_FOR_EVALUATION && use != GRNM_FOR_RESPONSE && use != GRNM_FOR_SCORES) {
      throw grnm::OptionError(
          "use must be GRNM_FOR_EVALUATION, GRNM_FOR_RESPONSE or GRNM_FOR_SCORES");
    }
    thread_local std::string lines;
    lines.clear();
    for (const auto& line :
         grnm::check_data(required(model, "model")->fit, required(data, "data")->data,
                          static_cast<grnm::Use>(use))) {
      lines += line + "\n";
    }
    *warnings = lines.c_str();
  });
}

grnm_code grnm_model_save(const grnm_model* model, const char* file, grnm_model_format format) {
  return guarded([&] {
    grnm::save_model(required(model, "model")->named(), required(file, "file"), from_c(format));
  });
}

grnm_code grnm_model_load(const char* file, grnm_model** model) {
  return grnm::c::make(model, [&] { return grnm::load_model(required(file, "file")); });
}

const grnm_model_info* grnm_model_get_info(const grnm_model* model) {
  return model == nullptr ? nullptr : &model->info;
}

void grnm_model_free(grnm_model* model) { delete model; }
