/* A straight line, whose standard errors have a closed form. */
#include "check.h"

int main(void) {
  const double x[] = {1, 2, 2, 4, 3, 6, 4, 8}; /* The second column is twice the first. */
  const double y[] = {1, 2.5, 2.5, 4.5};
  const double variance = 0.675 / 2;
  const int64_t from_zero[] = {0, 1};
  const char* warnings;
  grnm_data* data;
  grnm_model* model;
  grnm_inference* inference;
  const grnm_inference_info* info;
  grnm_options* options = options_with("covariance", 1);
  OK(grnm_data_dense(GRNM_BY_ROWS, 4, 2, x, &data));
  OK(grnm_data_set_y(data, y));
  OK(grnm_fit(data, NULL, &model));

  OK(grnm_infer(model, data, options, &inference));
  info = grnm_inference_get_info(inference);
  CHECK(info->count == 3 && info->intercept);
  CHECK(info->aliased_count == 1 && info->aliased[0] == 1 && isnan(info->standard_errors[1]));
  NEAR(info->weights[0], 1.05);
  NEAR(info->dispersions[0], variance);
  NEAR(info->standard_errors[0], sqrt(variance / 5));
  NEAR(info->upper[0], 1.05 + 1.959964 * sqrt(variance / 5));
  NEAR(info->covariance[2], -2.5 * variance / 5);
  grnm_inference_free(inference);

  /* The residuals are -0.05, 0.4, -0.65 and 0.3. */
  OK(grnm_options_set_text(options, "kind", "robust"));
  OK(grnm_infer(model, data, options, &inference));
  NEAR(grnm_inference_get_info(inference)->covariance[0], (2.25 * 0.0925 + 0.25 * 0.5825) / 25);
  grnm_inference_free(inference);

  OK(grnm_options_set(options, "columns", 0));
  OK(grnm_infer(model, data, options, &inference));
  info = grnm_inference_get_info(inference);
  CHECK(info->count == 1 && info->aliased_count == 0 && info->diverging_count == 0);
  NEAR(info->covariance[0], (2.25 * 0.0925 + 0.25 * 0.5825) / 25);
  grnm_inference_free(inference);

  CHECK(strcmp(grnm_model_get_info(model)->summary->method, "newton") == 0);
  OK(grnm_check_data(model, data, GRNM_FOR_EVALUATION, &warnings));
  CHECK(warnings[0] == 0);
  OK(grnm_data_set_features(data, from_zero));
  OK(grnm_check_data(model, data, GRNM_FOR_RESPONSE, &warnings));
  CHECK(strstr(warnings, "seem to count from 0") != NULL);

  OK(grnm_options_set(options, "l1", 1));
  CHECK(grnm_infer(model, data, options, &inference) != GRNM_OK && inference == NULL);
  grnm_options_free(options);
  grnm_model_free(model);
  grnm_data_free(data);
  return 0;
}
