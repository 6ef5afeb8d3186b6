"""What a paper reports beside its weights, against statsmodels and against fits by hand."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse, stats
from statsmodels.stats.sandwich_covariance import cov_cluster_2groups

import grnm

ROWS = 240
RANDOM = np.random.default_rng(3)
X = RANDOM.normal(size=(ROWS, 3))
DESIGN = np.column_stack([X, np.ones(ROWS)])
FIRMS, YEARS = RANDOM.integers(0, 15, ROWS), RANDOM.integers(0, 11, ROWS)
NOISY = X @ [0.5, -0.3, 0] + RANDOM.normal(size=15)[FIRMS] / 2 + RANDOM.normal(size=ROWS) / 2
COUNTS = RANDOM.poisson(np.exp(NOISY))
TRIALS = RANDOM.integers(1, 6, ROWS)
SUCCESSES = RANDOM.binomial(TRIALS, 1 / (1 + np.exp(-NOISY)))
LEVELS = np.eye(6)[np.arange(ROWS) % 6]
pytestmark = pytest.mark.filterwarnings("error")


def fit(*data, **options):
    return grnm.fit(*data, tol=1e-12, **options)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({}, {}),
        ({"kind": "robust"}, {"cov_type": "HC1"}),
        ({"clusters": FIRMS}, {"cov_type": "cluster", "cov_kwds": {"groups": FIRMS}}),
    ],
)
@pytest.mark.parametrize("columns", [None, [0, 1, 2]])
def test_corrected_errors_count_the_rank(ours, theirs, columns):
    expected = sm.OLS(NOISY, np.column_stack([X, LEVELS])).fit(use_t=True, **theirs)
    dependent = sparse.csr_matrix(np.column_stack([X, LEVELS]))
    model = fit(dependent, NOISY)
    table = model.table(dependent, NOISY, correction=True, columns=columns, **ours)
    np.testing.assert_allclose(table.standard_errors[:3], expected.bse[:3], rtol=1e-6)
    np.testing.assert_allclose(table.p[:3], expected.pvalues[:3], rtol=1e-5)
    np.testing.assert_allclose(table.lower[:3], expected.conf_int()[:3, 0], rtol=1e-6)
    assert table.degrees_of_freedom == (14 if "clusters" in ours else ROWS - 9)


@pytest.mark.parametrize("correction", [False, True])
@pytest.mark.parametrize("as_frame", [False, True])
def test_two_way_clusters(correction, as_frame):
    expected, _, _ = cov_cluster_2groups(sm.OLS(NOISY, DESIGN).fit(), FIRMS, YEARS, correction)
    clusters = np.column_stack([FIRMS, YEARS])
    if as_frame:
        clusters = pd.DataFrame({"firm": [f"f{k}" for k in FIRMS], "year": YEARS})
    found = fit(X, NOISY).covariance(X, NOISY, clusters=clusters, correction=correction)
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_three_ways_are_refused():
    with pytest.raises(grnm.Error, match="one or two"):
        fit(X, NOISY).table(X, NOISY, clusters=np.column_stack([FIRMS, YEARS, YEARS]))


def test_ratios():
    expected = sm.Logit(NOISY > 0, DESIGN).fit(disp=False)
    table = fit(X, np.sign(NOISY)).table(X, np.sign(NOISY), exponentiate=True)
    np.testing.assert_allclose(table.weights, np.exp(expected.params), rtol=1e-6)
    np.testing.assert_allclose(table.upper, np.exp(expected.conf_int()[:, 1]), rtol=1e-6)
    np.testing.assert_allclose(table.z, expected.tvalues, rtol=1e-5)
    assert "ratio" in str(table)


def gamma_density(y, mean):
    shape = 1 / np.mean(2 * (y / mean - np.log(y / mean) - 1))
    return stats.gamma.logpdf(y, shape, scale=mean / shape)


LIKELIHOODS = {
    "squared": (NOISY, 5, lambda y, m: stats.norm.logpdf(y, m, np.std(y - m))),
    "poisson": (COUNTS, 4, stats.poisson.logpmf),
    "negative-binomial": (COUNTS, 4, lambda y, m: stats.nbinom.logpmf(y, 1, 1 / (1 + m))),
    "gamma": (np.exp(NOISY), 5, gamma_density),
    "binomial": (SUCCESSES / TRIALS, 4, lambda _, m: stats.binom.logpmf(SUCCESSES, TRIALS, m)),
}


@pytest.mark.parametrize("loss", LIKELIHOODS)
def test_the_likelihood_is_the_product_of_the_densities(loss):
    y, parameters, density = LIKELIHOODS[loss]
    rows = {"weights": TRIALS} if loss == "binomial" else {}
    model = fit(X, y, loss=loss, **rows)
    table = model.table(X, y, **rows)
    expected = density(y, model.predict(X)).sum()
    assert table.log_likelihood == pytest.approx(expected, rel=1e-9)
    assert table.aic == pytest.approx(2 * (parameters - expected), rel=1e-9)


def test_a_loss_that_is_no_likelihood_has_no_aic():
    assert fit(X, NOISY, loss="huber").table(X, NOISY, "robust").aic is None


def test_smoothing_counts_as_a_prior():
    D = grnm.differences(6, 2)
    model = fit(LEVELS, COUNTS, loss="poisson", intercept=False, differences=D, difference_l2=0.3)
    information = LEVELS.T * model.predict(LEVELS) @ LEVELS
    expected = np.linalg.inv(information + ROWS * 0.3 * (D.T @ D).toarray())
    np.testing.assert_allclose(model.covariance(LEVELS, COUNTS), expected, rtol=1e-6)
    table = model.table(LEVELS, COUNTS)
    assert table.aic / 2 + table.log_likelihood == pytest.approx(np.trace(expected @ information))


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize("loss", ["poisson", "logistic"])
def test_separated_rows_are_dropped(loss, mixed, tmp_path):
    separated = np.arange(ROWS) < 20
    y = np.where(separated, 0, COUNTS if loss == "poisson" else NOISY > 0).astype(float)
    # Mixed into another column, the indicator is a difference of two.
    wide = np.column_stack([X, separated + mixed * X[:, 0]])
    expected = fit(X[20:], y[20:], loss=loss)
    fit(wide, y, loss=loss, separated="drop").save(tmp_path / "model")
    model = grnm.load_model(tmp_path / "model")
    assert (model.status, list(model.dropped_rows)) == ("converged", list(range(20)))
    np.testing.assert_allclose(model.scores(wide)[20:], expected.scores(X[20:]), atol=1e-6)
    errors = model.standard_errors(wide, y, columns=[1, 2])
    np.testing.assert_allclose(errors, expected.standard_errors(X[20:], y[20:])[1:3], rtol=1e-6)


def test_complete_separation_drops_nothing():
    with pytest.warns(grnm.ConvergenceWarning, match="nothing to fit"):
        model = grnm.fit(X, np.sign(X[:, 0]), separated="drop")
    assert (model.status, len(model.dropped_rows)) == ("no_minimum", 0)


@pytest.mark.parametrize("loss", ["squared", "multinomial"])
def test_held_out_predictions_are_those_of_the_folds(loss):
    y = NOISY if loss == "squared" else np.digitize(NOISY, [-0.5, 0.5])
    folds = np.arange(ROWS) % 3
    grid = [1, 0.01, 1e-4]
    cv = grnm.cross_validate(
        X, y, loss=loss, l2=grid, fold_of_row=folds, tol=1e-12, one_standard_error=True
    )
    for fold in range(3):
        alone = fit(X[folds != fold], y[folds != fold], loss=loss, l2=cv.one_se)
        expected = alone.scores(X[folds == fold])
        np.testing.assert_allclose(cv.predictions[folds == fold], expected, atol=1e-5)


@pytest.mark.parametrize(
    ("estimator", "y"),
    [
        (grnm.Lasso(0.01), NOISY),
        (grnm.Ridge(), NOISY),
        (grnm.PoissonRegressor(), COUNTS),
        (grnm.LogisticRegression(), np.where(NOISY > 0, "yes", "no")),
        (grnm.LinearSVC(), np.digitize(NOISY, [-0.5, 0.5])),
    ],
)
def test_a_saved_estimator_predicts_the_same(estimator, y, tmp_path):
    frame = pd.DataFrame(X, columns=["a", "b", "c"])
    estimator.fit(frame, y).save(tmp_path / "model")
    found = grnm.load_model(tmp_path / "model").predict(frame)
    assert list(found) == pytest.approx(list(estimator.predict(frame)))
