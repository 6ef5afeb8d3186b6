#include "check.h"

#define SAME(text, expected) CHECK((text) != NULL && strcmp(text, expected) == 0)

static void write_text(const char* file, const char* text) {
  FILE* stream = fopen(file, "w");
  CHECK(stream != NULL && fputs(text, stream) >= 0 && fclose(stream) == 0);
}

static grnm_data* read_homes(void) {
  const char* const unused[] = {"id"};
  const char* const order[] = {"low", "mid", "high"};
  grnm_options* options;
  grnm_data* data;
  write_text("c_table.csv", "id;band;price;town\n1;high;4,5;b\n2;low;1;a\n3;mid;6,5;b\n");
  OK(grnm_options_new(&options));
  OK(grnm_options_set_text(options, "target", "prize"));
  FAILS(grnm_read_table("c_table.csv", options, NULL, &data), GRNM_BAD_INPUT, "nearest is 'price'");
  OK(grnm_options_set_text(options, "target", "price"));
  OK(grnm_options_set_texts(options, "drop", unused, 1));
  OK(grnm_options_set_text(options, "labels", "town"));
  for (int k = 0; k < 3; ++k) OK(grnm_options_set_named_text(options, "levels", "band", order[k]));
  OK(grnm_read_table("c_table.csv", options, NULL, &data));
  grnm_options_free(options);
  return data;
}

int main(void) {
  grnm_data* data = read_homes();
  grnm_options* options = options_with("tol", 1e-12);
  grnm_model* model;
  double prices[2];
  SAME(grnm_data_name(data, GRNM_FEATURE, 2), "band[high]");
  SAME(grnm_data_level(data, 0, 1), "mid");
  CHECK(grnm_data_name(data, GRNM_COLUMN, 1) == NULL && grnm_data_labels(data, 1) == NULL);
  CHECK(grnm_data_labels(data, 0)[0] == 1 && grnm_data_labels(data, 0)[1] == 0);

  /* The prices 1, 6.5 and 4.5 cannot rise, so the last two share their mean. */
  OK(grnm_options_set_named(options, "monotone", "band", 1));
  OK(grnm_options_set_named_text(options, "baseline", "band", "low"));
  OK(grnm_fit(data, options, &model));
  OK(grnm_model_save(model, "c_table.json", GRNM_FORMAT_GRNM));
  grnm_model_free(model);
  OK(grnm_options_set_named(options, "lower", "bnad", 0));
  FAILS(grnm_fit(data, options, &model), GRNM_BAD_OPTION, "nearest is 'band'");
  grnm_data_free(data);

  OK(grnm_model_load("c_table.json", &model));
  SAME(grnm_model_name(model, GRNM_TARGET, 0), "price");
  SAME(grnm_model_level(model, 0, 2), "high");
  NEAR(grnm_model_get_info(model)->intercepts[0], 1);
  write_text("c_table.csv", "note,band\nx,high\ny,low\n");
  OK(grnm_read_table("c_table.csv", NULL, model, &data));
  OK(grnm_predict(model, data, GRNM_RESPONSE, prices, 2));
  NEAR(prices[0], 5.5);
  NEAR(prices[1], 1);
  grnm_model_free(model);
  grnm_data_free(data);

  OK(grnm_read_libsvm(HEART, &data));
  FAILS(grnm_fit(data, options, &model), GRNM_BAD_OPTION, "the columns have no names");
  grnm_data_free(data);
  grnm_options_free(options);
  return remove("c_table.csv") || remove("c_table.json");
}
