"""Options that go by the names of columns, against the same options by position."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from programs import GRNM
from scipy.optimize import LinearConstraint
from sklearn.isotonic import IsotonicRegression

import grnm

RANDOM = np.random.default_rng(0)
BANDS = ["low", "mid", "high", "top"]
FRAME = pd.DataFrame(
    {
        "age": RANDOM.normal(size=90),
        "band": pd.Categorical(RANDOM.choice(BANDS, 90), BANDS),
        "town": RANDOM.choice(["a", "b"], 90),
    }
)
DENSE = pd.get_dummies(FRAME, dtype=float).to_numpy()
Y = DENSE @ [1, 0, 2, 1, 3, 0, 1] + RANDOM.normal(size=90)
INF = np.inf
STEPS = np.diff(np.eye(7)[1:5], axis=0)

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("named", "placed"),
    [
        ({"penalty_factors": {"band": 2, "band[mid]": 0}}, [1, 2, 0, 2, 2, 1, 1]),
        ({"penalty_factors": pd.Series({"town": 5})}, [1, 1, 1, 1, 1, 5, 5]),
        ({"upper": {"age": 0.5, "town[b]": 0}}, [0.5, *[INF] * 5, 0]),
        ({"groups": {"age": "g", "town": "g"}, "group_l1": 0.1}, [0, 1, 1, 1, 1, 0, 0]),
        ({"differences": {"band": 2}, "difference_l1": 0.1}, np.diff(STEPS, axis=0)),
        ({"baseline": {"town": "b"}}, {"penalty_factors": [*[1] * 6, INF]}),
        ({"monotone": {"age": -1}}, {"upper": [0, *[INF] * 6]}),
        ({"monotone": {"band": 1}}, {"constraints": LinearConstraint(STEPS, 0, INF)}),
        (
            {"monotone": {"band": -1}, "constraints": LinearConstraint(np.eye(7)[0], 2, 2)},
            {"constraints": [LinearConstraint(np.eye(7)[0], 2, 2), LinearConstraint(STEPS, ub=0)]},
        ),
    ],
)
def test_a_name_stands_for_its_positions(named, placed):
    first, *others = named
    if not isinstance(placed, dict):
        placed = {first: placed} | {name: named[name] for name in others}
    expected = grnm.fit(DENSE, Y, l2=0.1, tol=1e-12, **placed).coef
    assert np.abs(expected - grnm.fit(DENSE, Y, l2=0.1).coef).max() > 1e-2
    np.testing.assert_allclose(
        grnm.fit(FRAME, Y, l2=0.1, tol=1e-12, **named).coef, expected, 0, 1e-5
    )
    on_path = grnm.path(FRAME, Y, l2=[1, 0.1], tol=1e-12, **named).coefs[-1]
    np.testing.assert_allclose(on_path, expected, 0, 1e-5)


def test_monotone_levels_are_isotonic_regression():
    fit = grnm.fit(FRAME[["band"]], Y, monotone={"band": 1}, baseline={"band": "low"}, tol=1e-12)
    expected = IsotonicRegression().fit_transform(FRAME.band.cat.codes, Y)
    np.testing.assert_allclose(fit.predict(FRAME), expected, atol=1e-6)
    assert fit.intercept == pytest.approx(expected.min())


def test_the_columns_of_an_array_have_names_too():
    assert grnm.fit(DENSE, Y, l2=0.1, lower={"x2": 4}).coef[1] == 4


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"lower": {"Bnad": 0}}, "lower has 'Bnad'.* nearest is 'band'"),
        ({"upper": pd.Series({"band[hgh]": 0})}, r"nearest is 'band\[high\]'"),
        ({"baseline": {"band": "lwo"}}, "nearest is 'low'"),
        ({"baseline": {"age": 1}}, "no levels"),
        ({"monotone": {"band": 2}}, "use 1, -1"),
        ({"monotone": [1, 0, 0]}, "by column name"),
        ({"lower": {"age": "zero"}}, r"lower\[age\] must be a number"),
        ({"differences": {"town": 2}, "difference_l1": 1}, "too few"),
        ({"differences": {"band": 1}}, "needs difference_l1"),
    ],
)
def test_what_does_not_fit_the_columns_is_refused(options, cause):
    with pytest.raises(grnm.OptionError, match=cause):
        grnm.fit(FRAME, Y, l2=0.1, **options)


def test_a_model_file_keeps_what_its_errors_need(tmp_path):
    options = {"penalty_factors": {"age": 9}, "baseline": {"town": "a"}, "intercept": False}
    fit = grnm.fit(FRAME, Y, l2=0.1, standardize=True, **options)
    fit.save(tmp_path / "model")
    loaded = grnm.load_model(tmp_path / "model")
    np.testing.assert_array_equal(loaded.standard_errors(FRAME, Y), fit.standard_errors(FRAME, Y))
    assert loaded.table(FRAME, Y).excluded == ["town[a]"]


def test_a_model_of_a_frame_scores_its_csv(tmp_path):
    frame = FRAME.assign(owner=Y > 2, rooms=pd.Categorical(np.arange(90) % 3 * 1.0))
    fit = grnm.fit(frame, Y, l2=0.1)
    fit.save(tmp_path / "model")
    frame.to_csv(tmp_path / "rows.csv")
    command = [GRNM, "predict", tmp_path / "model", tmp_path / "rows.csv"]
    predicted = list(map(float, subprocess.check_output(command).split()))
    np.testing.assert_allclose(predicted, fit.predict(frame), 1e-12)
