"""The results of a path and of a cross-validation."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _plots
from ._arrays import Floats
from ._model import Fit


@dataclass(frozen=True)
class Path:
    """One `Fit` for each point, and their main attributes as arrays with one row a point."""

    fits: list[Fit]
    _spreads: _plots.Spreads | None = None

    @property
    def l1(self) -> Floats:
        """The l1 of each fit."""
        return np.array([fit.l1 for fit in self.fits])

    @property
    def l2(self) -> Floats:
        """The l2 of each fit."""
        return np.array([fit.l2 for fit in self.fits])

    @property
    def group_l1(self) -> Floats:
        """The group_l1 of each fit."""
        return np.array([fit.group_l1 for fit in self.fits])

    @property
    def difference_l1(self) -> Floats:
        """The difference_l1 of each fit."""
        return np.array([fit.difference_l1 for fit in self.fits])

    @property
    def difference_l2(self) -> Floats:
        """The difference_l2 of each fit."""
        return np.array([fit.difference_l2 for fit in self.fits])

    @property
    def coefs(self) -> Floats:
        """The dense weights of each fit, in a new array."""
        first = self.fits[0]
        coefs = np.zeros((len(self.fits), *first.coef.shape))
        for fit, row in zip(self.fits, coefs, strict=True):
            fit._native.scatter(row, fit._features)
        return coefs

    @property
    def intercepts(self) -> Floats:
        """The intercept of each fit."""
        return np.array([fit.intercept for fit in self.fits])

    @property
    def objectives(self) -> Floats:
        """The objective of each fit."""
        return np.array([fit.objective for fit in self.fits])

    @property
    def gaps(self) -> Floats:
        """The relative duality gap of each fit; NaN where there is none."""
        return np.array([fit.gap for fit in self.fits], dtype=np.float64)

    @property
    def status(self) -> str:
        """The status of the last fit that stopped short, else "converged"."""
        statuses = (fit._native.status for fit in reversed(self.fits))
        return next((status for status in statuses if status != "converged"), "converged")

    def plot(self, ax: Any = None) -> Any:
        """Draws the weights against the penalty, on matplotlib axes, which it returns."""
        return _plots.plot_path(self.fits, self._spreads, ax)

    def __repr__(self) -> str:
        first, last = self.fits[0], self.fits[-1]
        return (
            f"<grnm.Path {first.loss}, {len(self.fits)} fits: {self.status}, "
            f"from {first.indices.size} to {last.indices.size} features used>"
        )


@dataclass(frozen=True)
class CrossValidation:
    """The held-out loss or metric along a path, and the model refitted on all rows.

    `mean` and `se` are over the folds, for each value in `grid` of the strength named by `over`;
    `fold_losses` has one row a fold. `one_se` is the largest value within one standard error of
    the `best`. The three also go by that strength's name, as `l2`, `best_l2` and `l2_1se`.
    `note` says how the folds were scored, if not in the usual way. `predictions` has each row's
    held-out score at the value of the refit, and NaN for a row that no fold held out.
    """

    l1: Floats
    mean: Floats
    se: Floats
    fold_losses: Floats
    best_l1: float
    l1_1se: float
    status: str
    fit: Fit
    over: str = "l1"
    grid: Floats = field(default_factory=lambda: np.empty(0))
    best: float = 0.0
    one_se: float = 0.0
    metric: str = "loss"
    note: str = ""
    predictions: Floats = field(default_factory=lambda: np.empty(0))

    def __getattr__(self, name: str) -> Any:
        over = self.over
        aliases = {over: "grid", f"best_{over}": "best", f"{over}_1se": "one_se"}
        if name not in aliases:
            raise AttributeError(f"a cross-validation over {over} has no attribute {name!r}")
        return getattr(self, aliases[name])

    def plot(self, ax: Any = None) -> Any:
        """Draws the held-out loss against the penalty, on matplotlib axes, which it returns."""
        marks = {"best": self.best, "within one standard error": self.one_se}
        curve = self.metric, self.mean
        return _plots.plot_validation((self.over, self.grid), curve, self.se, marks, ax)

    def __repr__(self) -> str:
        folds, count = self.fold_losses.shape
        return f"<grnm.CrossValidation {folds} folds of {count} fits: {self.status}>\n{self.fit!r}"
