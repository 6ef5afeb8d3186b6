#include "check.h"

/* Orthogonal columns of mean 0 and mean square 1, so that the lasso soft-thresholds (3, 1). */
static const double by_rows[] = {1, 1, 1, -1, -1, 1, -1, -1};
static const double by_columns[] = {1, 1, -1, -1, 1, -1, 1, -1};
static const double y[] = {9, 7, 3, 1};

static void check_fit(grnm_data* data, grnm_options* options, double w1, double w2, double b) {
  grnm_model* model;
  double scores[4];
  OK(grnm_options_set(options, "tol", 1e-14));
  OK(grnm_fit(data, options, &model));
  const grnm_model_info* info = grnm_model_get_info(model);
  CHECK(info->summary->status == GRNM_CONVERGED && info->summary->gap <= 1e-14);
  CHECK(info->nonzeros == (w2 != 0 ? 2U : 1U) && info->outputs == 1 && info->classes == 0);
  NEAR(info->values[0], w1);
  if (w2 != 0) NEAR(info->values[1], w2);
  NEAR(info->intercepts[0], b);
  OK(grnm_data_set_offsets(data, NULL));
  OK(grnm_predict(model, data, GRNM_SCORES, scores, 4));
  NEAR(scores[1], w1 - w2 + b);
  grnm_model_free(model);
  grnm_options_free(options);
}

static void every_layout(void) {
  const int64_t row_starts[] = {0, 2, 4, 6, 8};
  const int32_t column_starts[] = {0, 4, 8};
  const int32_t columns[] = {0, 1, 0, 1, 0, 1, 0, 1};
  const int32_t rows[] = {0, 1, 2, 3, 0, 1, 2, 3};
  const int64_t wide_rows[] = {0, 1, 2, 3, 0, 1, 2, 3};
  const float floats[] = {1, 1, -1, -1, 1, -1, 1, -1};
  grnm_data* data[6];
  CHECK(grnm_data_dense_typed(GRNM_BY_COLUMNS, 4, 2, GRNM_INT32, rows, data) == GRNM_BAD_INPUT);
  OK(grnm_data_dense(GRNM_BY_ROWS, 4, 2, by_rows, &data[0]));
  OK(grnm_data_dense(GRNM_BY_COLUMNS, 4, 2, by_columns, &data[1]));
  OK(grnm_data_sparse(GRNM_BY_ROWS, 4, 2, row_starts, columns, by_rows, &data[2]));
  OK(grnm_data_sparse32(GRNM_BY_COLUMNS, 4, 2, column_starts, rows, by_columns, &data[3]));
  OK(grnm_data_dense_typed(GRNM_BY_COLUMNS, 4, 2, GRNM_FLOAT32, floats, &data[4]));
  OK(grnm_data_sparse_typed(GRNM_BY_COLUMNS, 4, 2, GRNM_INT32, column_starts, GRNM_INT64, wide_rows,
                            GRNM_FLOAT32, floats, &data[5]));
  for (int i = 0; i < 6; ++i) {
    CHECK(grnm_data_get_info(data[i])->entries == 8);
    OK(grnm_data_set_y(data[i], y));
    check_fit(data[i], options_with("l1", 0.5), 2.5, 0.5, 5);
    grnm_data_free(data[i]);
  }
}

static void every_feature(grnm_data* data) {
  const double factors[] = {4, 0};
  const double offsets[] = {3, 3, 1, 1};
  const double weights[] = {1, 0, 1, 0};
  grnm_options* options = options_with("l1", 0.5);
  OK(grnm_options_set_array(options, "penalty_factors", factors, 2));
  check_fit(data, options, 1, 1, 5);

  const double without_second[] = {1, INFINITY};
  options = options_with("l1", 0.5);
  OK(grnm_options_set_array(options, "penalty_factors", without_second, 2));
  check_fit(data, options, 2.5, 0, 5);

  options = options_with("l2", 1);
  OK(grnm_options_set(options, "upper", 1.25));
  OK(grnm_options_set(options, "intercept", 0));
  check_fit(data, options, 1.25, 0.5, 0);

  options = options_with("l1", 0.5);
  OK(grnm_options_set_text(options, "loss", "huber"));
  OK(grnm_options_set(options, "delta", 10));
  OK(grnm_data_set_offsets(data, offsets));
  check_fit(data, options, 1.5, 0.5, 3);

  options = options_with("l1_rel", 0.5);
  OK(grnm_options_set_text(options, "loss", "squared"));
  OK(grnm_data_set_weights(data, weights));
  check_fit(data, options, 1.5, 0, 6);
  OK(grnm_data_set_weights(data, NULL));

  /* Twice the columns: half the weights, under the same standardised penalty. */
  const double doubled[] = {2, 2, 2, -2, -2, 2, -2, -2};
  OK(grnm_data_dense(GRNM_BY_ROWS, 4, 2, doubled, &data));
  OK(grnm_data_set_y(data, y));
  options = options_with("l1", 0.5);
  OK(grnm_options_set(options, "standardize", 1));
  grnm_model* model;
  OK(grnm_fit(data, options, &model));
  NEAR(grnm_model_get_info(model)->summary->objective, 0.25 + 0.5 * 3);
  grnm_model_free(model);
  grnm_options_free(options);
  grnm_data_free(data);
}

/* The second output is minus the first, plus 1. */
static void two_outputs(grnm_data* data) {
  const double both[] = {9, -8, 7, -6, 3, -2, 1, 0};
  grnm_options* options = options_with("l1", 0.5);
  grnm_model* model;
  double means[8];
  OK(grnm_data_set_outputs(data, 2, both, NULL));
  OK(grnm_fit(data, options, &model));
  CHECK(grnm_model_get_info(model)->outputs == 2);
  OK(grnm_predict(model, data, GRNM_RESPONSE, means, 8));
  NEAR(means[2], 7);
  NEAR(means[3], -6);
  grnm_model_free(model);
  grnm_options_free(options);
  OK(grnm_data_set_y(data, y));
}

static void a_path(grnm_data* data) {
  const int64_t features[] = {0, 70};
  grnm_options* options = options_with("count", 3);
  grnm_path* path;
  double largest;
  OK(grnm_data_set_features(data, features));
  OK(grnm_largest_l1(data, NULL, &largest));
  NEAR(largest, 3);
  OK(grnm_options_set(options, "min_rel", 0.25));
  OK(grnm_fit_path(data, options, &path));
  CHECK(grnm_path_count(path) == 3 && grnm_path_model(path, 3) == NULL);
  CHECK(grnm_model_get_info(grnm_path_model(path, 0))->nonzeros == 0);
  const grnm_model_info* last = grnm_model_get_info(grnm_path_model(path, 2));
  NEAR(last->l1, 0.75);
  NEAR(last->summary->objective, 0.75 * 0.75 + 0.75 * 2.5);
  CHECK(last->nonzeros == 2 && last->indices[0] == 0 && last->indices[1] == 70);
  grnm_path_free(path);
  grnm_options_free(options);
}

static void cross_validation(const grnm_data* heart) {
  const double l1[] = {1, 0.01};
  grnm_options* options = options_with("folds", 3);
  grnm_cv* cv;
  OK(grnm_options_set_array(options, "l1", l1, 2));
  OK(grnm_cross_validate(heart, options, &cv));
  const grnm_cv_info* info = grnm_cv_get_info(cv);
  CHECK(info->status == GRNM_CONVERGED && info->count == 2 && info->folds == 3);
  /* With no weights, each stratified fold predicts the share of its class, 120 in 270. */
  NEAR(info->mean[0], -(4 * log(4 / 9.0) + 5 * log(5 / 9.0)) / 9);
  NEAR(info->mean[1], (info->fold_losses[1] + info->fold_losses[3] + info->fold_losses[5]) / 3);
  CHECK(info->best_l1 == 0.01 && info->l1_1se == 0.01);
  CHECK(strstr(info->warning, "still falling at l1 = 0.01") != NULL);
  NEAR(grnm_model_get_info(info->model)->summary->objective, 0.4119981286977);
  grnm_cv_free(cv);
  grnm_options_free(options);

  const double l2[] = {1e6, 0.01};
  options = options_with("folds", 3);
  OK(grnm_options_set_array(options, "l2", l2, 2));
  OK(grnm_options_set_text(options, "metric", "accuracy"));
  OK(grnm_cross_validate(heart, options, &cv));
  info = grnm_cv_get_info(cv);
  CHECK(strcmp(info->over, "l2") == 0 && info->grid[0] == 1e6 && info->best == 0.01);
  NEAR(info->mean[0], 5 / 9.0);
  grnm_cv_free(cv);
  grnm_options_free(options);
}

static void a_saved_classifier(const grnm_data* heart) {
  grnm_options* options = options_with("l1", 0.01);
  grnm_model *model, *loaded, *again;
  double labels[270], probabilities[540], accuracy, right = 0;
  OK(grnm_fit(heart, options, &model));
  OK(grnm_model_save(model, "c_model.json", GRNM_FORMAT_GRNM));
  OK(grnm_model_load("c_model.json", &loaded));
  remove("c_model.json");
  CHECK(strcmp(grnm_model_get_info(loaded)->loss, "logistic") == 0);
  OK(grnm_predict(model, heart, GRNM_RESPONSE, labels, 270));
  OK(grnm_predict(loaded, heart, GRNM_PROBABILITIES, probabilities, 540));
  for (int i = 0; i < 270; ++i) {
    CHECK(labels[i] == (probabilities[2 * i + 1] > 0.5 ? 1 : -1));
    right += labels[i] == grnm_data_get_info(heart)->y[i];
  }
  OK(grnm_evaluate(loaded, heart, "accuracy", &accuracy));
  NEAR(accuracy, right / 270);

  OK(grnm_options_set_warm_start(options, loaded));
  grnm_model_free(loaded);
  OK(grnm_fit(heart, options, &again));
  CHECK(grnm_model_get_info(again)->summary->iterations <= 1);
  grnm_model_free(again);

  /* Two softmax classes are one logistic model, with the same L1 norm. */
  OK(grnm_options_set_warm_start(options, NULL));
  OK(grnm_options_set_text(options, "loss", "multinomial"));
  OK(grnm_fit(heart, options, &again));
  CHECK(grnm_model_get_info(again)->outputs == 2);
  NEAR(grnm_model_get_info(again)->summary->objective, 0.4119981286977);
  grnm_model_free(again);
  grnm_model_free(model);
  grnm_options_free(options);
}

/* With one indicator column, each group's fitted mean is the mean of its labels. */
static void group_means(const char* loss, grnm_options* options) {
  const double group[] = {0, 0, 1, 1};
  const double amounts[] = {0.1, 0.3, 0.7, 0.9};
  double means[4];
  grnm_data* data;
  grnm_model* model;
  OK(grnm_data_dense(GRNM_BY_ROWS, 4, 1, group, &data));
  OK(grnm_data_set_y(data, amounts));
  OK(grnm_options_set_text(options, "loss", loss));
  OK(grnm_fit(data, options, &model));
  CHECK(strcmp(grnm_model_get_info(model)->loss, loss) == 0);
  OK(grnm_predict(model, data, GRNM_RESPONSE, means, 4));
  NEAR(means[0], 0.2);
  NEAR(means[3], 0.8);
  grnm_model_free(model);
  grnm_data_free(data);
  grnm_options_free(options);
}

/* The partial likelihood r / (2r + 1) * 1 / (r + 1), with r = exp(w), is greatest at r^2 = 1/2. */
static void a_cox_model(void) {
  const double x[] = {1, 0, 1}, times[] = {1, 2, 3}, events[] = {1, 1, 0}, r = sqrt(0.5);
  double chances[3];
  grnm_data* data;
  grnm_model* model;
  grnm_options* options = options_with("l2", 0);
  OK(grnm_options_set_text(options, "loss", "cox"));
  OK(grnm_options_set_text(options, "ties", "breslow"));
  OK(grnm_data_dense(GRNM_BY_ROWS, 3, 1, x, &data));
  OK(grnm_data_set_y(data, times));
  OK(grnm_data_set_events(data, events));
  OK(grnm_fit(data, options, &model));
  NEAR(grnm_model_get_info(model)->values[0], log(r));
  OK(grnm_survival(model, data, times, 1, chances, 3));
  NEAR(chances[1], exp(-1 / (2 * r + 1)));
  CHECK(grnm_model_baseline(model, 0)->count == 2 && grnm_model_baseline(model, 1) == NULL);
  grnm_model_free(model);
  grnm_options_free(options);
  grnm_data_free(data);
}

/* `user` points to the label at which this fails. */
static int own_squares(size_t count, const double* z, const double* labels, double* value,
                       double* slope, double* curvature, void* user) {
  for (size_t i = 0; i < count; ++i) {
    if (labels[i] == *(const double*)user) return 7;
    slope[i] = z[i] - labels[i];
    value[i] = slope[i] * slope[i] / 2;
    curvature[i] = 1;
  }
  return 0;
}

static int own_conjugate(size_t count, const double* theta, const double* labels, double* value,
                         void* user) {
  (void)user;
  for (size_t i = 0; i < count; ++i) value[i] = theta[i] * (theta[i] / 2 + labels[i]);
  return 0;
}

static void a_loss_of_ones_own(const grnm_data* heart) {
  double refused = 0.5;
  grnm_model *own, *built_in;
  grnm_options* options = options_with("l1", 0.01);
  OK(grnm_options_set_own_loss(options, own_squares, own_conjugate, &refused));
  OK(grnm_fit(heart, options, &own));
  refused = -1;
  FAILS(grnm_fit(heart, options, &built_in), GRNM_CALLBACK_FAILED, "failed on row ");
  OK(grnm_options_set_own_loss(options, NULL, NULL, NULL));
  OK(grnm_options_set_text(options, "loss", "squared"));
  OK(grnm_fit(heart, options, &built_in));
  CHECK(strcmp(grnm_model_get_info(own)->loss, "own") == 0);
  CHECK(grnm_model_get_info(own)->summary->gap <= 1e-8);
  NEAR(grnm_model_get_info(own)->summary->objective,
       grnm_model_get_info(built_in)->summary->objective);
  grnm_model_free(own);
  grnm_model_free(built_in);
  grnm_options_free(options);
}

int main(void) {
  grnm_data *data, *heart;
  every_layout();
  a_cox_model();
  group_means("gamma", options_with("l2", 0));
  group_means("tweedie", options_with("power", 1.2));
  group_means("negative-binomial", options_with("theta", 3));
  group_means("binomial", options_with("l2", 0));
  OK(grnm_data_dense(GRNM_BY_ROWS, 4, 2, by_rows, &data));
  OK(grnm_data_set_y(data, y));
  every_feature(data);
  two_outputs(data);
  a_path(data);
  grnm_data_free(data);

  OK(grnm_read_libsvm(HEART, &heart));
  CHECK(grnm_data_get_info(heart)->rows == 270 && grnm_data_get_info(heart)->columns == 13);
  cross_validation(heart);
  a_saved_classifier(heart);
  a_loss_of_ones_own(heart);
  grnm_data_free(heart);
  return 0;
}
