"""Paths of 100 strengths, judged at every tenth; and one tall Cox fit."""

from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.preprocessing import StandardScaler

import grnm

from .. import glmnet
from ..cases import Data
from ..contest import Contest, Entrant, Makers
from ..losses import LOSSES
from ..models.deviances import partial_likelihood
from ..peers import MANY, THREADS
from ..r import in_r
from ..sources import Array, Site
from ..timing import Run, clocked, clocked_pair
from .data import by_shape, correlated, standardised

COUNT = 100
JUDGED = range(9, COUNT, 10)


class GroupedPath:
    """mean(loss) + s (alpha sum_g sqrt(width) |w_g| + (1 - alpha) |w|^2 / 2), for s in `grid`.

    A group is `width` neighbouring columns, with all their outputs. An answer has a row for each
    strength, in which the weights of an output are together.
    """

    def __init__(
        self, X: Array, y: Array, loss: str, low: float, alpha: float = 1, width: int = 1
    ) -> None:
        # glmnet's ridge term assumes a unit variance.
        self.y = (y - y.mean(axis=0)) / y.std() if loss == "squared" else y
        self.X, self.loss, self.alpha, self.width = X, loss, alpha, width
        self.several = y.ndim == 2
        self.family = glmnet.FAMILIES.get(loss, loss)
        top = self.norms(X.T @ (self.y - self.y.mean(axis=0)) / len(y)).max() / np.sqrt(width)
        self.grid = np.geomspace(1, low, COUNT) * top / alpha

    def norms(self, w: Array) -> Array:
        """`w` has a row for each column."""
        return np.linalg.norm(w.reshape(len(w) // self.width, -1), axis=1)

    def objective(self, weights: Array, intercepts: Array) -> Array:
        if weights.shape[0] < COUNT:
            return np.inf
        (m, n), values = self.X.shape, []
        for k in JUDGED:
            w = np.reshape(
                weights[[k]].toarray() if sp.issparse(weights) else weights[k], (-1, n)
            ).T
            loss = LOSSES[self.loss].value(self.X @ w + intercepts[k], self.y.reshape(m, -1)).sum()
            lasso = self.alpha * np.sqrt(self.width) * self.norms(w).sum()
            values.append(loss / m + self.grid[k] * (lasso + (1 - self.alpha) / 2 * np.sum(w**2)))
        return np.array(values)

    def by_grnm(self) -> Run:
        X = by_shape(self.X)
        options: dict[str, Any] = {"l1": self.alpha * self.grid, "l2_per_l1": 1 / self.alpha - 1}
        if self.several:
            options = {"group_l1": self.grid, "group_factors": 1}
        elif self.width > 1:
            options = {"group_l1": self.grid, "groups": np.arange(X.shape[1]) // self.width}
        options["loss"] = self.loss
        return clocked_pair(
            lambda tol: grnm.path(X, self.y, tol=tol, **options),
            lambda path: (path.coefs, path.intercepts),
        )

    def by_glmnet(self) -> Run:
        family = "m" * self.several + self.family
        return glmnet.path(self.X, self.y, family, self.alpha, self.grid, intercept=True)

    def by_adelie(self, threads: int) -> Run:
        adelie, X, (m, n) = import_module("adelie"), np.asfortranarray(self.X), self.X.shape
        starts = np.arange(0, n, self.width)

        def fit(tol: float) -> Any:
            return adelie.grpnet(
                adelie.matrix.dense(X, n_threads=threads),
                getattr(adelie.glm, "multi" * self.several + self.family)(self.y),
                groups=starts,
                penalty=np.full(len(starts), np.sqrt(self.width) * m / self.y.size),
                alpha=self.alpha,
                lmda_path=self.grid,
                tol=1e-4 * tol,
                irls_tol=1e-4 * tol,
                max_iters=100 * MANY,
                adev_tol=1,
                ddev_tol=0,
                early_exit=False,
                n_threads=threads,
                progress_bar=False,
            )

        def answer(state: Any) -> tuple[Array, Array]:
            by_column = state.betas.toarray().reshape(state.betas.shape[0], n, -1)
            return by_column.transpose(0, 2, 1), state.intercepts

        return clocked_pair(fit, answer)

    def contest(self) -> Contest:
        ways: dict[str, Entrant] = {
            "glmnet": {"path": self.by_glmnet} if self.width == 1 else {},
            "adelie": {f"path{end}": partial(self.by_adelie, n) for end, n in THREADS.items()},
        }
        return Contest(self.X, {"default": self.by_grnm}, ways, self.objective)


def elastic_net(site: Site) -> Contest:
    return GroupedPath(*standardised(site, "riboflavin.svm"), "squared", 0.01, alpha=0.1).contest()


def counts(site: Site) -> Contest:
    X, y = correlated(site.size(5000), site.side(1000), "poisson")
    return GroupedPath(X, y, "poisson", 0.01).contest()


def cubics(site: Site) -> Contest:
    """An additive model: a group is a gene's first three powers."""
    X, y = standardised(site, "riboflavin.svm")
    powers = StandardScaler().fit_transform(np.stack([X, X**2, X**3], 2).reshape(len(X), -1))
    return GroupedPath(powers, y, "squared", 0.05, width=3).contest()


def tasks(site: Site) -> Contest:
    """The last 20 genes, from the others."""
    X, _ = standardised(site, "riboflavin.svm")
    return GroupedPath(X[:, :-20], X[:, -20:].copy(), "squared", 0.05).contest()


def cox(site: Site) -> Contest:
    X, times = correlated(site.size(200_000), 30, "cox")
    data = Data(X, times, "squared")
    data.events = 1.0 * (np.arange(len(X)) % 3 > 0)

    def by_grnm(tol: float) -> Array:
        return grnm.fit(X, times, loss="cox", events=data.events, ties="breslow", tol=tol).coef

    def by_survival() -> Run:
        fit = """coxph.fit(X, S, NULL, NULL, NULL, coxph.control(eps = tol, toler.chol = 1e-14),
            weights = NULL, method = 'breslow', rownames = NULL, resid = FALSE)"""
        setup, given = "library(survival); S <- Surv(y, e)", {"X": X, "y": times, "e": data.events}
        return in_r(setup, fit, "f$coefficients", lambda w: (w, 0.0), **given)

    ours, ways = {"default": lambda: clocked(by_grnm)}, {"survival": {"coxph.fit": by_survival}}
    return Contest(X, ours, ways, lambda w, _: partial_likelihood(data, X @ w)[0])


CASES: Makers = {
    "riboflavin-enet-path": elastic_net,
    "poisson-path": counts,
    "riboflavin-groups": cubics,
    "riboflavin-tasks": tasks,
    "tall-coxph": cox,
}
