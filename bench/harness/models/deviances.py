"""Gamma and Tweedie fits with weights, and Cox paths with Breslow's ties."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

import grnm

from .. import ours, peers
from ..cases import Case, Data
from ..contest import Contest, Makers
from ..sources import Array, Site
from ..timing import Settings

POWER = 1.5
STATIONARY = 1e-7  # The most that a gradient may miss the optimality conditions by, over l1 + l2.
JUDGED = 25  # One point of a path in so many is judged.
CENSORED = 0.3  # The share, where a set has no events of its own.


@dataclass(frozen=True)
class Model:
    """`l1_rel` is of the largest useful l1. For the Cox loss it is where a path ends."""

    source: str
    loss: str
    l1_rel: float = 0
    l2: float = 0


MODELS = {
    "gamma-l2": Model("bemtpl97_severity.svm|scaled", "gamma", l2=1e-2),
    "gamma-l1": Model("bemtpl97_severity.svm|scaled", "gamma", l1_rel=0.1),
    "tweedie-l2": Model("bemtpl97_premium.svm|scaled", "tweedie", l2=1e-2),
    "tweedie-l1": Model("bemtpl97_premium.svm|scaled", "tweedie", l1_rel=0.02),
    "cox-flchain": Model("flchain.svm|scaled", "cox", l1_rel=1e-3),
    "cox-riboflavin": Model("riboflavin.svm|scaled", "cox", l1_rel=0.05),
    "cox-mice": Model("mice_snp.svm|scaled", "cox", l1_rel=0.3),
}


def deviance(loss: str, data: Data, z: Array) -> tuple[float, Array]:
    """Half the mean deviance, and its gradient in the scores."""
    y, shares = data.y, data.weights / data.weights.sum()
    if loss == "gamma":
        ratio = y * np.exp(-z)
        return shares @ (ratio - np.log(ratio) - 1), shares * (1 - ratio)
    up, down = np.exp((2 - POWER) * z), y * np.exp((1 - POWER) * z)
    least = y ** (2 - POWER) / ((1 - POWER) * (2 - POWER))
    return shares @ (least - down / (1 - POWER) + up / (2 - POWER)), shares * (up - down)


def partial_likelihood(data: Data, z: Array) -> tuple[float, Array]:
    """The same for Cox's loss, with Breslow's ties: glmnet has no others."""
    _, time = np.unique(data.y, return_inverse=True)
    z = z - z.max()
    events, at_risk = (
        np.bincount(time, data.events),
        np.bincount(time, np.exp(z))[::-1].cumsum()[::-1],
    )
    slope = np.exp(z) * np.cumsum(events / at_risk)[time] - data.events
    return (events @ np.log(at_risk) - data.events @ z) / len(z), slope / len(z)


def smooth(loss: str, data: Data, w: Array, b: float) -> tuple[float, Array]:
    z = data.X @ w + b
    return partial_likelihood(data, z) if loss == "cox" else deviance(loss, data, z)


def load(name: str, model: Model, site: Site) -> tuple[Case, Data]:
    X, y = site.rows(model.source)
    stem = model.source.partition(".")[0]
    cox = model.loss == "cox"
    data = Data(X, y - min(y.min(), 0), "squared")
    if not cox:
        data.weights = site.numbers(f"{stem}.weights")
    elif stem == "flchain":
        data.events = site.numbers(f"{stem}.events")
    else:
        data.events = 1.0 * (np.random.RandomState(0).rand(len(y)) > CENSORED)
    b = 0 if cox else np.log(np.average(y, weights=data.weights))
    top = float(np.abs(X.T @ smooth(model.loss, data, np.zeros(X.shape[1]), b)[1]).max())
    top = float(f"{top:.6g}")
    penalty = (model.l1_rel * top, model.l2, not cox, site.folders)
    case = Case(name, model.loss, model.source, model.loss, *penalty, l1_max=top if cox else None)
    return case, data


def row_options(case: Case, data: Data) -> dict[str, Any]:
    if case.loss == "cox":
        return {"events": data.events, "ties": "breslow"}
    return {"weights": data.weights, "power": POWER if case.loss == "tweedie" else None}


def objective(case: Case, data: Data, l1: float, w: Array, b: float) -> float:
    return float(smooth(case.loss, data, w, b)[0] + l1 * np.abs(w).sum() + case.l2 / 2 * w @ w)


def judged(case: Case) -> range:
    return range(len(case.l1s) - 1, -1, -JUDGED)


def optima(case: Case, data: Data) -> list[float]:
    """The objectives of weights that NumPy finds to be stationary."""
    options = case.options(l1=case.l1s, tol=1e-13) | row_options(case, data)
    fits, found = grnm.path(data.columns, data.y, **options).fits, []
    for k in judged(case):
        l1, w, b = fits[k].l1, fits[k].coef, fits[k].intercept
        slope = smooth(case.loss, data, w, b)[1]
        g = data.X.T @ slope + case.l2 * w
        misses = np.where(w != 0, np.abs(g + l1 * np.sign(w)), np.abs(g) - l1)
        if not max(misses.max(), abs(slope.sum())) <= STATIONARY * max(l1 + case.l2, 1):
            raise ArithmeticError(f"the fit at l1 = {l1:g} is not stationary")
        found.append(objective(case, data, l1, w, b))
    return found


def objectives(case: Case, data: Data, weights: Array, intercepts: Array) -> Array:
    w = np.reshape(weights.toarray() if sp.issparse(weights) else weights, (-1, data.shape[1]))
    if len(w) != len(case.l1s):
        return np.inf
    b = float(np.ravel(intercepts)[0]) if case.intercept else 0
    return np.array([objective(case, data, case.l1s[k], w[k], b) for k in judged(case)])


def by_grnm(case: Case, data: Data) -> Settings:
    options = row_options(case, data)
    settings = ours.settings(case, data, **options)
    if data.sparse:
        return settings
    by_columns = ours.settings(case, Data(data.columns, data.y, "squared"), **options)
    return {"columns": by_columns["dense"], **settings}


def by_glum(case: Case, data: Data) -> Settings:
    if case.loss == "cox":
        return {}
    package = importlib.import_module("glum")
    family = package.TweedieDistribution(POWER) if case.loss == "tweedie" else "gamma"
    options = peers.mixture(case, family=family, link="log", max_iter=peers.MANY)

    def fit(solver: str, tol: float) -> tuple[Array, Array]:
        model = package.GeneralizedLinearRegressor(solver=solver, gradient_tol=tol, **options)
        model.fit(data.columns, data.y, sample_weight=data.weights)
        return model.coef_, model.intercept_

    solvers = ["irls-cd"] if case.l1 > 0 else ["irls-ls", "lbfgs"]
    return {solver: peers.function(partial(fit, solver)) for solver in solvers}


def in_each_layout(way: Callable[[Case, Data], Settings], case: Case, data: Data) -> Settings:
    """The peers' Cox solvers can be faster on a narrow sparse matrix once it is dense."""
    if case.loss != "cox":
        return {}
    settings = way(case, data)
    if not data.sparse:
        return settings
    dense = Data(data.X.toarray(), data.y, "squared")
    dense.events = data.events
    return {f"dense-{name}": setting for name, setting in way(case, dense).items()} | {**settings}


def by_adelie(case: Case, data: Data) -> Settings:
    cox = importlib.import_module("adelie").glm.cox
    family = partial(cox, np.full(len(data.y), -1.0), status=data.events, tie_method="breslow")
    return peers.adelie(case, data, family)


def contest(name: str, site: Site) -> Contest:
    case, data = load(name, MODELS[name], site)
    ways = {
        "glum": partial(by_glum, case, data),
        "glmnet": partial(in_each_layout, peers.glmnet, case, data),
        "adelie": partial(in_each_layout, by_adelie, case, data),
    }
    judges = partial(objectives, case, data), partial(optima, case, data)
    return Contest(data.X, by_grnm(case, data), ways, *judges)


CASES: Makers = {name: partial(contest, name) for name in MODELS}
