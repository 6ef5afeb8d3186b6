#include <deque>

#include "handles.hpp"

using grnm::bindings::Call;
using grnm::bindings::Request;
using grnm::c::make;
using grnm::c::required;

struct grnm_path {
  grnm_path(std::vector<grnm::Fit> fits, const grnm_data& data) {
    for (auto& fit : fits) models.emplace_back(std::move(fit), data.names);
  }

  std::deque<grnm_model> models;
};

struct grnm_cv {
  grnm_cv(grnm::CrossValidation curve, const grnm_data& data)
      : result(std::move(curve)), model(std::move(result.fit), data.names) {
    for (const auto& fold : result.fold_losses) {
      fold_losses.insert(fold_losses.end(), fold.begin(), fold.end());
    }
    info = {.status = static_cast<grnm_status>(result.status),
            .count = result.l1.size(),
            .l1 = result.l1.data(),
            .mean = result.mean.data(),
            .se = result.se.data(),
            .folds = result.fold_losses.size(),
            .fold_losses = fold_losses.data(),
            .best_l1 = result.best_l1,
            .l1_1se = result.l1_1se,
            .model = &model,
            .warning = result.warning.c_str(),
            .over = grnm::name(result.over).data(),
            .grid = result.grid.data(),
            .best = result.best,
            .one_se = result.one_se,
            .note = result.note.c_str(),
            .prediction_count = result.predictions.size(),
            .predictions = result.predictions.data()};
  }

  grnm::CrossValidation result;
  grnm_model model;
  std::vector<double> fold_losses;
  grnm_cv_info info{};
};

namespace {

Request to_request(Call call, const grnm_data* data, const grnm_options* options) {
  required(data, "data");
  if (options == nullptr) return {};
  grnm::bindings::Settings with_table;
  if (data->names) {
    with_table = options->settings;
    with_table.push_back({"table", data->names->names.columns});
  }
  Request request =
      grnm::bindings::request(call, data->names ? with_table : options->settings, data->data);
  request.fit.warm_start = options->warm_start ? &*options->warm_start : nullptr;
  request.fit.callback = options->callback;
  request.fit.interrupt = options->interrupt;
  return request;
}

}  // namespace

grnm_code grnm_fit(const grnm_data* data, const grnm_options* options, grnm_model** model) {
  return make(model, [&] {
    const Request request = to_request(Call::fit, data, options);
    return grnm_model(grnm::fit(data->data, request.fit), data->names);
  });
}

grnm_code grnm_largest_l1(const grnm_data* data, const grnm_options* options, double* l1) {
  return grnm::c::guarded([&] {
    const Request request = to_request(Call::fit, data, options);
    *required(l1, "l1") = grnm::largest_l1(data->data, request.fit);
  });
}

grnm_code grnm_fit_path(const grnm_data* data, const grnm_options* options, grnm_path** path) {
  return make(path, [&] {
    const Request request = to_request(Call::path, data, options);
    return grnm_path(grnm::path(data->data, request.fit, request.path), *data);
  });
}

size_t grnm_path_count(const grnm_path* path) { return path == nullptr ? 0 : path->models.size(); }

const grnm_model* grnm_path_model(const grnm_path* path, size_t index) {
  return index < grnm_path_count(path) ? &path->models[index] : nullptr;
}

void grnm_path_free(grnm_path* path) { delete path; }

grnm_code grnm_cross_validate(const grnm_data* data, const grnm_options* options, grnm_cv** cv) {
  return make(cv, [&] {
    const Request request = to_request(Call::cross_validate, data, options);
    return grnm_cv(grnm::cross_validate(data->data, request.fit, request.path, request.cv), *data);
  });
}

const grnm_cv_info* grnm_cv_get_info(const grnm_cv* cv) {
  return cv == nullptr ? nullptr : &cv->info;
}

void grnm_cv_free(grnm_cv* cv) { delete cv; }
