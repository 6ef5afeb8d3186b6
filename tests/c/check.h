#ifndef GRNM_TESTS_CHECK_H
#define GRNM_TESTS_CHECK_H

#include <grnm/grnm.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define HEART GRNM_SOURCE_DIR "/datasets/heart_scale.svm"

static inline void check(int holds, const char* text, const char* file, int line) {
  if (holds) return;
  fprintf(stderr, "%s:%d: %s (last error: %s)\n", file, line, text, grnm_last_error());
  exit(EXIT_FAILURE);
}

#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)
#define OK(call) CHECK((call) == GRNM_OK)
#define NEAR(value, expected) CHECK(fabs((value) - (expected)) <= 1e-6)
#define FAILS(call, code, text) CHECK((call) == (code) && strstr(grnm_last_error(), text) != NULL)

static inline grnm_options* options_with(const char* name, double value) {
  grnm_options* options;
  OK(grnm_options_new(&options));
  OK(grnm_options_set(options, name, value));
  return options;
}

#endif
