"""QuantileRegressor."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

from sklearn.base import RegressorMixin

from .._arrays import Floats, Matrix
from .base import LinearEstimator, check_number, check_weights, fit_one

# `fit_one` turns it into a gap of 1e-11, near the vertex that a simplex method would give.
_TOL = 1e-7
_LIMITS = {"maxiter": "max_iter", "time_limit": "max_time"}


class QuantileRegressor(RegressorMixin, LinearEstimator):
    """Linear quantile regression, in place of scikit-learn's QuantileRegressor.

    Minimises the mean pinball loss + alpha |w|_1. Every `solver` is grnm's interior point method.
    Of `solver_options`, "maxiter" and "time_limit" have an effect. Where the optimum is not
    unique, the answer may lie between those that a simplex method can give.

    Fitting sets coef_, intercept_ and n_iter_.
    """

    def __init__(
        self,
        *,
        quantile: float = 0.5,
        alpha: float = 1.0,
        fit_intercept: bool = True,
        solver: str = "highs",
        solver_options: Mapping[str, Any] | None = None,
    ) -> None:
        self.quantile = quantile
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.solver = solver
        self.solver_options = solver_options

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # The default alpha leaves no weight.
        return tags

    def fit(self, X: Matrix, y: Any, sample_weight: Any = None) -> Self:
        """Fits y of shape (rows,)."""
        alpha = check_number(self.alpha, "alpha")
        X, y = self._validate(X, y, sample_weight, y_numeric=True)
        options = {
            "loss": "quantile",
            "quantile": check_number(self.quantile, "quantile", 1),
            "intercept": self.fit_intercept,
            "weights": check_weights(sample_weight, X.shape[0]),
            "tol": _TOL,
            "progress": False,
        }
        given = self.solver_options or {}
        options |= {ours: given[theirs] for theirs, ours in _LIMITS.items() if theirs in given}
        fit = fit_one(X, y, alpha, 1, options)
        self._remember([fit])
        self.coef_, self.intercept_, self.n_iter_ = fit.coef, fit.intercept, max(fit.iterations, 1)
        return self

    def predict(self, X: Matrix) -> Floats:
        """Xw + b."""
        return self._scores(X)
