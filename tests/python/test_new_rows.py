"""Rows that do not seem to suit a model get a warning, and those that do get none."""

import pickle

import numpy as np
import pytest

import grnm

pytestmark = pytest.mark.filterwarnings("error")

RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=(80, 3))
OFFSETS, EVENTS, STRATA = RANDOM.normal(size=80), RANDOM.random(80) < 0.7, np.arange(80) % 2
TIMES = RANDOM.exponential(np.exp(-X[:, 0]))


def copies(fit, folder):
    fit.save(folder / "model")
    return fit, pickle.loads(pickle.dumps(fit)), grnm.load_model(folder / "model")


@pytest.mark.parametrize("forgotten", ["offsets", "events", "strata"])
def test_what_the_fit_had_is_missed(forgotten, tmp_path):
    rows = {"offsets": OFFSETS, "events": EVENTS, "strata": STRATA}
    for fit in copies(grnm.fit(X, TIMES, loss="cox", **rows), tmp_path):
        fit.evaluate(X, TIMES, **rows)
        with pytest.warns(UserWarning, match=forgotten) as caught:
            fit.evaluate(X, TIMES, **rows | {forgotten: None})
        assert [warning.filename for warning in caught] == [__file__]
        with pytest.warns(UserWarning, match="offsets"):
            fit.predict(X)


@pytest.mark.parametrize("base", [0, 1])
@pytest.mark.parametrize("l1", [0, 100])
def test_another_index_base(base, l1, tmp_path):
    for fit in copies(grnm.fit(X, TIMES, l1=l1, features=np.arange(3) + base), tmp_path):
        fit.predict(X, features=np.arange(3) + base)
        with pytest.warns(UserWarning, match=f"count from {base}, but"):
            fit.predict(X, features=np.arange(3) + 1 - base)


def test_unknown_labels_unless_they_have_no_weight():
    fit = grnm.fit(X, EVENTS, l2=0.1)
    fit.evaluate(X, 2 * EVENTS - 1, weights=EVENTS)
    with pytest.warns(UserWarning, match=f"{(~EVENTS).sum()} of the 80 rows.*labels are 0, 1"):
        fit.evaluate(X, 2 * EVENTS - 1)


@pytest.mark.parametrize("shift", [-2000, 2000])
def test_relative_risks_beyond_a_double(shift):
    fit = grnm.fit(X + shift, TIMES, loss="cox")
    assert np.isfinite(fit.scores(X + shift)).all()
    with pytest.warns(UserWarning, match="overflow or vanish"):
        fit.predict(X + shift)
    with pytest.warns(UserWarning, match="overflow or vanish"):
        fit.baseline_hazard()
