"""Covariates and fixed effects, with no penalty. An answer is the scores."""

import io
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import scipy.sparse as sp

import grnm

from ..contest import Contest, Entrant, Makers
from ..losses import LOSSES
from ..r import in_r
from ..sources import Array, Site, content
from ..timing import CORES, Run, clocked


class Panel:
    """Less the levels that the specialists drop: those of one row, and those with no count.

    With `clusters`, the covariates' clustered standard errors are part of the work.
    """

    def __init__(
        self, y: Array, covariates: Array, factors: list[Array], loss: str, clusters: Array = None
    ) -> None:
        kept, before = np.ones(len(y), bool), 0
        while before != (before := int(kept.sum())):
            for codes in (factor.astype(int) for factor in factors):
                kept &= np.bincount(codes, kept)[codes] > 1
                kept &= loss == "squared" or np.bincount(codes, kept * y)[codes] > 0
        self.y, self.covariates, self.loss = y[kept], np.transpose(covariates)[kept], loss
        self.levels = np.transpose([np.unique(f[kept], return_inverse=True)[1] for f in factors])
        self.errors = clusters is not None
        self.clusters = (clusters if self.errors else factors[0])[kept].astype(int)
        dummies = [sp.eye(codes.max() + 1, format="csr")[codes] for codes in self.levels.T]
        self.X = sp.hstack([self.covariates, *dummies], format="csr")
        numbers = {f"x{j}": column for j, column in enumerate(self.covariates.T)}
        effects = {f"f{j}": column for j, column in enumerate(self.levels.T)}
        self.columns = {"y": self.y, **numbers, **effects, "g": self.clusters}
        self.formula = f"y ~ {' + '.join(numbers)} | {' + '.join(effects)}"


def by_grnm(p: Panel) -> Run:
    def fit(tol: float) -> grnm.Fit:
        options: dict[str, Any] = {"loss": p.loss, "tol": tol}
        result = grnm.fit(p.X, p.y, **options)
        if p.errors:
            wanted = range(p.covariates.shape[1])
            result.standard_errors(p.X, p.y, clusters=p.clusters, columns=wanted)
        return result

    return clocked(fit, lambda result: result.scores(p.X))


def by_within(p: Panel) -> Run:
    """It takes the effects out of y and the covariates, and NumPy regresses what is left."""
    within, levels = import_module("within"), np.asfortranarray(p.levels, np.uint32)

    def fit(tol: float) -> Array:
        columns = np.asfortranarray(np.c_[p.y, p.covariates])
        left = within.solve_batch(levels, columns, options=within.LsmrOptions(tol=tol)).demeaned
        y, X = left[:, 0], left[:, 1:]
        bread = np.linalg.inv(X.T @ X)
        residuals = y - X @ (bread @ (y @ X))
        if p.errors:
            np.linalg.norm(bread @ [np.bincount(p.clusters, residuals * x) for x in X.T], axis=1)
        return residuals

    return clocked(fit, lambda residuals: p.y - residuals)


def by_fixest(p: Panel) -> Run:
    frame = ", ".join(f"{k} = as.integer({k})" if k[0] in "fg" else k for k in p.columns)
    setup = f"library(fixest); d <- data.frame({frame}); f <- fepois(carb ~ wt | cyl, mtcars, ~cyl)"
    call = "feols(" if p.loss == "squared" else "fepois(glm.tol = tol, "
    fit = f"""{call}{p.formula}, d, vcov = {"~g" if p.errors else "'iid'"}, fixef.tol = tol,
        fixef.rm = 'none', nthreads = {CORES})"""
    return in_r(setup, fit, "predict(f, type = 'link')", lambda z: (z, 0.0), **p.columns)


def by_pyfixest(p: Panel, method: str) -> Run:
    package, frame = import_module("pyfixest"), import_module("pandas").DataFrame(p.columns)
    options = {"fixef_rm": "none", "copy_data": False, "store_data": False}

    def fit(tol: float, data: Any = frame) -> Any:
        poisson = partial(package.fepois, iwls_tol=tol, separation_check=[])
        way = package.MapDemeaner(fixef_tol=tol)
        if method == "lsmr":
            way = package.LsmrDemeaner(fixef_atol=tol, fixef_btol=tol)
        vcov = {"CRV1": "g"} if p.errors else "iid"
        call = package.feols if p.loss == "squared" else poisson
        return call(p.formula, data, vcov=vcov, demeaner=way, **options)

    at = np.arange(100)  # Its first fit imports most of it.
    fit(
        0.1,
        frame[:100].assign(y=at + 1.0, x0=np.sin(at), x1=np.cos(at), g=at % 5, f0=0, f1=0, f2=0),
    )
    return clocked(fit, lambda f: p.y - f.resid() if p.loss == "squared" else np.ravel(f._Xbeta))


def contest(p: Panel) -> Contest:
    ways: dict[str, Entrant] = {
        "within": {"lsmr": partial(by_within, p)} if p.loss == "squared" else {},
        "fixest": {"default": partial(by_fixest, p)},
        "pyfixest": {method: partial(by_pyfixest, p, method) for method in ("lsmr", "map")},
    }
    ours = {"default": partial(by_grnm, p)}
    return Contest(p.X, ours, ways, lambda z, _: LOSSES[p.loss].value(z, p.y).mean())


def ratings(site: Site, errors: bool = False) -> Contest:
    """Of lectures, with an effect for each student and each lecturer."""
    (X, y), groups = site.rows("insteval.svm"), site.numbers("insteval.groups")
    codes = [X[:, groups == g] @ np.arange(np.sum(groups == g)) for g in np.unique(groups)]
    student, lecturer, _, age, service, _ = codes
    clusters = lecturer if errors else None
    return contest(Panel(y, [age, service], [student, lecturer], "squared", clusters))


def gravity(site: Site, errors: bool = False) -> Contest:
    """Trade, with effects for each exporter in a year, importer in a year, and pair."""
    table = import_module("pandas").read_csv(io.BytesIO(content("gravity.csv", site.folders)))
    keys = (["exporter", "year"], ["importer", "year"], ["exporter", "importer"])
    codes = [table.groupby(key).ngroup().to_numpy() for key in keys]
    trade, *treaties = (table[name].to_numpy(float) for name in ("trade", "rta", "rta_lag4"))
    return contest(Panel(trade, treaties, codes, "poisson", codes[2] if errors else None))


def workers(site: Site, loss: str) -> Contest:
    """Over ten years, in each of which 3% move: most to a firm nearby, and the rest anywhere."""
    rng, count = np.random.default_rng(0), site.size(100_000)
    firms, shape = count // 10, (count, 10)
    nearby = rng.random(shape) < 0.95
    jumps = np.where(nearby, rng.integers(-20, 21, shape), rng.integers(firms, size=shape))
    first = rng.integers(firms, size=(count, 1))
    firm = ((first + np.cumsum(jumps * (rng.random(shape) < 0.03), 1)) % firms).ravel()
    worker, year = np.indices(shape).reshape(2, -1)
    effect = rng.normal(0, 0.5, count)[worker] + rng.normal(0, 0.3, firms)[firm] + 0.02 * year
    x = rng.standard_normal((2, len(firm))) + effect
    z = effect + 0.2 * x[0] - 0.1 * x[1]
    y = 1.0 * rng.poisson(np.exp(z)) if loss == "poisson" else z + rng.normal(0, 0.3, len(z))
    return contest(Panel(y, x, [worker, firm, year], loss))


def shops(site: Site) -> Contest:
    """Three crossed factors of uneven levels, whose Gram matrix is half full."""
    rng, rows = np.random.default_rng(0), site.size(300_000)
    counts = (max(levels * site.scale, 3) for levels in (3500, 400, 90))
    factors = [(count * rng.random(rows) ** 2).astype(int) for count in counts]
    x = rng.standard_normal((2, rows))
    effects = sum(rng.normal(size=codes.max() + 1)[codes] for codes in factors)
    return contest(Panel(x[0] + effects + rng.normal(0, 3, rows), x, factors, "squared"))


CASES: Makers = {
    "insteval-ols": ratings,
    "insteval-ols-se": partial(ratings, errors=True),
    "shops-ols": shops,
    "gravity-poisson": gravity,
    "gravity-poisson-se": partial(gravity, errors=True),
    "workers-ols": partial(workers, loss="squared"),
    "workers-poisson": partial(workers, loss="poisson"),
}
