#ifndef GRNM_GRNM_H
#define GRNM_GRNM_H

/* The C99 interface.
 *
 * A function that can fail returns a grnm_code; on failure the handle it was to make is NULL and
 * grnm_last_error says why. A solve that stops short is no failure: see its summary's status.
 * Every handle has a _free function, which accepts NULL. Threads may share a handle that none of
 * them changes. The library alone allocates the structs below, so later versions can add members
 * at their ends; a pointer to one, and the pointers in it, last as long as the handle. */

#include <grnm/export.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum grnm_code {
  GRNM_OK = 0,
  GRNM_BAD_INPUT = 1, /* Also a failed read or write. */
  GRNM_BAD_OPTION = 2,
  GRNM_OUT_OF_MEMORY = 3,
  GRNM_CALLBACK_FAILED = 4,
  GRNM_INTERNAL_ERROR = 5
} grnm_code;

/* The message of the calling thread's last failure. */
GRNM_EXPORT const char* grnm_last_error(void);
GRNM_EXPORT const char* grnm_version(void);

/* ---- Summaries ---- */

typedef enum grnm_status {
  GRNM_CONVERGED = 0,
  GRNM_ITERATION_LIMIT = 1,
  GRNM_TIME_LIMIT = 2,
  GRNM_INTERRUPTED = 3,
  GRNM_STALLED = 4,
  GRNM_NO_MINIMUM = 5,
  GRNM_NOT_CONVEX = 6,
  GRNM_NUMERICAL_ERROR = 7,
  GRNM_INFEASIBLE = 8
} grnm_status;

/* "converged", "iteration_limit" and so on. */
GRNM_EXPORT const char* grnm_status_name(grnm_status status);

typedef struct grnm_summary {
  grnm_status status;
  const char* message; /* Why the solve stopped short and what to do; empty if it converged. */
  double objective;
  double gap; /* The relative duality gap; NaN if there is none. */
  double gradient_norm;
  int64_t iterations;
  int64_t factorizations;
  const char* linear_solver;
  double seconds;
  double infeasibility; /* The largest violation of a constraint, as a share of its terms. */
  size_t constraints;
  const double* multipliers; /* One a constraint. If GRNM_INFEASIBLE, the proof of that. */
  const char* method;        /* What gave the answer: "newton", "interior-point", "chain", ... */
  size_t diverging_count;
  const int64_t* diverging; /* If GRNM_NO_MINIMUM, the features whose weights grow without end. */
  double passes;            /* A regression's work on the data, in readings of the whole matrix. */
} grnm_summary;

/* An iterate, and the step that led to it. Valid during the callback only. */
typedef struct grnm_iteration {
  int64_t iteration;
  double objective;
  double gradient_norm;
  double gap; /* NaN if there is none. */
  double c1;
  double mu;
  double rho;
  double step_norm;
  int64_t step_nonzeros;
  int64_t nonzeros;
  int64_t factorizations;
  double seconds;
  const double* x; /* NULL except in grnm_minimize. */
  double passes;
} grnm_iteration;

/* ---- Data ---- */

typedef struct grnm_data grnm_data;

typedef enum grnm_order { GRNM_BY_ROWS = 0, GRNM_BY_COLUMNS = 1 } grnm_order;

typedef enum grnm_type {
  GRNM_FLOAT64 = 0,
  GRNM_FLOAT32 = 1,
  GRNM_INT32 = 2,
  GRNM_INT64 = 3
} grnm_type;

typedef struct grnm_data_info {
  int64_t rows;
  int64_t columns;
  int64_t entries;
  const double* y;         /* NULL if there are no labels. */
  const double* weights;   /* NULL for all 1. */
  const int64_t* features; /* Each column's feature number; NULL if column j is feature j + 1. */
  const char* warnings;    /* The reader's, one a line. */
} grnm_data_info;

/* Reads LIBSVM text, plain or compressed; "-" is standard input. */
GRNM_EXPORT grnm_code grnm_read_libsvm(const char* file, grnm_data** data);

/* These view the caller's arrays, which must outlive the handle. A sparse matrix is CSR (by rows)
 * or CSC (by columns): `starts` has where each row or column starts, then the entry count, and the
 * indices within each count from 0 and strictly increase. */
GRNM_EXPORT grnm_code grnm_data_dense(grnm_order order, int64_t rows, int64_t columns,
                                      const double* values, grnm_data** data);
GRNM_EXPORT grnm_code grnm_data_sparse(grnm_order order, int64_t rows, int64_t columns,
                                       const int64_t* starts, const int32_t* indices,
                                       const double* values, grnm_data** data);
GRNM_EXPORT grnm_code grnm_data_sparse32(grnm_order order, int64_t rows, int64_t columns,
                                         const int32_t* starts, const int32_t* indices,
                                         const double* values, grnm_data** data);

/* The same for arrays of other types. Values are GRNM_FLOAT64 or GRNM_FLOAT32; starts and indices
 * are each GRNM_INT32 or GRNM_INT64. Arithmetic stays in double. */
GRNM_EXPORT grnm_code grnm_data_dense_typed(grnm_order order, int64_t rows, int64_t columns,
                                            grnm_type value_type, const void* values,
                                            grnm_data** data);
GRNM_EXPORT grnm_code grnm_data_sparse_typed(grnm_order order, int64_t rows, int64_t columns,
                                             grnm_type start_type, const void* starts,
                                             grnm_type index_type, const void* indices,
                                             grnm_type value_type, const void* values,
                                             grnm_data** data);

/* Each views one number a row, or a column for the feature numbers. NULL removes them. */
GRNM_EXPORT grnm_code grnm_data_set_y(grnm_data* data, const double* y);
GRNM_EXPORT grnm_code grnm_data_set_weights(grnm_data* data, const double* weights);
GRNM_EXPORT grnm_code grnm_data_set_offsets(grnm_data* data, const double* offsets);
GRNM_EXPORT grnm_code grnm_data_set_events(grnm_data* data, const double* events);
GRNM_EXPORT grnm_code grnm_data_set_strata(grnm_data* data, const double* strata);
GRNM_EXPORT grnm_code grnm_data_set_start(grnm_data* data, const double* start);
GRNM_EXPORT grnm_code grnm_data_set_exposure(grnm_data* data, const double* exposure);
GRNM_EXPORT grnm_code grnm_data_set_features(grnm_data* data, const int64_t* features);

/* Views a y of several columns, row after row, for the squared loss. `offsets` are laid out alike,
 * or are NULL, which leaves the data's as they are. */
GRNM_EXPORT grnm_code grnm_data_set_outputs(grnm_data* data, int outputs, const double* y,
                                            const double* offsets);

GRNM_EXPORT const grnm_data_info* grnm_data_get_info(const grnm_data* data);
GRNM_EXPORT void grnm_data_free(grnm_data* data);

/* ---- Options ---- */

/* Set by the names of the C++ members: "l1", "loss", "penalty_factors", "folds" and so on.
 * A call refuses an option that it has no use for. NULL in place of options means the defaults. */
typedef struct grnm_options grnm_options;
typedef struct grnm_model grnm_model;

GRNM_EXPORT grnm_code grnm_options_new(grnm_options** options);

/* Numbers, counts, and switches as 0 or 1. */
GRNM_EXPORT grnm_code grnm_options_set(grnm_options* options, const char* name, double value);
GRNM_EXPORT grnm_code grnm_options_set_text(grnm_options* options, const char* name,
                                            const char* value);
/* These two copy what they are given. A NULL model removes the warm start. */
GRNM_EXPORT grnm_code grnm_options_set_array(grnm_options* options, const char* name,
                                             const double* values, size_t count);
GRNM_EXPORT grnm_code grnm_options_set_warm_start(grnm_options* options, const grnm_model* model);

/* Copies a CSR matrix, laid out as for grnm_data_sparse, to "constraints" or "differences". The
 * limits of the constraints are the options "constraint_lower" and "constraint_upper". */
GRNM_EXPORT grnm_code grnm_options_set_matrix(grnm_options* options, const char* name, int64_t rows,
                                              int64_t columns, const int64_t* starts,
                                              const int32_t* indices, const double* values);
/* These set either matrix to the differences of n weights: those of some order along a chain, or
 * w[ends[2k + 1]] - w[ends[2k]] for each edge k of a graph. */
GRNM_EXPORT grnm_code grnm_options_set_chain(grnm_options* options, const char* name, int64_t n,
                                             int order);
GRNM_EXPORT grnm_code grnm_options_set_graph(grnm_options* options, const char* name, int64_t n,
                                             const int32_t* ends, size_t edges);

/* These add one entry to an option that goes by the names of a table's columns or features:
 * numbers for "penalty_factors", "lower", "upper", "groups", "monotone" and "differences", and a
 * level for "baseline". The entries replace an array or matrix of that name. */
GRNM_EXPORT grnm_code grnm_options_set_named(grnm_options* options, const char* name,
                                             const char* column, double value);
GRNM_EXPORT grnm_code grnm_options_set_named_text(grnm_options* options, const char* name,
                                                  const char* column, const char* value);
/* Copies a list of names. */
GRNM_EXPORT grnm_code grnm_options_set_texts(grnm_options* options, const char* name,
                                             const char* const* values, size_t count);

/* The callback sees every iterate; the interrupt is polled many times a second. Either ends the
 * solve as GRNM_INTERRUPTED by returning nonzero. */
typedef int grnm_callback_fn(const grnm_iteration* iterate, void* user);
typedef int grnm_interrupt_fn(void* user);
GRNM_EXPORT grnm_code grnm_options_set_callback(grnm_options* options, grnm_callback_fn* callback,
                                                void* user);
GRNM_EXPORT grnm_code grnm_options_set_interrupt(grnm_options* options,
                                                 grnm_interrupt_fn* interrupt, void* user);

/* A loss of your own: a convex, non-negative function of a row's score z and its label y. The first
 * function fills the loss of `count` rows, and its first and second derivative in z. The second
 * fills their convex conjugates, INFINITY outside the domain; if it is NULL, a fit has no gap.
 * Both are called from several threads at once, and return 0, or nonzero to end the call with
 * GRNM_CALLBACK_FAILED. grnm_evaluate and grnm_infer call them too, so `user` must last as long as
 * a model is given to those. A NULL `loss` removes the loss. */
typedef int grnm_loss_fn(size_t count, const double* z, const double* y, double* value,
                         double* slope, double* curvature, void* user);
typedef int grnm_conjugate_fn(size_t count, const double* theta, const double* y, double* value,
                              void* user);
GRNM_EXPORT grnm_code grnm_options_set_own_loss(grnm_options* options, grnm_loss_fn* loss,
                                                grnm_conjugate_fn* conjugate, void* user);
GRNM_EXPORT void grnm_options_free(grnm_options* options);

/* ---- Models ---- */

typedef struct grnm_model_info {
  const grnm_summary* summary;
  const char* loss;
  double l1;
  double l2;
  size_t classes; /* 0 for regression. */
  const double* labels;
  size_t outputs; /* One for each class if multinomial, else for each column of y. */
  const double* intercepts;
  size_t nonzeros;        /* Features that have a weight. */
  const int64_t* indices; /* Their increasing feature numbers. */
  const double* values;   /* values[i * outputs + c] is for indices[i] and output c. */
  double group_l1;
  double difference_l1;
  double difference_l2;
  size_t dropped_count;
  const int64_t* dropped_rows; /* By the option "separated"; they count from 0. */
} grnm_model_info;

GRNM_EXPORT grnm_code grnm_fit(const grnm_data* data, const grnm_options* options,
                               grnm_model** model);

/* The smallest l1 that leaves every penalised weight zero. */
GRNM_EXPORT grnm_code grnm_largest_l1(const grnm_data* data, const grnm_options* options,
                                      double* l1);

typedef enum grnm_prediction {
  GRNM_RESPONSE = 0,      /* For each row the label, or the mean of each output. */
  GRNM_PROBABILITIES = 1, /* `rows * classes`, row after row. */
  GRNM_SCORES = 2         /* `rows * outputs`: x'w + b + offset. */
} grnm_prediction;

/* Writes to `out`, which has room for `capacity` numbers. Unknown features count as zero. */
GRNM_EXPORT grnm_code grnm_predict(const grnm_model* model, const grnm_data* data,
                                   grnm_prediction what, double* out, size_t capacity);

/* For a Cox model, writes `rows * count` numbers: each row's chance of lasting beyond each time. */
GRNM_EXPORT grnm_code grnm_survival(const grnm_model* model, const grnm_data* data,
                                    const double* times, size_t count, double* out,
                                    size_t capacity);

/* The cumulative hazard in one stratum of a Cox model, from each event time on. It is that of a row
 * with this score; at the score z it is exp(z - score) times as much. */
typedef struct grnm_baseline {
  double stratum;
  double score;
  size_t count;
  const double* times;
  const double* hazards;
} grnm_baseline;

/* By increasing stratum. NULL past the last. */
GRNM_EXPORT const grnm_baseline* grnm_model_baseline(const grnm_model* model, size_t index);

/* A metric that fits the model's loss, such as "accuracy" or "rmse". */
GRNM_EXPORT grnm_code grnm_evaluate(const grnm_model* model, const grnm_data* data,
                                    const char* metric, double* value);

typedef enum grnm_use {
  GRNM_FOR_EVALUATION = 0,
  GRNM_FOR_RESPONSE = 1,
  GRNM_FOR_SCORES = 2
} grnm_use;

/* Warnings, one a line, of ways in which the data does not seem to suit the model: another index
 * base, unknown labels, forgotten offsets or events. They last until this thread's next such call.
 */
GRNM_EXPORT grnm_code grnm_check_data(const grnm_model* model, const grnm_data* data, grnm_use use,
                                      const char** warnings);

typedef enum grnm_model_format {
  GRNM_FORMAT_GRNM = 0,
  GRNM_FORMAT_LIBLINEAR = 1
} grnm_model_format;

/* Writes whole or not at all. */
GRNM_EXPORT grnm_code grnm_model_save(const grnm_model* model, const char* file,
                                      grnm_model_format format);
/* Reads either format. */
GRNM_EXPORT grnm_code grnm_model_load(const char* file, grnm_model** model);
GRNM_EXPORT const grnm_model_info* grnm_model_get_info(const grnm_model* model);
GRNM_EXPORT void grnm_model_free(grnm_model* model);

/* ---- Tables ---- */

/* Reads CSV or TSV with a header. Its options are its own, and name columns: "target", "weights",
 * "offsets", "exposure", "events", "start", "strata", and the lists "categorical", "drop" and
 * "labels". Each named text of "levels" is a column's next level. It also takes "separator",
 * "decimal" and "loss". With a model, which may be NULL, the features are that model's. Models
 * that are fitted to the data get its names. */
GRNM_EXPORT grnm_code grnm_read_table(const char* file, const grnm_options* options,
                                      const grnm_model* model, grnm_data** data);

/* A number for each row, for clusters or folds, from that column of "labels". NULL past the last.
 */
GRNM_EXPORT const double* grnm_data_labels(const grnm_data* data, size_t index);

typedef enum grnm_named {
  GRNM_COLUMN = 0,
  GRNM_FEATURE = 1, /* Index j is feature j + 1, such as "age" or "region[north]". */
  GRNM_CLASS = 2,   /* Index k is the label k, if the classes have names. */
  GRNM_STRATUM = 3, /* Likewise. */
  GRNM_TARGET = 4
} grnm_named;

/* Names in UTF-8, which last as long as the handle. NULL past the last; a column of numbers has no
 * levels. */
GRNM_EXPORT const char* grnm_data_name(const grnm_data* data, grnm_named what, size_t index);
GRNM_EXPORT const char* grnm_data_level(const grnm_data* data, size_t column, size_t index);
GRNM_EXPORT const char* grnm_model_name(const grnm_model* model, grnm_named what, size_t index);
GRNM_EXPORT const char* grnm_model_level(const grnm_model* model, size_t column, size_t index);

/* ---- Standard errors ---- */

typedef struct grnm_inference grnm_inference;

/* Each array runs output after output: an entry for each column, then one for any intercept;
 * or an entry for each position in the option "columns". */
typedef struct grnm_inference_info {
  size_t count;
  int intercept;
  const double* weights; /* With aliased columns, those that predict the same without them. */
  const double* standard_errors;
  const double* z;
  const double* p;
  const double* lower;
  const double* upper;
  const double* covariance;  /* count * count; NULL without the option "covariance". */
  const double* dispersions; /* One an output; NULL unless it is estimated. */
  size_t aliased_count;
  const int64_t* aliased; /* The columns, counted from 0, that others determine. They have NaN. */
  size_t excluded_count;
  const int64_t* excluded; /* Those that the fit held at zero. They have no errors. */
  size_t diverging_count;
  const int64_t* diverging; /* Nor have these, along which the loss falls for ever. */
  size_t negative_count;
  const int64_t* negative;   /* Nor these, to which two-way clusters gave a negative variance. */
  double degrees_of_freedom; /* Of the t distribution; infinity for the normal one. */
  double log_likelihood;     /* NaN without the option "likelihood", or if the loss gives none. */
  double aic;
} grnm_inference_info;

/* For a model with no l1 term, and the data that it was fitted to. The options are "kind",
 * "clusters" (one or two a row), "columns", "level", "correction", "exponentiate", "covariance",
 * "likelihood" and "threads". A model from a file of an earlier
 * release also needs the fit's "intercept", "standardize" and "penalty_factors". */
GRNM_EXPORT grnm_code grnm_infer(const grnm_model* model, const grnm_data* data,
                                 const grnm_options* options, grnm_inference** inference);
GRNM_EXPORT const grnm_inference_info* grnm_inference_get_info(const grnm_inference* inference);
GRNM_EXPORT void grnm_inference_free(grnm_inference* inference);

/* ---- Paths and cross-validation ---- */

typedef struct grnm_path grnm_path;

GRNM_EXPORT grnm_code grnm_fit_path(const grnm_data* data, const grnm_options* options,
                                    grnm_path** path);
GRNM_EXPORT size_t grnm_path_count(const grnm_path* path);
/* The path owns the model. NULL past its end. */
GRNM_EXPORT const grnm_model* grnm_path_model(const grnm_path* path, size_t index);
GRNM_EXPORT void grnm_path_free(grnm_path* path);

typedef struct grnm_cv grnm_cv;

typedef struct grnm_cv_info {
  grnm_status status; /* Converged, or that of a fit that stopped short. */
  size_t count;
  const double* l1;
  const double* mean; /* Of the held-out loss or metric over the folds, at each point. */
  const double* se;
  size_t folds;
  const double* fold_losses; /* fold_losses[fold * count + i] */
  double best_l1;
  double l1_1se;           /* The largest l1 within one standard error of the best. */
  const grnm_model* model; /* Refitted on all rows. */
  const char* warning;     /* Not "" if the best value seems to lie beyond an end of the grid. */
  const char* over;        /* The strength that the path runs over, such as "l2". */
  const double* grid;      /* As l1, best_l1 and l1_1se, for that strength. */
  double best;
  double one_se;
  const char* note; /* Not "" if the folds were not scored in the usual way; it says how. */
  size_t prediction_count;
  const double* predictions; /* The held-out scores at the chosen value, row after row. */
} grnm_cv_info;

GRNM_EXPORT grnm_code grnm_cross_validate(const grnm_data* data, const grnm_options* options,
                                          grnm_cv** cv);
GRNM_EXPORT const grnm_cv_info* grnm_cv_get_info(const grnm_cv* cv);
GRNM_EXPORT void grnm_cv_free(grnm_cv* cv);

/* ---- Any twice differentiable convex function ---- */

typedef struct grnm_objective grnm_objective;

/* Each returns 0, or nonzero to end grnm_minimize with GRNM_CALLBACK_FAILED.
 * A value of INFINITY means that x is outside the domain. */
typedef int grnm_evaluate_fn(size_t n, const double* x, double* value, double* gradient,
                             void* user);
typedef int grnm_hessian_fn(size_t n, const double* x, double* entries, void* user);
typedef int grnm_product_fn(size_t n, const double* x, const double* v, double* product,
                            void* user);
/* x holds the term's own variables. `hessian` is arity x arity, or NULL when it is not needed.
 * Called from several threads at once. */
typedef int grnm_term_fn(int64_t term, const double* x, double* value, double* gradient,
                         double* hessian, void* user);

/* No Hessian: differences of the gradient stand in for it. */
GRNM_EXPORT grnm_code grnm_objective_gradient(grnm_evaluate_fn* evaluate, void* user,
                                              grnm_objective** objective);
/* `hessian` fills all n x n entries. */
GRNM_EXPORT grnm_code grnm_objective_dense(grnm_evaluate_fn* evaluate, grnm_hessian_fn* hessian,
                                           void* user, grnm_objective** objective);
/* `hessian` fills `count` entries. Entry k is at (rows[k], columns[k]), on or below the diagonal;
 * repeated entries add up. The pattern is copied. */
GRNM_EXPORT grnm_code grnm_objective_sparse(grnm_evaluate_fn* evaluate, grnm_hessian_fn* hessian,
                                            size_t count, const int32_t* rows,
                                            const int32_t* columns, void* user,
                                            grnm_objective** objective);
/* `product` multiplies v by the Hessian at x. */
GRNM_EXPORT grnm_code grnm_objective_products(grnm_evaluate_fn* evaluate, grnm_product_fn* product,
                                              void* user, grnm_objective** objective);
/* An empty sum, to add terms to. `variables` has `arity` for each term, and is copied. */
GRNM_EXPORT grnm_code grnm_objective_sum(grnm_objective** objective);
GRNM_EXPORT grnm_code grnm_objective_add_terms(grnm_objective* objective, grnm_term_fn* evaluate,
                                               size_t terms, int arity, const int32_t* variables,
                                               void* user);
GRNM_EXPORT void grnm_objective_free(grnm_objective* objective);

typedef struct grnm_minimum grnm_minimum;

typedef struct grnm_minimum_info {
  const grnm_summary* summary;
  size_t n;
  const double* x;
} grnm_minimum_info;

GRNM_EXPORT grnm_code grnm_minimize(const grnm_objective* objective, size_t n, const double* x0,
                                    const grnm_options* options, grnm_minimum** minimum);
GRNM_EXPORT const grnm_minimum_info* grnm_minimum_get_info(const grnm_minimum* minimum);
GRNM_EXPORT void grnm_minimum_free(grnm_minimum* minimum);

#ifdef __cplusplus
}
#endif

#endif
