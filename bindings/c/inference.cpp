#include <cmath>

#include "handles.hpp"

using grnm::c::required;

struct grnm_inference {
  explicit grnm_inference(grnm::Inference found)
      : result(std::move(found)),
        info{.count = result.weights.size(),
             .intercept = static_cast<int>(result.intercept),
             .weights = result.weights.data(),
             .standard_errors = result.standard_errors.data(),
             .z = result.z.data(),
             .p = result.p.data(),
             .lower = result.lower.data(),
             .upper = result.upper.data(),
             .covariance = result.covariance.empty() ? nullptr : result.covariance.data(),
             .dispersions = result.dispersions.empty() ? nullptr : result.dispersions.data(),
             .aliased_count = result.aliased.size(),
             .aliased = result.aliased.data(),
             .excluded_count = result.excluded.size(),
             .excluded = result.excluded.data(),
             .diverging_count = result.diverging.size(),
             .diverging = result.diverging.data(),
             .negative_count = result.negative.size(),
             .negative = result.negative.data(),
             .degrees_of_freedom = result.degrees_of_freedom.value_or(HUGE_VAL),
             .log_likelihood = result.log_likelihood.value_or(NAN),
             .aic = result.aic.value_or(NAN)} {}

  grnm::Inference result;
  grnm_inference_info info;
};

grnm_code grnm_infer(const grnm_model* model, const grnm_data* data, const grnm_options* options,
                     grnm_inference** inference) {
  return grnm::c::make(inference, [&] {
    grnm::InferenceOptions chosen;
    if (options != nullptr) {
      chosen = grnm::bindings::inference_options(options->settings);
      chosen.interrupt = options->interrupt;
    }
    return grnm::infer(required(model, "model")->fit.model, required(data, "data")->data, chosen);
  });
}

const grnm_inference_info* grnm_inference_get_info(const grnm_inference* inference) {
  return inference == nullptr ? nullptr : &inference->info;
}

void grnm_inference_free(grnm_inference* inference) { delete inference; }
