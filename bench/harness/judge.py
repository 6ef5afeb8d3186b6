"""Judges answers with NumPy alone, so that no entrant marks its own work."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.optimize import brentq
from scipy.special import expit, xlogy

import grnm

from .cases import Case, Data
from .sources import Array

EXCESS = 1e-6  # Over the optimum, relative.
CERTAINTY = 1e-8  # The widest relative gap at which a lower bound may stand for the optimum.


def scores(data: Data, w: Array) -> Array:
    support = np.flatnonzero(w)
    return data.columns[:, support] @ w[support] if len(support) < len(w) / 4 else data.X @ w


def objective(case: Case, data: Data, w: Array, b: float) -> float:
    z, y = scores(data, w) + b, data.y
    losses = 0.5 * (z - y) ** 2 if case.loss == "squared" else np.logaddexp(0, -y * z)
    return float(losses.mean() + case.l1 * np.abs(w).sum() + 0.5 * case.l2 * (w * w).sum())


def lower_bound(case: Case, data: Data, w: Array) -> float:
    """A dual value: no model has a smaller objective. Needs l1 > 0 or l2 > 0."""
    z, y = scores(data, w), data.y

    def slope(b: float) -> Array:
        return z + b - y if case.loss == "squared" else -y * expit(-y * (z + b))

    b, reach = 0.0, np.abs(z).max() + np.abs(y).max() + 50
    if case.intercept:
        b = brentq(lambda b: slope(b).sum(), -reach, reach, xtol=1e-300, maxiter=500, disp=False)
    theta = slope(b)
    pull = np.abs(data.X.T @ theta) / len(y)
    penalty = 0.0
    if case.l2 > 0:
        penalty = (np.maximum(pull - case.l1, 0) ** 2).sum() / (2 * case.l2)
    elif pull.max() > case.l1:
        theta = theta * case.l1 / pull.max()
    if case.loss == "squared":
        return float(-(0.5 * theta**2 + theta * y).mean() - penalty)
    a = -y * theta
    return float(-(xlogy(a, a) + xlogy(1 - a, 1 - a)).mean() - penalty)


def certified(case: Case, data: Data, l1s: Sequence[float]) -> list[float]:
    """A proven lower bound at each l1, from weights that grnm proposes."""
    bounds = []
    for fit in grnm.path(data.columns, data.y, **case.options(l1=l1s), tol=1e-10).fits:
        point = replace(case, l1=fit.l1)
        bounds.append(lower_bound(point, data, fit.coef))
        gap = 1 - bounds[-1] / objective(point, data, fit.coef, float(fit.intercept))
        if not gap <= CERTAINTY:
            raise ArithmeticError(f"no optimum is certified at l1 = {fit.l1:g}: the gap is {gap:g}")
    return bounds


def judge(
    case: Case, data: Data, l1s: Sequence[float], optima: Sequence[float]
) -> Callable[[Array, Array], bool]:
    """A test of weights and intercepts, with one row and one value for each l1."""

    def accepts(weights: Array, intercepts: Array) -> bool:
        intercepts = np.ravel(intercepts)
        if len(intercepts) != len(l1s):
            return False
        weights = weights.toarray() if sp.issparse(weights) else weights
        weights = np.reshape(weights, (len(l1s), data.shape[1]))
        return all(
            objective(replace(case, l1=l1s[k]), data, weights[k], intercepts[k])
            <= optima[k] * (1 + EXCESS)
            for k in reversed(range(len(l1s)))
        )

    return accepts
