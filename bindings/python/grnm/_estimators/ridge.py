"""Ridge and RidgeCV."""

from __future__ import annotations

import copy
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.model_selection import check_cv

from .._arrays import Floats, Matrix, is_sparse
from .._model import Fit
from . import leave_one_out
from .base import LinearEstimator, Options, check_number, check_weights, fit_many, fit_one
from .routing import make_router, route, routing_enabled, scorer_for
from .scoring import take_rows
from .tolerance import TOL

_SOLVERS = ("auto", "svd", "cholesky", "lsqr", "sparse_cg", "sag", "saga", "lbfgs")
# On dense X scikit-learn solves directly, whatever its tol.
_DIRECT_TOL = 1e-6


def _check_choice(value: Any, name: str, choices: tuple[Any, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {choices}, not {value!r}")


def _total(weights: Floats | None, rows: int) -> float:
    return float(rows if weights is None else weights.sum())


def _in_own_units(Y: Floats) -> tuple[Floats, Floats]:
    """Y with columns of one size, so that a gap over all of them holds for each; and the sizes."""
    units = 2.0 ** np.frexp(np.ptp(Y, axis=0))[1]
    return Y / units, units


class _RidgeModel(MultiOutputMixin, RegressorMixin, LinearEstimator):
    def _ridge_options(self, X: Matrix, tol: float) -> Options:
        tol = tol if is_sparse(X) else min(tol, _DIRECT_TOL)
        return {"loss": "squared", "intercept": self.fit_intercept, "tol": tol, "progress": False}

    def _solve(self, X: Matrix, y: Floats, alphas: Floats, options: Options) -> list[Fit]:
        """Sets coef_ and intercept_, with one alpha for all targets or one for each."""
        targets = y.reshape(len(y), -1).T
        if alphas.size not in (1, len(targets)):
            raise ValueError(f"alpha has {alphas.size} values, but y has {len(targets)} targets")
        strengths = np.broadcast_to(alphas, len(targets)) / _total(options["weights"], len(y))
        coefs, intercepts = np.empty((len(targets), X.shape[1])), np.empty(len(targets))
        fits: dict[float, Fit] = {}
        for l2 in np.unique(strengths):  # Targets with one alpha share a factor.
            own = strengths == l2
            Y, units = _in_own_units(targets[own].T)
            fits[l2] = fit_one(X, Y, l2, 0, options)
            coefs[own], intercepts[own] = fits[l2].coef * units[:, None], fits[l2].intercept * units
        self._remember([*fits.values()])
        self.coef_ = coefs if len(coefs) > 1 else coefs[0]
        self.intercept_ = intercepts if y.ndim > 1 and self.fit_intercept else intercepts[0]
        return [fits[l2] for l2 in strengths]

    def predict(self, X: Matrix) -> Floats:
        """Xw + b."""
        return self._scores(X)


class Ridge(_RidgeModel):
    """Least squares with an L2 penalty, in place of scikit-learn's Ridge.

    Minimises |y - Xw - b|^2 + alpha |w|^2 for each column of y, which may have an alpha of its own.
    `solver`, `copy_X` and `random_state` have no effect.

    Fitting sets coef_, intercept_, n_iter_ and solver_, the linear solver that did the work.
    """

    def __init__(
        self,
        alpha: Any = 1.0,
        *,
        fit_intercept: bool = True,
        copy_X: bool = True,
        max_iter: Any = None,
        tol: float = TOL,
        solver: str = "auto",
        positive: bool = False,
        random_state: Any = None,
    ) -> None:
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.copy_X = copy_X
        self.max_iter = max_iter
        self.tol = tol
        self.solver = solver
        self.positive = positive
        self.random_state = random_state

    def fit(self, X: Matrix, y: Any, sample_weight: Any = None) -> Self:
        """Fits y of shape (rows,) or (rows, targets)."""
        alphas = np.array([check_number(alpha, "alpha") for alpha in np.ravel(self.alpha)])
        _check_choice(self.solver, "solver", _SOLVERS)
        X, y = self._validate(X, y, sample_weight, multi_output=True, y_numeric=True)
        options = self._ridge_options(X, check_number(self.tol, "tol"))
        options |= {"max_iter": self.max_iter, "lower": 0.0 if self.positive else None}
        options["weights"] = check_weights(sample_weight, X.shape[0])
        fits = self._solve(X, y, alphas, options)
        self.n_iter_ = np.array([max(fit.iterations, 1) for fit in fits])
        self.solver_ = fits[0].linear_solver
        return self


class _Predictions(RegressorMixin, BaseEstimator):
    """Lets a scorer judge predictions that are at hand, by passing them as X."""

    def predict(self, X: Floats) -> Floats:
        return X


class RidgeCV(_RidgeModel):
    """`Ridge` with alpha chosen by cross-validation, as in scikit-learn.

    With `cv=None` that is leave-one-out, from one eigendecomposition of X'X or XX', whichever is
    smaller; if both are too large, give `cv`. `gcv_mode` has no effect.

    Fitting sets alpha_, best_score_, coef_, intercept_, and if asked, cv_results_.
    """

    def __init__(
        self,
        alphas: Any = (0.1, 1.0, 10.0),
        *,
        fit_intercept: bool = True,
        scoring: Any = None,
        cv: Any = None,
        gcv_mode: str | None = None,
        store_cv_results: bool = False,
        alpha_per_target: bool = False,
    ) -> None:
        self.alphas = alphas
        self.fit_intercept = fit_intercept
        self.scoring = scoring
        self.cv = cv
        self.gcv_mode = gcv_mode
        self.store_cv_results = store_cv_results
        self.alpha_per_target = alpha_per_target

    def fit(self, X: Matrix, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """Finds the alpha with the best held-out score, and refits on all rows.

        With metadata routing on, `params` such as `groups` go to the splitter and the scorer.
        """
        alphas = self._checked_alphas()
        X, y = self._validate(X, y, sample_weight, multi_output=True, y_numeric=True)
        weights = check_weights(sample_weight, X.shape[0])
        for_splitter, for_scorer = route(self, "fit", weights, params, self._scorer())
        if self.cv is None:
            scores = self._leave_one_out(X, y, weights, alphas, for_scorer)
        else:
            folds = check_cv(self.cv).split(X, y, **for_splitter)
            by_fold = [self._score_fold(X, y, weights, alphas, f, for_scorer) for f in folds]
            scores = np.mean(by_fold, axis=0)
        best = np.nan_to_num(scores, nan=-np.inf).argmax(axis=-1)
        self.alpha_, self.best_score_ = alphas[best], np.fmax.reduce(scores, axis=-1)
        options = self._ridge_options(X, _DIRECT_TOL) | {"weights": weights}
        self._solve(X, y, np.ravel(self.alpha_), options)
        return self

    def get_metadata_routing(self) -> Any:
        """Where `fit` passes its metadata."""
        return make_router(self, self._scorer())

    def _scorer(self) -> Any:
        scorer = scorer_for(self.scoring or "r2")
        # A scorer that says nothing of the weights gets them, as one that is given by name does.
        if routing_enabled() and hasattr(scorer, "set_score_request"):
            requests = scorer.get_metadata_routing().score.requests
            if requests.get("sample_weight", False) is None:
                scorer = copy.deepcopy(scorer).set_score_request(
                    **requests | {"sample_weight": True}
                )
        return scorer

    def _checked_alphas(self) -> Floats:
        alphas = np.array([check_number(alpha, "alphas") for alpha in np.ravel(self.alphas)])
        if alphas.size == 0 or (self.cv is None and not alphas.all()):
            raise ValueError("alphas must not be empty, and must be positive with cv=None")
        _check_choice(self.gcv_mode, "gcv_mode", (None, "auto", "svd", "eigen"))
        for name in ("store_cv_results", "alpha_per_target"):
            if self.cv is not None and getattr(self, name):
                raise ValueError(f"{name}=True needs leave-one-out, cv=None")
        return alphas

    def _score(self, predictions: Floats, y: Floats, keywords: Options) -> float:
        return float(self._scorer()(_Predictions(), predictions.reshape(y.shape), y, **keywords))

    def _score_fold(
        self,
        X: Matrix,
        y: Floats,
        weights: Floats | None,
        alphas: Floats,
        fold: Any,
        keywords: Options,
    ) -> Floats:
        train, test = fold
        kept, held_out = (
            None if weights is None else weights[train],
            take_rows(keywords, test, len(y)),
        )
        rows, order = X[train], np.argsort(-alphas)
        strengths = alphas[order] / _total(kept, rows.shape[0])
        options = self._ridge_options(X, TOL) | {"weights": kept}
        Y, units = _in_own_units(y[train].reshape(rows.shape[0], -1))
        scores, tested = np.empty(alphas.size), X[test]
        for k, fit in zip(order, fit_many(rows, Y, strengths, 0, options), strict=True):
            scores[k] = self._score(fit.predict(tested) * units, y[test], held_out)
        return scores

    def _leave_one_out(
        self, X: Matrix, y: Floats, weights: Floats | None, alphas: Floats, keywords: Options
    ) -> Floats:
        """The score of each alpha; a row of them for each target with `alpha_per_target`."""
        Y = y.reshape(len(y), -1)
        s = np.ones(len(y)) if weights is None else weights
        if np.count_nonzero(s) < 2:
            raise ValueError("cv=None leaves one row out, so it cannot fit 1 sample")
        errors = np.zeros((*Y.shape, alphas.size))
        used = slice(None) if s.all() else s > 0
        errors[used] = leave_one_out.residuals(
            X[used], Y[used], s[used], alphas, self.fit_intercept
        )
        apart = self.alpha_per_target and Y.shape[1] > 1
        if self.scoring is None:
            results = s[:, None, None] * errors**2
            scores = -results.mean(axis=0 if apart else (0, 1))
        else:
            results = Y[:, :, None] - errors
            parts = zip(results.transpose(1, 2, 0), Y.T, strict=True)
            pairs = parts if apart else [(results.transpose(2, 0, 1), y)]
            table = [[self._score(p, truth, keywords) for p in each] for each, truth in pairs]
            scores = np.array(table if apart else table[0])
        if self.store_cv_results:
            self.cv_results_ = results.reshape(*y.shape, alphas.size)
        return np.asarray(scores)
