"""A loss that is a Python function."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import minimize
from scipy.special import expit, log_ndtr, xlogy

import grnm


def logistic(z, y):
    p = expit(-y * z)
    return np.logaddexp(0, -y * z), -y * p, p * expit(y * z)


def entropy(theta, y):
    a = -y * theta
    return np.where((a >= 0) & (a <= 1), xlogy(a, a) + xlogy(1 - a, 1 - a), np.inf)


def squared(z, y):
    return (z - y) ** 2 / 2, z - y, 1


@pytest.fixture(scope="module")
def rows():
    """Enough for several blocks on each of two threads."""
    random = np.random.default_rng(0)
    X = sp.random(40_000, 30, density=0.1, format="csr", random_state=0)
    return X, np.sign(X @ random.normal(size=30) + random.normal(size=40_000))


def test_it_reaches_the_built_in_optimum_with_a_gap_if_it_has_a_conjugate(rows):
    best = grnm.fit(*rows, l1=1e-3)
    gaps = []
    bare = grnm.fit(*rows, loss=logistic, l1=1e-3, threads=2, callback=lambda i: gaps.append(i.gap))
    proved = grnm.fit(*rows, loss=logistic, conjugate=entropy, l1=1e-3, threads=2)
    assert (bare.loss, bare.status, bare.gap, set(gaps)) == ("own", "converged", None, {None})
    assert proved.gap <= 1e-8
    assert [bare.objective, proved.objective] == pytest.approx([best.objective] * 2, rel=1e-8)
    np.testing.assert_array_equal(bare.predict(rows[0]), bare.scores(rows[0]))


def test_probit_regression_agrees_with_scipy(rows):
    def probit(z, y):
        ratio = np.exp(-(z**2) / 2 - log_ndtr(y * z)) / np.sqrt(2 * np.pi)
        return -log_ndtr(y * z), -y * ratio, ratio * (ratio + y * z)

    X, y = rows[0][:2000], rows[1][:2000]
    best = minimize(lambda w: -log_ndtr(y * (X @ w)).mean(), np.zeros(30), tol=1e-9)
    fit = grnm.fit(X, y, loss=probit, intercept=False)
    assert fit.objective == pytest.approx(best.fun, rel=1e-9)


def test_folds_call_it_from_their_own_threads(rows):
    X, y = rows[0][:600], rows[1][:600]
    options = {"count": 5, "fold_of_row": np.arange(600) % 3, "threads": 2}
    own, best = (grnm.cross_validate(X, y, loss=loss, **options) for loss in (logistic, "logistic"))
    np.testing.assert_allclose(own.mean, best.mean, rtol=1e-4)


def test_a_saved_model_keeps_its_scores_and_not_the_function(rows, tmp_path):
    X, y = rows[0][:600], rows[1][:600]
    fit = grnm.fit(X, y, loss=lambda z, y: logistic(z, y), l2=0.01)
    assert fit.evaluate(X, y)["mean_loss"] == pytest.approx(logistic(fit.predict(X), y)[0].mean())
    fit.save(tmp_path / "model.json")
    for kept in (grnm.load_model(tmp_path / "model.json"), pickle.loads(pickle.dumps(fit))):
        assert kept.loss == "own"
        np.testing.assert_array_equal(kept.predict(X), fit.predict(X))
        assert "mean_loss" not in kept.evaluate(X, y)


def test_an_exception_names_its_row_and_is_the_cause(rows):
    X, y = rows[0], rows[1].copy()
    y[31_234] = 0.5

    def raising(error):
        def loss(z, y):
            if (y == 0.5).any():
                raise error
            return squared(z, y)

        return loss

    with pytest.raises(grnm.Error, match=r"row 31234 .*KeyError: 'half'") as caught:
        grnm.fit(X, y, loss=raising(KeyError("half")), threads=2)
    assert isinstance(caught.value.__cause__, KeyError)
    with pytest.raises(KeyboardInterrupt):
        grnm.fit(X, y, loss=raising(KeyboardInterrupt()), threads=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loss": lambda z, y: (z - y) ** 2}, "must return three arrays"),
        ({"loss": lambda z, y: (((z - y) ** 2).sum(), z - y, 1)}, r"its loss has the shape \(\)"),
        ({"loss": lambda z, y: ((z - y) ** 2, z - y, 1)}, "the slope of row"),
        ({"loss": squared, "conjugate": lambda theta, y: theta**2 / 2}, "the conjugate at"),
        ({"loss": squared, "conjugate": 3}, "conjugate must be a function"),
        ({"conjugate": entropy}, "give a function as loss"),
        ({"loss": "own"}, "give the function itself"),
    ],
)
def test_mistakes_are_explained(options, message, rows):
    with pytest.raises(grnm.Error, match=message):
        grnm.fit(rows[0][:50], rows[1][:50], l1=0.01, **options)
