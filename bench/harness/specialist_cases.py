"""Generated cases of the kinds for which there are specialised programs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from generate import Problem
from scipy.interpolate import BSpline
from scipy.optimize import LinearConstraint
from sklearn.preprocessing import normalize

import grnm

from .conic import Array, Statement
from .constrained_cases import Cases, correlated
from .losses import LOSSES
from .sources import embedded


def bell(width: float, reach: int) -> Array:
    return np.exp(-((np.arange(-reach, reach + 1) / width) ** 2) / 2)


def ricker(width: float, reach: int) -> Array:
    return (1 - (np.arange(-reach, reach + 1) / width) ** 2) * bell(width, reach)


def convolution(n: int, kernel: Array) -> Array:
    reach = len(kernel) // 2
    return sp.diags(list(kernel), list(range(-reach, reach + 1)), shape=(n, n))


def projections(side: int, angles: int) -> Array:
    """Parallel-beam tomography. At each angle a pixel is shared by the two nearest detectors."""
    u, v = (np.indices((side, side)).reshape(2, -1) - (side - 1) / 2)[:, None]
    turn = np.linspace(0, np.pi, angles, endpoint=False)[:, None]
    cell, part = np.divmod(u * np.cos(turn) + v * np.sin(turn) + side, 1)
    rows = (cell + 2 * side * np.arange(angles)[:, None]).astype(int).ravel()
    places = np.r_[rows, rows + 1], np.tile(np.arange(side**2), 2 * angles)
    X = sp.csr_matrix((np.r_[1 - part.ravel(), part.ravel()], places))
    return X[X.getnnz(1) > 0]


def lasso(X: Array, y: Array, l1_rel: float) -> Statement:
    X = sp.csc_matrix(X)
    X.indices, X.indptr = X.indices.astype(np.int32), X.indptr.astype(np.int32)
    return Statement(X, y, l1=l1_rel * np.abs(X.T @ y).max() / len(y), intercept=False)


def spikes(X: Array, share: float, l1_rel: float) -> Statement:
    """Noisy measurements of a signal of which this share is not zero."""
    rng, (m, n) = np.random.default_rng(0), X.shape
    signal = rng.normal(size=n) * (rng.random(n) < share)
    return lasso(X, X @ signal + 0.01 * rng.normal(size=m), l1_rel)


def series(n: int) -> Array:
    """A slow wave with jumps, in noise with heavy tails."""
    rng = np.random.default_rng(0)
    jumps = np.repeat(rng.normal(0, 10, n // 500 + 1), 500)[:n]
    return 10 * np.sin(np.arange(n) / 3000) + jumps + 20 * rng.standard_t(3, n)


def splines(n: int) -> Statement:
    """A random walk in a dictionary of cubic B-splines, at every resolution down to 4 points."""
    at, y = np.arange(n) / n, np.cumsum(np.random.default_rng(0).standard_t(3, n))
    levels = range(3, int(np.log2(n)) - 1)
    bases = [BSpline.design_matrix(at, np.arange(-3, 2**k + 4) / 2**k, 3) for k in levels]
    return lasso(normalize(sp.csc_matrix(sp.hstack(bases)), axis=0), y - y.mean(), 1e-4)


@dataclass
class Panel(Statement):
    """Covariates and fixed effects. A peer that absorbs the effects answers with the scores."""

    covariates: Array = None
    levels: Array = None  # A column for each factor.

    def options(self) -> dict[str, Any]:
        return {"loss": self.loss}

    def objective(self, w: Array, b: float) -> float:
        z, y = (w if len(w) == len(self.y) else self.X @ w + b), self.y
        return float(LOSSES[self.loss].value(z[:, None], y[:, None]).mean())

    def violation(self, w: Array) -> float:
        return 0


def panel(y: Array, covariates: Array, factors: list[Array], loss: str) -> Panel:
    """Less the levels that the specialists drop: those of one row, and those with no count."""
    kept, before = np.ones(len(y), bool), 0
    while before != (before := int(kept.sum())):
        for codes in factors:
            kept &= np.bincount(codes, kept)[codes] > 1
            kept &= loss == "squared" or np.bincount(codes, kept * y)[codes] > 0
    levels = np.transpose([np.unique(codes[kept], return_inverse=True)[1] for codes in factors])
    dummies = [sp.eye(codes.max() + 1, format="csr")[codes] for codes in levels.T]
    X = sp.hstack([covariates[kept], *dummies], format="csr")
    return Panel(X, y[kept], loss, covariates=covariates[kept], levels=levels)


def workers(count: int, loss: str) -> Panel:
    """Over ten years, in each of which 3% move: most to a firm nearby, and the rest anywhere."""
    rng, firms, shape = np.random.default_rng(0), count // 10, (count, 10)
    near, far = rng.integers(-20, 21, shape), rng.integers(firms, size=shape)
    moves = np.where(rng.random(shape) < 0.95, near, far) * (rng.random(shape) < 0.03)
    firm = ((rng.integers(firms, size=(count, 1)) + np.cumsum(moves, 1)) % firms).ravel()
    worker, year = np.indices(shape).reshape(2, -1)
    effect = rng.normal(0, 0.5, count)[worker] + rng.normal(0, 0.3, firms)[firm] + 0.02 * year
    x = rng.standard_normal((len(firm), 2)) + effect[:, None]
    z = effect + x @ [0.2, -0.1]
    y = 1.0 * rng.poisson(np.exp(z)) if loss == "poisson" else z + rng.normal(0, 0.3, len(z))
    return panel(y, x, [worker, firm, year], loss)


def shops(rows: int) -> Panel:
    """Three crossed factors of uneven levels, whose Gram matrix is half full."""
    rng = np.random.default_rng(0)
    factors = [
        (share * rows * rng.random(rows) ** 2 + 0.5).astype(int)
        for share in (0.012, 0.0013, 0.0003)
    ]
    x = rng.standard_normal((rows, 2))
    effects = sum(rng.normal(size=codes.max() + 1)[codes] for codes in factors)
    return panel(x[:, 0] + effects + rng.normal(0, 3, rows), x, factors, "squared")


def chain(n: int, order: int, strength: float) -> Statement:
    """|w - y|^2 / 2 + strength |Dw|_1. With no strength, w must rise."""
    s = Statement(sp.eye(n, format="csr"), series(n), intercept=False)
    if strength:
        s.differences, s.difference_l1 = grnm.differences(n, order), strength / n
    else:
        s.y += np.linspace(0, 100, n)
        s.constraints = LinearConstraint(grnm.differences(n, order), lb=0)
    return s


def hinge(X: Array, y: Array) -> Statement:
    """At LIBLINEAR's default cost, on rows of norm 1."""
    return Statement(normalize(X), y, "hinge", l2=1 / len(y), intercept=False)


def embeddings(rows: int, width: int) -> tuple[Array, Array]:
    X, y = correlated(rows, 36)
    return embedded(X, width), np.where(np.abs(y) > np.median(np.abs(y)), 1.0, -1.0)


def clicks(rows: int, penalty: str) -> Statement:
    """At LIBLINEAR's cost of 0.1."""
    s = Statement(*Problem("clicks", rows, 3 * rows // 2, 30).arrays(), "logistic")
    setattr(s, penalty, 10 / rows)
    return s


def all_cases(scale: float) -> Cases:
    """`scale` multiplies the rows, and with them most other sizes."""

    def size(full: int) -> int:
        return max(round(full * scale), 200)

    def side(full: int) -> int:
        return max(round(full * scale**0.5), 16)

    def seismic(l1_rel: float) -> Statement:
        return spikes(convolution(size(20_000), ricker(8, 40)), 0.02, l1_rel)

    def stars(l1_rel: float) -> Statement:
        blur = convolution(side(128), bell(1.5, 4))
        return spikes(sp.kron(blur, blur), 0.01, l1_rel)

    families: dict[str, dict[str, Callable[[], Statement]]] = {
        "inverse": {
            "seismic": partial(seismic, 1e-3),
            "seismic-weak": partial(seismic, 1e-4),
            "blur-weak": lambda: spikes(convolution(size(40_000), bell(3, 12)), 0.02, 1e-4),
            "stars": partial(stars, 1e-3),
            "stars-weak": partial(stars, 1e-4),
            "tomography": lambda: spikes(projections(side(96), 20), 0.05, 1e-3),
            "splines": partial(splines, size(65_536)),
        },
        "effects": {
            "shops-ols": partial(shops, size(300_000)),
            "workers-ols": partial(workers, size(100_000), "squared"),
            "workers-poisson": partial(workers, size(100_000), "poisson"),
        },
        "chains": {
            "series-tv": partial(chain, size(300_000), 1, 100),
            "series-isotonic": partial(chain, size(300_000), 1, 0),
            "series-trend": partial(chain, size(100_000), 2, 1000),
        },
        "hinge": {
            "embedded-hinge": lambda: hinge(*embeddings(size(5000), 600)),
            "tall-hinge": lambda: hinge(*Problem("tall", size(100_000), 300, 20).arrays()),
            "wide-hinge": lambda: hinge(*Problem("wide", size(20_000), size(100_000), 50).arrays()),
        },
        "clicks": {f"clicks-{name}": partial(clicks, size(500_000), name) for name in ("l2", "l1")},
    }
    return {
        name: (family, make) for family, cases in families.items() for name, make in cases.items()
    }
