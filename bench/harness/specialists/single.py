"""One fit to text, clicks or embeddings, often of a loss with a kink."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import scipy.optimize
import scipy.sparse as sp
from scipy.special import expit

import grnm

from .. import conic_peers, judge, peers
from ..cases import Case, Data
from ..conic import Statement
from ..contest import Contest, Entrant, Makers
from ..sources import Array, Site
from ..timing import Run, Settings, clocked
from .data import by_shape, correlated, embedded, intents, odd


def by_liblinear(s: Statement, kind: int) -> Run:
    cost = (0.5 if s.loss == "quantile" else 1) / (len(s.y) * s.l2)
    return peers.liblinear_run(s.X, s.y, f"-q -s {kind} -c {cost!r} -p 0")


def by_rehline(s: Statement) -> Run:
    loss = {"name": "svm"} if s.loss == "hinge" else {"name": "QR", "qt": 0.5}
    make = partial(import_module("rehline").plqERM_Ridge, loss, C=1 / (len(s.y) * s.l2))
    return clocked(lambda tol: make(tol=tol, max_iter=peers.MANY).fit(s.X, s.y).coef_)


def by_cyanure(s: Statement) -> Run:
    many = s.loss == "multinomial"
    make = partial(
        import_module("cyanure.estimators").Classifier, "multiclass-" * many + "logistic"
    )
    options = {"max_iter": 5000, "lambda_1": s.l2, "verbose": False, "safe": False}
    y = (s.y if many else s.y > 0).astype(int)
    return clocked(
        lambda tol: make("l2", False, tol, **options).fit(s.X, y), lambda f: np.squeeze(f.coef_).T
    )


def peers_of(s: Statement, case: Case, data: Callable[[], Data]) -> dict[str, Entrant]:
    def usual(*ways: Callable[[Case, Data], Settings]) -> dict[str, Entrant]:
        return {way.__name__: partial(lambda way: way(case, data()), way) for way in ways}

    rehline, cyanure = {"cd": partial(by_rehline, s)}, {"auto": partial(by_cyanure, s)}
    ways: dict[str, dict[str, Entrant]] = {
        "hinge": {"rehline": rehline, "liblinear": partial(conic_peers.liblinear, s)},
        "quantile": {"rehline": rehline, "liblinear": {"s13": partial(by_liblinear, s, 13)}},
        "logistic": usual(peers.liblinear) | {"cyanure": cyanure},
        "multinomial": {"cyanure": cyanure} | usual(peers.sklearn),
        "squared": usual(peers.sklearn, peers.skglm, peers.celer),
    }
    return ways[s.loss]


def fit(X: Array, y: Array, loss: str, l1: float = 0, l2: float = 0) -> Contest:
    """The penalties are on the summed loss. A column of ones stands for the intercept, and is
    penalised, as ReHLine and LIBLINEAR have it."""
    m, ones = len(y), np.ones((len(y), 1))
    X = sp.hstack([X, ones], format="csr") if sp.issparse(X) else np.c_[X, ones]
    y = 2 * y - 1 if loss in ("logistic", "hinge") else y
    s = Statement(X, y, loss, l1 / m, l2 / m, intercept=False)
    case, data = Case("", "", "", loss, s.l1, s.l2, False, ()), partial(Data, X, y, loss)

    def by_grnm() -> Run:
        given = by_shape(X)
        return clocked(lambda tol: grnm.fit(given, y, tol=tol, **s.options()), lambda f: f.coef)

    def objective(w: Array, _: Array) -> float:
        if loss == "multinomial":
            return judge.objective(case, data(), w, 0)
        return s.objective(np.ravel(w), 0)

    return Contest(X, {"default": by_grnm}, peers_of(s, case, data), objective)


def clicks(site: Site) -> Contest:
    """Twenty fields of 10 to 10^6 Zipf-distributed levels, hashed."""
    rng, rows, fields, columns = np.random.default_rng(0), site.size(500_000), 20, site.size(2**20)
    levels = (np.geomspace(10, 1e6, fields) ** rng.random((rows, fields))).astype(np.int64)
    places = (levels * 2654435761 + np.arange(fields) * 405030001) % 1000000007 % columns
    starts = np.arange(rows + 1) * fields
    X = sp.csr_matrix((np.ones(places.size), places.ravel(), starts), (rows, columns))
    X.sum_duplicates()
    y = 1.0 * (rng.random(rows) < expit(X @ rng.normal(0, 0.3, columns) - 2.5))
    return fit(X, y, "logistic", l2=10)


def news(site: Site) -> Contest:
    X, y = site.rows("rcv1_sub.svm")
    return fit(X, 1.0 * (y > 0), "hinge", l2=1)


def weak_lasso(site: Site) -> Contest:
    X, y = odd(intents(site, 5))
    return fit(X, y - 0.5, "squared", l1=0.02)


def simplex(site: Site) -> Contest:
    """One embedding as a mixture of 2,000 others. An answer is first scaled onto the simplex."""
    rows, _ = embedded(site, "letter.svm", 700)
    X, y = rows[1:2001].T.copy(), rows[0]
    total = scipy.optimize.LinearConstraint(np.ones(X.shape[1]), 1, 1)
    s = Statement(X, y, intercept=False, lower=0, constraints=total)
    heavy = 1e3 * np.abs(X).max()  # Lawson and Hanson's way to impose the sum.
    stacked = np.r_[X, np.full((1, X.shape[1]), heavy)], np.r_[y, heavy]

    def by_grnm() -> Run:
        given: Any = by_shape(X)
        return clocked(lambda tol: grnm.fit(given, y, tol=tol, **s.options()).coef)

    def objective(w: Array, _: Array) -> float:
        return s.objective(w.clip(0) / w.clip(0).sum(), 0)

    ways: dict[str, Entrant] = {
        "scipy": {"nnls": lambda: clocked(lambda _: scipy.optimize.nnls(*stacked)[0])},
        "piqp": partial(conic_peers.piqp, s),
    }
    return Contest(X, {"default": by_grnm}, ways, objective)


CASES: Makers = {
    "embedded-hinge": lambda site: fit(
        *odd(embedded(site, "satimage.scale.svm", 600)), "hinge", l2=1
    ),
    "rcv1-hinge": news,
    "clinc-hinge": lambda site: fit(*odd(intents(site)), "hinge", l2=1),
    "tall-quantile": lambda site: fit(*correlated(site.size(100_000), 50), "quantile", l2=1000),
    "embedded-simplex": simplex,
    "clinc-logistic": lambda site: fit(*odd(intents(site)), "logistic", l2=0.1),
    "clinc-weak-lasso": weak_lasso,
    "clinc-150-l2": lambda site: fit(*intents(site, 3), "multinomial", l2=0.1),
    "clicks-l2": clicks,
}
