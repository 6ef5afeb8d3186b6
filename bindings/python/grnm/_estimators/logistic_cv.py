"""LogisticRegressionCV."""

from __future__ import annotations

from numbers import Integral
from typing import Any, Self

import numpy as np
from scipy import special
from sklearn.model_selection import check_cv

from .._arrays import Floats, Matrix
from .base import check_weights, fit_many, fit_one, map_folds
from .classifier import LogisticClassifier, Problem
from .logistic import LogisticRegression
from .routing import make_router, route, scorer_for
from .scoring import folds_with_scores, take_rows, with_labels
from .tolerance import TOL

# The parameters that a scorer's estimator takes from the search.
_SHARED = ("fit_intercept", "intercept_scaling", "class_weight", "solver", "tol", "max_iter")


class LogisticRegressionCV(LogisticClassifier):
    """`LogisticRegression` with C and l1_ratio chosen by cross-validation, as in scikit-learn.

    `Cs` is a list, or how many to space geometrically from 1e-4 to 1e4. `scoring` is accuracy
    unless given. With `refit=False` the model is the mean of each fold's best. A fold
    may lack classes; one on which the score is undefined has NaN, and no say in the choice.

    Fitting sets C_, l1_ratio_, Cs_, l1_ratios_, scores_, coefs_paths_, n_iter_, classes_, coef_
    and intercept_, in the shapes that `use_legacy_attributes` selects in scikit-learn 1.9.
    """

    def __init__(
        self,
        *,
        Cs: Any = 10,
        l1_ratios: Any = None,
        fit_intercept: bool = True,
        cv: Any = None,
        dual: bool = False,
        penalty: str = "deprecated",
        scoring: Any = None,
        solver: str = "lbfgs",
        tol: float = TOL,
        max_iter: int = 100,
        class_weight: Any = None,
        n_jobs: int | None = None,
        verbose: int = 0,
        refit: bool = True,
        intercept_scaling: float = 1.0,
        random_state: Any = None,
        use_legacy_attributes: bool = True,
    ) -> None:
        self.Cs = Cs
        self.l1_ratios = l1_ratios
        self.fit_intercept = fit_intercept
        self.cv = cv
        self.dual = dual
        self.penalty = penalty
        self.scoring = scoring
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.class_weight = class_weight
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.refit = refit
        self.intercept_scaling = intercept_scaling
        self.random_state = random_state
        self.use_legacy_attributes = use_legacy_attributes

    def fit(self, X: Matrix, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """Finds the best score on the held-out folds, which are stratified by default.

        With metadata routing on, `params` such as `groups` go to the splitter and the scorer.
        """
        Cs, ratios = self._grid()
        X, y = self._validate(X, y, sample_weight)
        problem = self._problem(X, y, sample_weight)
        weights = check_weights(sample_weight, y.size)
        for_splitter, for_scorer = route(self, "fit", weights, params, self._scorer())
        classes = self.classes_.size
        scorer = with_labels(self._scorer(), self.classes_)
        shared = {name: getattr(self, name) for name in _SHARED}

        def run_fold(train: Any, test: Any, threads: int) -> tuple[Any, ...]:
            part = problem.take(train)
            paths = [self._fold_path(part, Cs, ratio, threads) for ratio in ratios]
            models, steps = zip(*paths, strict=True)
            rows, keywords = X[test], take_rows(for_scorer, test, y.size)
            held_out = Problem(rows, problem.y[test], None if weights is None else weights[test])

            def score_of(parameters: Floats, C: float, ratio: float) -> float:
                model = LogisticRegression(C=C, l1_ratio=ratio, **shared)
                model.classes_ = self.classes_
                model._set_parameters(parameters)
                try:
                    return float(scorer(model, rows, y[test], **keywords))
                except (ValueError, ZeroDivisionError):
                    if np.array_equal(held_out.has_class(classes), problem.has_class(classes)):
                        raise
                    return np.nan

            scores = [
                [score_of(model, C, ratio) for model, C in zip(path, Cs, strict=True)]
                for path, ratio in zip(models, ratios, strict=True)
            ]
            return models, scores, steps, part.has_class(classes)

        # Stratified folds need a class with a row for each of them.
        default = int(np.clip(np.bincount(problem.y.astype(int)).max(), 2, 5))
        splitter = check_cv(default if self.cv is None else self.cv, y, classifier=True)
        folds = splitter.split(X, y, **for_splitter)
        results = map_folds(run_fold, folds, self.n_jobs, self.verbose)
        # The first three are indexed by fold, l1_ratio and C, and the last by fold and class.
        models, scores, steps, seen = (np.array(part) for part in zip(*results, strict=True))
        voters = folds_with_scores(scores)
        fitted = seen.sum(axis=1) > 1  # The other folds have the same model at every C.
        if (voters & fitted).any():
            voters &= fitted
        if self.refit:
            at_C, at_ratio = _best(scores[voters].sum(axis=0))
            C, ratio = Cs[at_C], ratios[at_ratio]
            fit = fit_one(
                problem.X, problem.y, problem.strength(C), ratio, self._fit_options(problem)
            )
            self._set_parameters(self._parameters(fit))
            self._remember([fit])
        else:
            if not fitted.any():
                raise ValueError("no training fold has two classes: use other folds, or refit=True")
            at_C, at_ratio = np.transpose([_best(fold) for fold in scores[voters]])
            C, ratio = Cs[at_C].mean(), ratios[at_ratio].mean()
            # A fold without a score still has a model, and may be the only one to know a class.
            choices = np.tile(np.array(_best(scores[voters].sum(axis=0)))[:, None], len(scores))
            choices[:, voters] = at_C, at_ratio
            best = models[np.arange(len(models)), choices[1], choices[0]]
            self._set_parameters(self._mean_model(best[fitted], seen[fitted]))
        self.Cs_, self.l1_ratios_ = Cs, ratios
        self._record(
            float(C),
            float(ratio),
            models if self.fit_intercept else models[..., :-1],
            scores,
            steps,
        )
        return self

    def score(self, X: Matrix, y: Any, sample_weight: Any = None, **params: Any) -> float:
        """The score by `scoring`. With metadata routing on, the scorer gets what it requests."""
        scorer = self._scorer()
        _, keywords = route(self, "score", sample_weight, params, scorer)
        if self.scoring == "neg_log_loss":  # The stock scorer fails on rows that lack a class.
            scorer = with_labels(scorer, self.classes_)
        return float(scorer(self, X, y, **keywords))

    def get_metadata_routing(self) -> Any:
        """Where `fit` and `score` pass their metadata."""
        return make_router(self, self._scorer())

    def _scorer(self) -> Any:
        return scorer_for(self.scoring or "accuracy")

    def _grid(self) -> tuple[Floats, Floats]:
        Cs = (
            np.logspace(-4, 4, int(self.Cs))
            if isinstance(self.Cs, Integral)
            else np.array(self.Cs, float)
        )
        if Cs.ndim != 1 or not Cs.size or not (Cs > 0).all():
            raise ValueError(f"Cs must be a count or a list of positive numbers, not {self.Cs!r}")
        given = [None] if self.l1_ratios is None else self.l1_ratios
        if not len(given):
            raise ValueError("l1_ratios must not be empty")
        return Cs, np.array([self._l1_ratio(ratio) for ratio in given])

    def _fold_path(self, part: Problem, Cs: Floats, ratio: float, threads: int) -> tuple[Any, Any]:
        """The parameters and the number of steps at each C."""
        seen = part.has_class(self.classes_.size)
        if seen.sum() == 1:
            models = np.zeros((Cs.size, seen.size, self.n_features_in_ + 1))
            steps = [1] * Cs.size
        else:
            options = self._fit_options(part) | {"threads": threads}
            fits = fit_many(part.X, part.y, part.strength(Cs), ratio, options)
            models = np.array([self._parameters(fit) for fit in fits])
            steps = [max(fit.iterations, 1) for fit in fits]
        if seen.all():
            return models, steps
        # The best intercept of a class without rows is minus infinity. Give it half a row's
        # probability, so that it is never predicted and a held-out loss is finite.
        for model in models:
            scores = part.X[:, : model.shape[1] - 1] @ model[seen, :-1].T + model[seen, -1]
            model[~seen, -1] = -np.log(2) - special.logsumexp(-special.logsumexp(scores, axis=1))
            model[:, -1] -= model[:, -1].mean()
        return (models[:, 1:] - models[:, :1] if seen.size == 2 else models), steps

    def _mean_model(self, models: Floats, seen: Any) -> Floats:
        """The mean of the folds' parameters: for each class, over the folds that had it."""
        if seen.all():
            return np.asarray(models.mean(axis=0))
        # Only differences between classes count, so first shift each fold's parameters to agree
        # with the mean of the folds that had the most classes.
        fullest = seen[seen.sum(axis=1).argmax()]
        anchor = models[(seen == fullest).all(axis=1)].mean(axis=0)
        for model, has in zip(models, seen, strict=True):
            if (fullest & ~has).any() and (fullest & has).any():
                model += (anchor - model)[fullest & has].mean(axis=0)
        counted = seen | ~seen.any(axis=0)
        mean = (models * counted[..., None]).sum(axis=0) / counted.sum(axis=0)[:, None]
        mean[:, -1] = mean[:, -1] - mean[:, -1].mean() if self.fit_intercept else 0
        return np.asarray(mean)

    def _record(self, C: float, ratio: float, models: Any, scores: Any, steps: Any) -> None:
        self.C_: Any = C
        self.l1_ratio_: Any = ratio
        self.coefs_paths_, self.scores_, self.n_iter_ = models, scores, steps
        if not self.use_legacy_attributes:
            return

        def by_fold_and_C(array: Any) -> Any:
            return array[:, 0] if self.l1_ratios is None else array.swapaxes(1, 2)

        classes = self.classes_[-len(self.coef_) :]
        self.C_, self.l1_ratio_ = np.full(classes.size, C), np.full(classes.size, ratio)
        self.coefs_paths_ = {c: by_fold_and_C(models[..., i, :]) for i, c in enumerate(classes)}
        self.scores_ = {c: by_fold_and_C(scores) for c in classes}
        self.n_iter_ = by_fold_and_C(steps)[None]


def _best(scores: Floats) -> tuple[Any, Any]:
    """The places of the best C and l1_ratio. A tie goes to the first C, as in scikit-learn."""
    return divmod(int(np.where(np.isnan(scores), -np.inf, scores).T.argmax()), len(scores))
