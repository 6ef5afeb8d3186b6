"""LogisticRegression."""

from __future__ import annotations

from numbers import Real
from typing import Any, Self

import numpy as np
from sklearn.utils import check_scalar

from .._arrays import Matrix
from .base import fit_one, start_from
from .classifier import LogisticClassifier
from .tolerance import TOL


class LogisticRegression(LogisticClassifier):
    """Logistic and multinomial regression, in place of scikit-learn's LogisticRegression.

    Minimises C * (the summed loss) + l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2. The older
    `penalty` ("l1", "l2", "elasticnet" or None) works too.

    Every `solver` is the regularized Newton method and takes every penalty; "liblinear" also
    penalises the intercept, as it does in scikit-learn. `dual`, `random_state`, `verbose` and
    `n_jobs` have no effect. Fitting sets classes_, coef_, intercept_ and n_iter_.
    """

    def __init__(
        self,
        penalty: str | None = "deprecated",
        *,
        C: float = 1.0,
        l1_ratio: float | None = 0.0,
        dual: bool = False,
        tol: float = TOL,
        fit_intercept: bool = True,
        intercept_scaling: float = 1,
        class_weight: Any = None,
        random_state: Any = None,
        solver: str = "lbfgs",
        max_iter: int = 100,
        verbose: int = 0,
        warm_start: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.penalty = penalty
        self.C = C
        self.l1_ratio = l1_ratio
        self.dual = dual
        self.tol = tol
        self.fit_intercept = fit_intercept
        self.intercept_scaling = intercept_scaling
        self.class_weight = class_weight
        self.random_state = random_state
        self.solver = solver
        self.max_iter = max_iter
        self.verbose = verbose
        self.warm_start = warm_start
        self.n_jobs = n_jobs

    def fit(self, X: Matrix, y: Any, sample_weight: Any = None) -> Self:
        """Fits two or more classes, with labels of any type."""
        check_scalar(self.C, "C", Real, min_val=0, include_boundaries="neither")
        ratio = self._l1_ratio(self.l1_ratio)
        problem = self._problem(*self._validate(X, y, sample_weight), sample_weight)
        options = self._fit_options(problem)
        if self.warm_start and hasattr(self, "coef_"):
            coef, labels = self.densify().coef_, range(self.classes_.size)
            options["warm_start"] = start_from(options["loss"], coef, self.intercept_, labels)
        strength = 0.0 if self.penalty is None else problem.strength(self.C)
        fit = fit_one(problem.X, problem.y, strength, ratio, options)
        self._remember([fit])
        self._set_parameters(self._parameters(fit))
        self.n_iter_ = np.array([max(fit.iterations, 1)], dtype=np.int32)
        return self
