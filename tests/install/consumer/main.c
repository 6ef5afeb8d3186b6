#include <grnm/grnm.h>
#include <stdio.h>

int main(int argc, char** argv) {
  grnm_data* data = NULL;
  grnm_options* options = NULL;
  grnm_model* model = NULL;
  const int failed = argc != 2 || grnm_read_libsvm(argv[1], &data) != GRNM_OK ||
                     grnm_options_new(&options) != GRNM_OK ||
                     grnm_options_set(options, "l1", 0.01) != GRNM_OK ||
                     grnm_fit(data, options, &model) != GRNM_OK;
  if (failed) {
    fprintf(stderr, "%s\n", grnm_last_error());
  } else {
    printf("%.17g\n", grnm_model_get_info(model)->summary->objective);
  }
  grnm_model_free(model);
  grnm_options_free(options);
  grnm_data_free(data);
  return failed;
}
