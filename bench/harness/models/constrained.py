"""The fits with constraints, or with a loss that has a kink."""

from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.optimize import LinearConstraint

import grnm

from .. import conic_peers
from ..cases import Data
from ..conic import Statement
from ..contest import Contest, Makers
from ..judge import EXCESS
from ..sources import Array, Site, build


def contest(s: Statement) -> Contest:
    """grnm starts at a tolerance of 1e-6, and so also proves its answer."""
    general = (conic_peers.piqp, conic_peers.clarabel, conic_peers.osqp)
    kinks = {
        "quantile": (conic_peers.quantreg, conic_peers.highs),
        "hinge": (conic_peers.liblinear,),
    }
    ways = {way.__name__: partial(way, s) for way in kinks.get(s.loss, general)}
    found = conic_peers.contest_of(s, ways)
    found.loosest = EXCESS
    return found


def real(site: Site, source: str, loss: str) -> tuple[Array, Array]:
    X, y = build(source, loss, site.folders)
    return Data(X, y, loss).X, y


def correlated(rows: int, columns: int) -> tuple[Array, Array]:
    """Normal columns with a common factor, and noise with heavy tails."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((rows, columns))
    X += rng.standard_normal((rows, 1))
    return X, X @ rng.normal(size=columns) / np.sqrt(columns) + rng.standard_t(3, rows)


def quantile(site: Site, rows: int, columns: int, level: float) -> Contest:
    X, y = correlated(site.size(rows), site.side(columns))
    return contest(Statement(X, y, "quantile", quantile=level))


def panel(site: Site) -> Contest:
    """Ten visits and an effect for each person, and five covariates."""
    people = site.size(5000)
    X, y = correlated(10 * people, 5)
    who = sp.eye(people, format="csr")[np.repeat(np.arange(people), 10)]
    y += who @ np.random.default_rng(1).normal(size=people)
    X = sp.hstack([who, X], "csr")
    return contest(Statement(X, y, "quantile", intercept=False, quantile=0.75))


def median(site: Site, source: str, l1_rel: float = 0) -> Contest:
    X, y = real(site, source, "squared")
    top = np.abs(X.T @ np.sign(y - np.median(y))).max() / len(y)
    return contest(Statement(X, y, "quantile", l1_rel * top))


def simplex(site: Site, rows: int, columns: int) -> Contest:
    X, y = correlated(site.size(rows), site.side(columns))
    budget = LinearConstraint(np.ones(X.shape[1]), 1, 1)
    return contest(Statement(X, y, lower=0, constraints=budget))


def polytope(site: Site) -> Contest:
    X, y = correlated(site.size(2000), site.side(300))
    A = np.random.default_rng(1).normal(size=(X.shape[1],) * 2)
    return contest(Statement(X, y, constraints=LinearConstraint(A, ub=0.3)))


def ordered_logistic(site: Site, source: str, run: int) -> Contest:
    """The weights sum to zero, and rise within each run of neighbours."""
    X, y = real(site, source, "logistic")
    p = X.shape[1]
    A = sp.vstack([grnm.differences(p)[np.arange(1, p) % run != 0], np.ones((1, p))])
    limits = LinearConstraint(A, 0, np.r_[np.full(A.shape[0] - 1, np.inf), 0])
    return contest(Statement(X, y, "logistic", l2=1 / len(y), constraints=limits))


def hinge(site: Site, source: str) -> Contest:
    """At LIBLINEAR's default cost."""
    X, y = real(site, source, "logistic")
    return contest(Statement(X, y, "hinge", l2=1 / len(y), intercept=False))


CASES: Makers = {
    "q-cadata": partial(median, source="cadata.svm"),
    "q-5700x83": partial(quantile, rows=5700, columns=83, level=0.9),
    "q-100000x50": partial(quantile, rows=100_000, columns=50, level=0.25),
    "q-panel": panel,
    "q-riboflavin-l1": partial(median, source="riboflavin.svm|scaled", l1_rel=0.05),
    "simplex-5000x500": partial(simplex, rows=5000, columns=500),
    "polytope-2000x300": polytope,
    "ordered-german": partial(ordered_logistic, source="german.numer.svm|scaled", run=4),
    "hinge-a9a": partial(hinge, source="a9a.svm"),
    "hinge-w8a": partial(hinge, source="w8a.svm"),
    "hinge-news20": partial(hinge, source="news20.svm|above:10"),
    "hinge-amazon": partial(hinge, source="amazon_access.svm"),
    "hinge-polarity": partial(hinge, source="rt_polarity.svm"),
}
