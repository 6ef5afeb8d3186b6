"""Lasso, ElasticNet, and the Poisson, gamma and Tweedie regressors."""

from __future__ import annotations

from numbers import Real
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import MultiOutputMixin, RegressorMixin
from sklearn.metrics import d2_tweedie_score

from .._arrays import Floats, Matrix
from .base import LinearEstimator, Options, check_number, check_weights, fit_one, start_from
from .tolerance import TOL, absolute_gap


class ElasticNet(MultiOutputMixin, RegressorMixin, LinearEstimator):
    """Least squares with L1 and L2 penalties, in place of scikit-learn's ElasticNet.

    Minimises |y - Xw - b|^2 / (2 rows) + alpha (l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2),
    for each column of y apart. `max_iter` counts Newton steps. `precompute`, `copy_X`,
    `random_state` and `selection` have no effect.

    Fitting sets coef_, intercept_, n_iter_ and dual_gap_.
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        precompute: Any = False,
        max_iter: int = 1000,
        copy_X: bool = True,
        tol: float = TOL,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.max_iter = max_iter
        self.copy_X = copy_X
        self.tol = tol
        self.warm_start = warm_start
        self.positive = positive
        self.random_state = random_state
        self.selection = selection

    def fit(self, X: Matrix, y: Any, sample_weight: Any = None, check_input: bool = True) -> Self:
        """Fits y of shape (rows,) or (rows, targets). The input is always checked."""
        alpha, ratio = check_number(self.alpha, "alpha"), check_number(self.l1_ratio, "l1_ratio", 1)
        X, y = self._validate(X, y, sample_weight, multi_output=True, y_numeric=True)
        options = self._options() | {"loss": "squared", "lower": 0.0 if self.positive else None}
        options["weights"] = check_weights(sample_weight, X.shape[0])
        targets = y.reshape(X.shape[0], -1).T
        starts = self._starts(len(targets))
        fits = [
            fit_one(X, target, alpha, ratio, options | {"warm_start": start})
            for target, start in zip(targets, starts, strict=True)
        ]
        self._remember(fits)
        coefs = np.array([fit.coef for fit in fits])
        gaps = np.array([absolute_gap(fit) for fit in fits])
        steps = [max(fit.iterations, 1) for fit in fits]  # scikit-learn counts the first pass.
        which = 0 if len(fits) == 1 else slice(None)
        self.coef_, self.dual_gap_, self.n_iter_ = coefs[which], gaps[which], steps[which]
        flat = y.ndim == 1 or not self.fit_intercept
        self.intercept_ = fits[0].intercept if flat else np.array([fit.intercept for fit in fits])
        return self

    def _starts(self, targets: int) -> list[Any]:
        if not self.warm_start or not hasattr(self, "coef_"):
            return [None] * targets
        coefs = np.atleast_2d(self.coef_)
        if len(coefs) != targets:
            raise ValueError(f"warm_start has {len(coefs)} targets, but y has {targets}")
        intercepts = np.zeros(targets) + getattr(self, "intercept_", 0.0)
        return [start_from("squared", *pair) for pair in zip(coefs, intercepts, strict=True)]

    def predict(self, X: Matrix) -> Floats:
        """Xw + b."""
        return self._scores(X)

    @property
    def sparse_coef_(self) -> Matrix:
        """coef_ as a CSR matrix."""
        return sparse.csr_matrix(self.coef_)


class Lasso(ElasticNet):
    """Least squares with an L1 penalty: `ElasticNet` with l1_ratio = 1."""

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        precompute: Any = False,
        copy_X: bool = True,
        max_iter: int = 1000,
        tol: float = TOL,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        super().__init__(
            alpha,
            l1_ratio=1.0,
            fit_intercept=fit_intercept,
            precompute=precompute,
            copy_X=copy_X,
            max_iter=max_iter,
            tol=tol,
            warm_start=warm_start,
            positive=positive,
            random_state=random_state,
            selection=selection,
        )


class _DevianceRegressor(RegressorMixin, LinearEstimator):
    """Minimises half the mean deviance + alpha |w|^2 / 2, for a variance of mean ** power."""

    power: float

    def __init__(
        self,
        *,
        alpha: float = 1.0,
        fit_intercept: bool = True,
        solver: str = "lbfgs",
        max_iter: int = 100,
        tol: float = TOL,
        warm_start: bool = False,
        verbose: int = 0,
    ) -> None:
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.solver = solver
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.verbose = verbose

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.power != 0
        return tags

    def fit(self, X: Matrix, y: Any, sample_weight: Any = None) -> Self:
        """Fits y, which must lie in the distribution's range."""
        alpha = check_number(self.alpha, "alpha")
        options = self._options() | self._loss()
        X, y = self._validate(X, y, sample_weight, y_numeric=True)
        options["weights"] = check_weights(sample_weight, X.shape[0])
        if self.warm_start and hasattr(self, "coef_"):
            options["warm_start"] = start_from(options["loss"], self.coef_, self.intercept_)
        fit = fit_one(X, y, alpha, 0, options)
        self._remember([fit])
        self.coef_, self.intercept_, self.n_iter_ = fit.coef, fit.intercept, max(fit.iterations, 1)
        return self

    def _loss(self) -> Options:
        named = {0.0: "squared", 1.0: "poisson", 2.0: "gamma"}.get(self.power)
        return {"loss": named} if named else {"loss": "tweedie", "power": self.power}

    def predict(self, X: Matrix) -> Floats:
        """The mean: exp(Xw + b), or Xw + b for power 0."""
        scores = self._scores(X)
        return np.exp(scores) if self.power != 0 else scores

    def score(self, X: Matrix, y: Any, sample_weight: Any = None) -> float:
        """The fraction of the deviance that is explained."""
        means = self.predict(X)
        return float(d2_tweedie_score(y, means, sample_weight=sample_weight, power=self.power))


class PoissonRegressor(_DevianceRegressor):
    """Poisson regression with a log link, in place of scikit-learn's PoissonRegressor.

    Minimises half the mean deviance + alpha |w|^2 / 2, for y >= 0.
    `solver` and `verbose` have no effect. Fitting sets coef_, intercept_ and n_iter_.
    """

    power = 1


class GammaRegressor(_DevianceRegressor):
    """As `PoissonRegressor`, with the gamma deviance of y > 0."""

    power = 2


class TweedieRegressor(_DevianceRegressor):
    """As `PoissonRegressor`, with the deviance for a variance of mean ** `power`.

    It serves power 0 with the identity link, and powers from 1 to 2 with the log link. The other
    choices that scikit-learn takes are not convex in general, and are refused.
    """

    def __init__(
        self,
        *,
        power: float = 0.0,
        alpha: float = 1.0,
        fit_intercept: bool = True,
        link: str = "auto",
        solver: str = "lbfgs",
        max_iter: int = 100,
        tol: float = TOL,
        warm_start: bool = False,
        verbose: int = 0,
    ) -> None:
        super().__init__(
            alpha=alpha,
            fit_intercept=fit_intercept,
            solver=solver,
            max_iter=max_iter,
            tol=tol,
            warm_start=warm_start,
            verbose=verbose,
        )
        self.power = power
        self.link = link

    def _loss(self) -> Options:
        if not isinstance(self.power, Real) or not (self.power == 0 or 1 <= self.power <= 2):
            raise ValueError(f"power={self.power!r} is not served: use 0, or from 1 to 2")
        link = "identity" if self.power == 0 else "log"
        if self.link not in ("auto", link):
            raise ValueError(
                f"link={self.link!r} is not served at power={self.power}: use {link!r}"
            )
        return super()._loss()
