"""The verdicts that rest on the Python package's own part."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, nnls

import grnm


def test_a_portfolio_without_a_gradient_converges_in_few_steps() -> None:
    rng = np.random.default_rng(0)
    returns = 0.16 * (rng.normal(size=(250, 10)) + rng.normal(size=(250, 1))) / np.sqrt(250)
    found = grnm.minimize(
        lambda w: np.sum((returns @ w) ** 2),
        np.full(10, 0.1),
        bounds=[(0, 1)] * 10,
        constraints=LinearConstraint(np.ones(10), 1, 1),
        max_iter=60,
    )
    # Least squares with one more row, the budget, gives a multiple of the best portfolio.
    right = nnls(np.vstack([returns, np.ones(10)]), np.r_[np.zeros(250), 1])[0]
    assert found.status == "converged"
    assert found.x == pytest.approx(right / right.sum(), abs=1e-5)


def test_the_default_ridge_on_wide_data_in_large_units_is_the_closed_form() -> None:
    rng = np.random.default_rng(0)
    X, y = 1e6 * rng.normal(size=(50, 500)), rng.normal(size=50)
    U, s, Vt = np.linalg.svd(X - X.mean(0), full_matrices=False)
    right = Vt[:-1].T @ (s / (s**2 + 1) * (U.T @ (y - y.mean())))[:-1]  # Centring costs a rank.
    model = grnm.Ridge().fit(X, y)
    assert np.linalg.norm(model.coef_ - right) <= 1e-4 * np.linalg.norm(right)
    assert model.n_iter_.max() <= 100


def test_no_minimum_names_the_level_whose_counts_are_all_zero() -> None:
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"price": rng.normal(size=600), "store": rng.choice(list("abcdefgh"), 600)})
    y = rng.poisson(np.exp(0.5 * X["price"])) * (X["store"] != "c")
    with pytest.warns(grnm.ConvergenceWarning, match=r"store\[c\]"):
        assert grnm.fit(X, y, loss="poisson").status == "no_minimum"
