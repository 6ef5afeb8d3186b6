"""GroupLasso, MultiTaskElasticNet and MultiTaskLasso."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from sklearn.base import MultiOutputMixin, RegressorMixin

from .._arrays import Floats, Matrix
from .._columns import Columns
from .base import LinearEstimator, Options, check_number, check_weights, fit_one, start_from
from .tolerance import TOL, absolute_gap


class _GroupRegressor(RegressorMixin, LinearEstimator):
    """Least squares with a penalty on the norms of groups."""

    warm_start: bool

    def _fit(self, X: Matrix, y: Any, strength: float, l1_ratio: float, own: Options) -> Self:
        options = self._options() | {"loss": "squared"} | own
        if self.warm_start and hasattr(self, "coef_"):
            options["warm_start"] = start_from("squared", self.coef_, self.intercept_)
        fit = fit_one(X, y, strength, l1_ratio, options, "group_l1")
        self._remember([fit])
        self.coef_ = np.reshape(fit.coef, (*y.shape[1:], -1))
        self.intercept_ = np.reshape(fit.intercept, y.shape[1:])[()]
        self.dual_gap_, self.n_iter_ = absolute_gap(fit), max(fit.iterations, 1)
        return self

    def predict(self, X: Matrix) -> Floats:
        """Xw + b."""
        return self._scores(X)


class GroupLasso(MultiOutputMixin, _GroupRegressor):
    """Least squares with the group lasso, or the sparse group lasso if `l1_ratio` is above 0.

    Minimises |y - Xw - b|^2 / (2 rows) + alpha (l1_ratio |w|_1 + (1 - l1_ratio) sum_g c_g |w_g|).

    `groups` has a label for each column of X, or is the size of runs of adjacent columns.
    By default each column is a group, and so are the levels of a frame's text column. A group spans
    all columns of y. `group_factors` is c, by increasing group number; by default it is the root of
    the number of weights in the group.

    Fitting sets coef_, intercept_, n_iter_ and dual_gap_.
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        groups: Any = None,
        group_factors: Any = None,
        l1_ratio: float = 0.0,
        fit_intercept: bool = True,
        max_iter: int = 1000,
        tol: float = TOL,
        warm_start: bool = False,
    ) -> None:
        self.alpha = alpha
        self.groups = groups
        self.group_factors = group_factors
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start

    def fit(self, X: Matrix, y: Any, sample_weight: Any = None) -> Self:
        """Fits y of shape (rows,) or (rows, targets)."""
        alpha, ratio = check_number(self.alpha, "alpha"), check_number(self.l1_ratio, "l1_ratio", 1)
        X, y = self._validate(X, y, sample_weight, multi_output=True, y_numeric=True)
        own: Options = {"groups": self.groups, "group_factors": self.group_factors}
        if isinstance(self.groups, (int, np.integer)):
            if self.groups < 1:
                raise ValueError(f"groups={self.groups!r} is no size for a group: use 1 or more")
            own["groups"] = np.arange(self.n_features_in_) // self.groups
        own["group_l1"], own["l1"] = alpha * (1 - ratio), alpha * ratio
        names = tuple(getattr(self, "feature_names_in_", ())) or None
        (self._columns or Columns(X.shape[1], None, names)).convert(own)
        own["weights"] = check_weights(sample_weight, X.shape[0])
        return self._fit(X, y, alpha, 1, own)


class MultiTaskElasticNet(_GroupRegressor):
    """Several least squares that share their features, in place of scikit-learn's class.

    Minimises |Y - XW' - b|^2 / (2 rows) + alpha (l1_ratio sum_j |W_j| + (1 - l1_ratio) |W|^2 / 2),
    where W_j holds the weights of feature j. X may be sparse. `max_iter` counts Newton steps.
    `copy_X`, `random_state` and `selection` have no effect.

    Fitting sets coef_, intercept_, n_iter_ and dual_gap_.
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        copy_X: bool = True,
        max_iter: int = 1000,
        tol: float = TOL,
        warm_start: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.copy_X = copy_X
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.random_state = random_state
        self.selection = selection

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output, tags.target_tags.single_output = True, False
        return tags

    def fit(self, X: Matrix, y: Any, sample_weight: Any = None) -> Self:
        """Fits y of shape (rows, targets)."""
        alpha, ratio = check_number(self.alpha, "alpha"), check_number(self.l1_ratio, "l1_ratio", 1)
        X, y = self._validate(X, y, sample_weight, multi_output=True, y_numeric=True)
        if y.ndim == 1:
            raise ValueError("y has one dimension: for one target, use Lasso or ElasticNet")
        own = {"group_factors": 1.0, "weights": check_weights(sample_weight, X.shape[0])}
        return self._fit(X, y, alpha, ratio, own)


class MultiTaskLasso(MultiTaskElasticNet):
    """`MultiTaskElasticNet` with l1_ratio = 1."""

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        copy_X: bool = True,
        max_iter: int = 1000,
        tol: float = TOL,
        warm_start: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        super().__init__(
            alpha,
            l1_ratio=1.0,
            fit_intercept=fit_intercept,
            copy_X=copy_X,
            max_iter=max_iter,
            tol=tol,
            warm_start=warm_start,
            random_state=random_state,
            selection=selection,
        )
