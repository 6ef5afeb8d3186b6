"""grnm for benchopt's benchmark_logreg_l1. Copy this to solvers/grnm.py there."""

import warnings
from typing import Any, ClassVar

from benchopt import BaseSolver  # type: ignore[import-not-found]
from benchopt.stopping_criterion import (  # type: ignore[import-not-found]
    SufficientProgressCriterion,
)

import grnm


class Solver(BaseSolver):
    """The regularized Newton method; or a proximal one, as with -s "grnm[solver=saga]"."""

    name = "grnm"
    parameters: ClassVar = {"solver": ["newton"]}
    stopping_criterion = SufficientProgressCriterion(patience=5, strategy="iteration")

    def set_objective(self, X: Any, y: Any, lmbd: float) -> None:
        self.X, self.y = X, y
        # The benchmark sums the loss over the rows, and grnm takes its mean.
        self.problem: dict[str, Any] = {
            "loss": "logistic",
            "l1": lmbd / X.shape[0],
            "intercept": False,
        }

    def get_next(self, n_iter: int) -> int:
        """Newton's method takes so few iterations that each deserves a point."""
        return n_iter + 1 if self.solver == "newton" else max(n_iter + 1, 3 * n_iter // 2)

    def run(self, n_iter: int) -> None:
        limits: dict[str, Any] = {"max_iter": n_iter, "tol": 1e-14, "progress": False}
        with warnings.catch_warnings(action="ignore", category=grnm.ConvergenceWarning):
            self.fit = grnm.fit(self.X, self.y, solver=self.solver, **self.problem, **limits)

    def get_result(self) -> dict[str, Any]:
        return {"beta": self.fit.coef}
