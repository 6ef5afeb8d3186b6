"""Categorical, text and boolean columns of pandas and Polars frames."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.base import clone
from sklearn.model_selection import cross_val_score

import grnm

ROWS = 200
RANDOM = np.random.default_rng(0)
VALUES = {
    "age": RANDOM.normal(size=ROWS),
    "region": RANDOM.choice(["south", "north", "west"], ROWS).tolist(),
    "owner": RANDOM.random(ROWS) < 0.4,
    "children": RANDOM.integers(0, 3, ROWS),
}
NAMES = ["age", "region[north]", "region[south]", "region[west]"]
NAMES += ["owner[False]", "owner[True]", "children"]
DENSE = pd.get_dummies(pd.DataFrame(VALUES), columns=["region", "owner"], dtype=float)
DENSE = DENSE.iloc[:, [0, 2, 3, 4, 5, 6, 1]].to_numpy(float)
Y = DENSE @ [1, 2, 0, -1, 0, 3, 0.5] + RANDOM.normal(size=ROWS)

MAKERS = {
    "pandas": pd.DataFrame,
    "pandas objects": lambda values: pd.DataFrame(values).astype(object),
    "pandas categories": lambda values: pd.DataFrame(values).astype({"region": "category"}),
    "pandas nullable": lambda values: pd.DataFrame(values).convert_dtypes(),
    "polars": pl.DataFrame,
    "polars categories": lambda values: pl.DataFrame(values).cast({"region": pl.Categorical}),
}
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=MAKERS)
def make(request):
    return MAKERS[request.param]


def changed(name, row, value):
    column = np.array(VALUES[name]).tolist()
    column[row] = value
    return VALUES | {name: column}


def test_a_frame_fits_as_its_dummies_do(make):
    fit, expected = (grnm.fit(X, Y, l2=0.1, tol=1e-13) for X in (make(VALUES), DENSE))
    assert fit.feature_names == NAMES
    np.testing.assert_allclose(fit.coef, expected.coef, atol=1e-6)


def test_every_copy_of_a_model_finds_columns_and_levels_by_name(make, tmp_path):
    fit = grnm.path(pd.DataFrame(VALUES), Y, count=3).fits[-1]
    fit.save(tmp_path / "model")
    assert json.loads((tmp_path / "model").read_text())["version"] == 2
    rows = np.array(VALUES["region"]) != "north"
    other = {name: np.array(VALUES[name])[rows].tolist() for name in reversed(VALUES)}
    expected = DENSE @ fit.coef + fit.intercept
    for model in (fit, grnm.load_model(tmp_path / "model"), pickle.loads(pickle.dumps(fit))):
        assert model.feature_names == NAMES
        frame = make({"note": [None] * rows.sum()} | other)
        np.testing.assert_allclose(model.predict(frame), expected[rows])
        np.testing.assert_allclose(model.predict(DENSE), expected)
        np.testing.assert_allclose(model.predict(pd.DataFrame(VALUES).to_numpy()), expected)


def test_a_model_without_names_has_version_1(tmp_path):
    for X in (DENSE, pd.DataFrame(DENSE)):
        grnm.fit(X, Y, l2=1).save(tmp_path / "model")
        assert json.loads((tmp_path / "model").read_text())["version"] == 1


def test_an_unseen_level_counts_as_zero(make):
    fit = grnm.fit(make(VALUES), Y, l2=0.1)
    with pytest.warns(UserWarning, match="'region' has unseen levels.* 'east'") as caught:
        predicted = fit.predict(make(changed("region", 5, "east")))
    assert caught[0].filename == __file__
    dummies = DENSE.copy()
    dummies[5, 1:4] = 0
    np.testing.assert_allclose(predicted, dummies @ fit.coef + fit.intercept)


@pytest.mark.parametrize("name", VALUES)
def test_a_missing_value_is_refused_unless_its_row_has_no_weight(make, name):
    frame, place = make(changed(name, 7, None)), f"missing value in column '{name}', row 7"
    with pytest.raises(grnm.Error, match=place):
        grnm.fit(frame, Y, l2=0.1)
    weights = np.arange(ROWS) != 7
    fit = grnm.fit(make(VALUES), Y, l2=0.1, weights=weights)
    np.testing.assert_allclose(grnm.fit(frame, Y, l2=0.1, weights=weights).coef, fit.coef, 1e-4)
    with pytest.raises(grnm.Error, match=place):
        fit.predict(frame)


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, MAKERS["pandas nullable"]])
def test_a_frame_of_numbers_names_its_faults_too(make):
    with pytest.raises(grnm.Error, match="missing value in column 'b', row 1"):
        grnm.fit(make({"a": [1.0, 2, 3], "b": [1, None, 2]}), [1, 2, 3])
    fit = grnm.fit(make({"a": [1, 2, 4]}), [1, 2, 4])
    np.testing.assert_allclose(fit.predict(make({"id": ["x"], "a": [3]})), [3])
    with pytest.raises(grnm.Error, match="column 'a' must hold real numbers"):
        fit.predict(make({"a": ["three"]}))


def test_what_cannot_be_read_is_refused():
    frame = pd.DataFrame(VALUES)
    fit = grnm.fit(frame, Y, l2=0.1)
    for X, cause in [
        (frame.drop(columns="children"), "lacks the fitted column 'children'"),
        (frame[["owner", *frame]], "'owner' is repeated"),
        (frame.assign(age=pd.Timestamp("2020")), "column 'age' must hold real numbers"),
        (frame.assign(age=np.inf), "infinite value in column 'age', row 0"),
        (pl.LazyFrame(VALUES), "collect"),
        (DENSE[:, :5], "each of the 7 feature_names"),
    ]:
        with pytest.raises(grnm.Error, match=cause):
            fit.predict(X)
    with pytest.raises(grnm.Error, match="no rows"):
        grnm.fit(frame[:0], [])


def test_levels_that_occur_keep_their_declared_order():
    rows, order = ["low", "high", "low"], ["low", "middle", "high"]
    for frame in (
        pd.DataFrame({"a": pd.Categorical(rows, order)}),
        pl.DataFrame({"a": pl.Series(rows, dtype=pl.Enum(order))}),
    ):
        assert grnm.fit(frame, [1, 2, 3], l2=1).feature_names == ["a[low]", "a[high]"]


def test_levels_and_names_need_not_be_text(tmp_path):
    frame = pd.DataFrame({0: pd.Categorical([10, 9, 10]), ("a", 1): ["x", 1, "\ud800"]})
    fit = grnm.fit(frame, [1, 2, 4], l2=1)
    assert fit.feature_names[:3] == ["0[9]", "0[10]", "('a', 1)[1]"]
    fit.save(tmp_path / "model")
    predicted = grnm.load_model(tmp_path / "model").predict(frame.astype({0: float}))
    np.testing.assert_allclose(predicted, fit.predict(frame))


def test_a_frame_of_numbers_and_booleans_takes_options_and_arrays_of_its_own_width():
    frame = pd.DataFrame(VALUES).drop(columns="region")
    fit = grnm.fit(frame, Y, l1=100, penalty_factors=[1, 0, 1], l2=1e-3, lower=[0, -9, 0])
    assert fit.coef[[0, 3]].tolist() == [0, 0]
    means = [Y[VALUES["owner"] == owner].mean() for owner in VALUES["owner"]]
    for X in (frame, frame.to_numpy(float), frame.astype(int)):
        np.testing.assert_allclose(fit.predict(X), means, atol=1e-6)
    by_array = grnm.fit(frame.to_numpy(float), Y)
    np.testing.assert_allclose(by_array.predict(frame), by_array.predict(frame.to_numpy(float)))
    assert grnm.Lasso().fit(frame, Y).coef_names_ == list(frame)


@pytest.mark.parametrize(
    "estimator",
    [
        grnm.ElasticNet(0.01),
        grnm.ElasticNetCV(alphas=3),
        grnm.PoissonRegressor(),
        grnm.LogisticRegression(),
        grnm.LogisticRegressionCV(Cs=2),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
def test_estimators_take_frames_with_text(estimator, make):
    y, frame = (np.median(Y) < Y).astype(int), make(VALUES)
    fitted, expected = clone(estimator).fit(frame, y), clone(estimator).fit(DENSE, y)
    np.testing.assert_allclose(fitted.coef_, expected.coef_, atol=1e-5)
    np.testing.assert_allclose(fitted.predict(frame), expected.predict(DENSE), atol=1e-5)
    assert (fitted.coef_names_, list(fitted.feature_names_in_)) == (NAMES, list(VALUES))
    assert cross_val_score(estimator, frame, y, cv=2).min() > 0


MANY_LEVELS = """
import resource, numpy as np, {0}, grnm
random = np.random.default_rng(0)
codes, age = random.permutation(10**6) % 10**5, random.normal(size=10**6)
towns = np.array([f"town {{k}}" for k in range(10**5)], dtype=object)
frame = {0}.DataFrame({{"age": age, "town": towns[codes].tolist()}})
fit = grnm.fit(frame, age + codes % 3, l2=1e-6)
print(fit.status, fit.coef.size, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="ru_maxrss has other units elsewhere")
@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_million_rows_with_100000_levels_fit_in_a_gigabyte(library):
    output = subprocess.check_output([sys.executable, "-c", MANY_LEVELS.format(library)], text=True)
    status, weights, peak = output.split()
    assert (status, weights) == ("converged", "100001")
    assert int(peak) < 1e9
