"""LinearSVC."""

from __future__ import annotations

from numbers import Real
from typing import Any, Self

import numpy as np
from sklearn.utils import check_scalar

from .._arrays import Matrix
from .base import check_weights, fit_one
from .classifier import UNSEEN, LinearClassifier, Problem
from .tolerance import TOL

_CHOICES = {"penalty": ("l1", "l2"), "loss": ("hinge", "squared_hinge"), "multi_class": ("ovr",)}


class LinearSVC(LinearClassifier):
    """A linear support vector machine, in place of scikit-learn's LinearSVC.

    Minimises C * (the summed loss) + |w|^2 / 2, or + |w|_1, for each class against the rest. Either
    loss goes with either penalty. As in scikit-learn, the intercept is penalised too, less so for a
    larger `intercept_scaling`. `dual`, `verbose` and `random_state` have no effect.

    Fitting sets classes_, coef_, intercept_ and n_iter_.
    """

    def __init__(
        self,
        penalty: str = "l2",
        loss: str = "squared_hinge",
        *,
        dual: bool | str = "auto",
        tol: float = TOL,
        C: float = 1.0,
        multi_class: str = "ovr",
        fit_intercept: bool = True,
        intercept_scaling: float = 1,
        class_weight: Any = None,
        verbose: int = 0,
        random_state: Any = None,
        max_iter: int = 1000,
    ) -> None:
        self.penalty = penalty
        self.loss = loss
        self.dual = dual
        self.tol = tol
        self.C = C
        self.multi_class = multi_class
        self.fit_intercept = fit_intercept
        self.intercept_scaling = intercept_scaling
        self.class_weight = class_weight
        self.verbose = verbose
        self.random_state = random_state
        self.max_iter = max_iter

    def _penalises_intercept(self) -> bool:
        return self.fit_intercept

    def fit(self, X: Matrix, y: Any, sample_weight: Any = None) -> Self:
        """Fits two or more classes, with labels of any type."""
        check_scalar(self.C, "C", Real, min_val=0, include_boundaries="neither")
        for name, known in _CHOICES.items():
            if (value := getattr(self, name)) not in known:
                raise ValueError(f"{name} must be {' or '.join(known)}, not {value!r}")
        problem = self._problem(*self._validate(X, y, sample_weight), sample_weight)
        classes = self.classes_.size
        options = self._options() | {"loss": self.loss.replace("_", "-"), "intercept": False}
        plain = check_weights(sample_weight, problem.y.size)
        rows = np.zeros((classes, problem.X.shape[1] + (not self.fit_intercept)))
        rows[:, -1], fits = UNSEEN, []
        for label in [1] if classes == 2 else np.flatnonzero(problem.has_class(classes)):
            own, weights = problem.y == label, problem.weights
            if classes > 2 and weights is not None:  # LIBLINEAR gives the rest no class weights.
                weights = np.where(own, weights, 1.0 if plain is None else plain)
            two = Problem(problem.X, own.astype(np.float64), weights)
            ratio = float(self.penalty == "l1")
            fit = fit_one(two.X, two.y, two.strength(self.C), ratio, options | {"weights": weights})
            rows[label] = fit.coef if self.fit_intercept else np.r_[fit.coef, 0]
            rows[label, -1] *= self.intercept_scaling
            fits.append(fit)
        self.n_iter_ = max(1, *(fit.iterations for fit in fits))
        self._remember(fits)
        self._set_parameters(rows[1:] if classes == 2 else rows)
        return self
