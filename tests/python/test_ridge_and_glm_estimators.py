"""Ridge, RidgeCV, GammaRegressor and TweedieRegressor against scikit-learn's."""

import numpy as np
import pytest
from scipy import sparse
from sklearn import config_context, linear_model
from sklearn.metrics import get_scorer

import grnm

ALPHAS = [30, 0.01, 1000, 1, 5]


def rows(shape, targets=()):
    random = np.random.default_rng(0)
    X = random.normal(1, 1, shape) * (random.random(shape) < 0.6)
    signal = X[:, :4] @ random.normal(size=(4, *targets))
    noise = random.normal(size=signal.shape) * np.geomspace(1, 9, np.prod(targets, dtype=int))
    return X, signal + noise + 3, random.uniform(0.2, 3, shape[0])


def assert_same(ours, theirs, names, tolerance=1e-6):
    for name in names:
        a, b = getattr(ours, name), getattr(theirs, name)
        assert np.shape(a) == np.shape(b), name
        np.testing.assert_allclose(a, b, atol=tolerance * np.abs(b).max(), rtol=0, err_msg=name)


@pytest.mark.parametrize("shape", [(60, 8), (20, 50)])
@pytest.mark.parametrize(
    ("targets", "parameters"),
    [
        ((), {}),
        ((), {"alpha": 20, "fit_intercept": False}),
        ((), {"positive": True, "tol": 1e-12}),
        ((1,), {}),
        ((3,), {"alpha": 5}),
        ((3,), {"alpha": np.array([0.1, 1, 10])}),
    ],
    ids=str,
)
def test_ridge(shape, targets, parameters):
    X, y, weights = rows(shape, targets)
    ours, theirs = (m.Ridge(**parameters).fit(X, y, weights) for m in (grnm, linear_model))
    assert_same(ours, theirs, ["coef_", "intercept_"], 1e-5 if "positive" in parameters else 1e-6)
    assert ours.predict(X).shape == theirs.predict(X).shape


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_matrix])
@pytest.mark.parametrize("shape", [(60, 8), (20, 50)])
@pytest.mark.parametrize(
    ("targets", "parameters"),
    [
        ((), {"store_cv_results": True}),
        ((), {"fit_intercept": False, "scoring": "r2", "store_cv_results": True}),
        ((3,), {"scoring": "neg_mean_absolute_error"}),
        ((3,), {"alpha_per_target": True, "store_cv_results": True}),
        ((3,), {"alpha_per_target": True, "scoring": "r2"}),
        ((), {"cv": 4}),
        ((3,), {"cv": 3, "scoring": "neg_mean_squared_error"}),
    ],
    ids=str,
)
def test_ridge_cv(form, shape, targets, parameters):
    X, y, weights = rows(shape, targets)
    ours = grnm.RidgeCV(ALPHAS, **parameters).fit(form(X), y, weights)
    theirs = linear_model.RidgeCV(ALPHAS, **parameters).fit(X, y, weights)
    stored = ["cv_results_"] if "store_cv_results" in parameters else []
    assert_same(ours, theirs, ["alpha_", "best_score_", "coef_", "intercept_", *stored], 1e-5)


@pytest.mark.parametrize("power", [None, 0, 1, 1.4, 2])
def test_gamma_and_tweedie(power):
    X, y, weights = rows((80, 5))
    y = np.exp(y / 5) * (y > 3 if power in (1, 1.4) else 1)
    name, given = (
        ("GammaRegressor", {}) if power is None else ("TweedieRegressor", {"power": power})
    )
    ours = getattr(grnm, name)(alpha=0.01, **given).fit(X, y, weights)
    peer = getattr(linear_model, name)(alpha=0.01, solver="newton-cholesky", tol=1e-12, **given)
    theirs = peer.fit(X, y, weights)
    assert_same(ours, theirs, ["coef_", "intercept_"], 1e-5)
    assert ours.score(X, y, weights) == pytest.approx(theirs.score(X, y, weights))


@pytest.mark.parametrize(
    ("name", "parameters", "named"),
    [
        ("TweedieRegressor", {"power": 3}, "power=3"),
        ("TweedieRegressor", {"power": -1}, "power=-1"),
        ("TweedieRegressor", {"link": "log"}, "link='log'"),
        ("TweedieRegressor", {"power": 1.5, "link": "identity"}, "link='identity'"),
        ("Ridge", {"alpha": [1, 2]}, "alpha has 2 values"),
        ("Ridge", {"solver": "magic"}, "solver"),
        ("RidgeCV", {"alphas": [0, 1]}, "alphas"),
        ("RidgeCV", {"cv": 3, "alpha_per_target": True}, "alpha_per_target"),
    ],
)
def test_what_is_not_served_is_refused_by_name(name, parameters, named):
    X, y, _ = rows((20, 4))
    with pytest.raises(ValueError, match=named):
        getattr(grnm, name)(**parameters).fit(X, np.abs(y))


@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix])
@pytest.mark.parametrize("columns", [6, 40])
def test_leave_one_out_beside_columns_in_much_larger_units(form, columns):
    random = np.random.default_rng(0)
    X, weights, alphas = random.normal(size=(25, columns)), random.uniform(1, 2, 25), [0.01, 30]
    y = X[:, :4].sum(axis=1) + random.normal(size=25)
    units = np.r_[1e10, 1e7, np.ones(columns - 2)]
    ours = grnm.RidgeCV(alphas, store_cv_results=True)
    ours.fit(form(X * units + np.r_[1.7e12, np.zeros(columns - 1)]), y, weights)
    design = np.c_[X, np.ones(25)]
    for k, alpha in enumerate(alphas):
        for i in range(25):
            kept = weights * (np.arange(25) != i)
            gram = design.T * kept @ design + np.diag(np.r_[alpha / units**2, 0])
            error = y[i] - design[i] @ np.linalg.solve(gram, design.T * kept @ y)
            assert ours.cv_results_[i, k] == pytest.approx(weights[i] * error**2, 1e-5, 1e-8)


@pytest.mark.parametrize("name", ["Ridge", "RidgeCV", "Lasso", "LassoCV"])
@pytest.mark.parametrize("dtype", [bool, np.int8])
def test_y_of_a_narrow_type(name, dtype, diabetes):
    X, y = diabetes
    narrow = np.where(y > 140, 100, 0 if dtype is bool else -100).astype(dtype)
    expected = getattr(grnm, name)().fit(X, narrow * 1.0).coef_
    np.testing.assert_array_equal(getattr(grnm, name)().fit(X, narrow).coef_, expected)


@pytest.mark.filterwarnings("ignore:.*sample_weight")
@pytest.mark.parametrize("scoring", ["neg_max_error", "declined", "neg_mean_absolute_error"])
def test_a_scorer_gets_the_weights_only_if_it_wants_them(scoring, diabetes):
    X, y = diabetes
    weights = 1.0 + np.arange(y.size) % 3
    with config_context(enable_metadata_routing=scoring == "declined"):
        if scoring == "declined":
            scoring = get_scorer("r2").set_score_request(sample_weight=False)
        ours, theirs = (
            package.RidgeCV(cv=3, scoring=scoring).fit(X, y, weights).best_score_
            for package in (grnm, linear_model)
        )
    assert ours == pytest.approx(theirs, 1e-3)
