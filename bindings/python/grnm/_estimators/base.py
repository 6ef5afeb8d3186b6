"""What the estimators share: checks of input, and the calls to the library."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, TypeVar

import numpy as np
from joblib import effective_n_jobs
from sklearn import exceptions
from sklearn.base import BaseEstimator, is_classifier
from sklearn.utils import assert_all_finite, check_array, check_scalar
from sklearn.utils.extmath import safe_sparse_dot
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted, validate_data

from .. import _core, _errors, _labels
from .._arrays import Floats, Matrix, is_sparse
from .._columns import Columns, read_columns
from .._frames import Frame, names_of
from .._model import Fit
from .._regression import solve
from .._text import listed
from .tolerance import is_solved, library_tol

T = TypeVar("T")
Options = dict[str, Any]


class ConvergenceWarning(_errors.ConvergenceWarning, exceptions.ConvergenceWarning):
    """Caught by a filter on either package's warning."""


class LinearEstimator(BaseEstimator):
    """A linear model on dense or sparse X."""

    coef_: Any
    intercept_: Any
    fit_intercept: bool
    tol: float
    max_iter: int
    _columns: Columns | None = None  # Those of a frame with text.
    _problem_solved: tuple[Options, Options]  # What `save` writes beside the weights.

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _validate(self, X: Matrix, y: Any, sample_weight: Any, **checks: Any) -> tuple[Matrix, Any]:
        """Checked X and y. A row of weight 0 may hold anything, NaN included."""
        if _needs_encoding(X):
            encoded, columns = read_columns(X, check_weights(sample_weight, X.shape[0]))
            encoded, y = self._validate(encoded, y, sample_weight, **checks)
            validate_data(self, X, skip_check_array=True)  # The names and count are the frame's.
            self._columns = columns
            return encoded, y
        self._columns = None
        checks |= {"accept_sparse": ("csr", "csc"), "dtype": (np.float64, np.float32)}
        deleted = np.asarray(sample_weight) == 0
        if deleted.any() and deleted.shape == np.asarray(y).shape[:1] != ():
            y = _clean_labels(y, deleted, is_classifier(self))
            X, y = validate_data(self, X, y, ensure_all_finite=False, **checks)
            X = _clean_values(X, deleted)
        else:
            X, y = validate_data(self, X, y, **checks)
        # Differences of booleans are refused, and those of small integers overflow.
        is_whole = checks.get("y_numeric") and y.dtype.kind in "biu"
        return X, y.astype(np.float64) if is_whole else y

    def _options(self) -> Options:
        tol = check_number(self.tol, "tol")
        limits = {"tol": tol, "max_iter": self.max_iter}
        return {"intercept": self.fit_intercept, "progress": False, **limits}

    @property
    def coef_names_(self) -> list[str]:
        """A name for each column of coef_, such as "age" or "region[north]"."""
        if self._columns is not None:
            return self._columns.feature_names()
        if hasattr(self, "feature_names_in_"):
            return list(self.feature_names_in_)
        return Columns(self.n_features_in_).feature_names()

    def _remember(self, fits: list[Fit]) -> None:
        """Keeps the loss, penalty and summary of the first fit that stopped short, or the first."""
        native = min(fits, key=lambda fit: fit._native.status == "converged")._native
        model = native.model()
        kept = {name: model[name] for name in ("loss", "l1", "l2", "group_l1", "power", "quantile")}
        self._problem_solved = kept, native.summary() | {"last_feature": 0}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a model file, with which `grnm predict` and `load_model` predict as this does."""
        check_is_fitted(self)
        if not hasattr(self, "_problem_solved"):
            raise ValueError("this estimator was fitted by an earlier release: fit it again")
        problem, summary = self._problem_solved
        coef = self.coef_.toarray() if is_sparse(self.coef_) else self.coef_
        labels, classes = _labels.read(getattr(self, "classes_", []), "classes_")
        model = problem | _weights(coef, self.intercept_) | {"labels": labels}
        if labels.size > 2:  # Whatever the loss was, the highest score wins.
            model["loss"] = "multinomial"
        names = tuple(getattr(self, "feature_names_in_", ())) or None
        columns = self._columns or Columns(self.n_features_in_, names=names)
        native = _core.Fit(model, summary | {"features": columns.width})
        Fit(native, columns._replace(classes=classes)).save(path)

    def _scores(self, X: Matrix) -> Floats:
        check_is_fitted(self)
        if self._columns is None:
            X = validate_data(self, X, accept_sparse=("csr", "csc"), reset=False)
        else:
            X = check_array(self._columns.arrange(X), accept_sparse=("csr", "csc"))
        return np.asarray(safe_sparse_dot(X, self.coef_.T, dense_output=True) + self.intercept_)


def _needs_encoding(X: Matrix) -> bool:
    """Whether X is a frame that scikit-learn cannot take as numbers, for the text in it.

    If it can, this warns of the columns whose values only look like numbers.
    """
    if (names := names_of(X)) is None:
        return False
    levels = Frame(X, names, None).not_numbers()
    try:
        for values in levels.values():
            np.array(values, object).astype(np.float64)
    except (TypeError, ValueError):
        return True
    if levels:
        _errors.warn(
            "these columns hold text, categories or times, but are read as numbers, as in "
            f"scikit-learn: {listed([names[j] for j in sorted(levels)])}. Convert them to numbers "
            "yourself, or encode their levels"
        )
    return False


def _clean_labels(y: Any, deleted: Any, classes: bool) -> Any:
    """A copy of y, where deleted rows have the label of the first row kept.

    As in scikit-learn, a class is in `classes_` whatever its weight, so those labels stay.
    """
    y, replaced = np.array(y), deleted.copy()
    if classes and y.size == deleted.size:
        text = isinstance(y.ravel()[deleted.argmin()], (str, bytes))
        replaced[deleted] = [not _is_class(label, text) for label in y.ravel()[deleted].tolist()]
    y[replaced] = y[deleted.argmin()]
    return y


def _is_class(label: Any, text: bool) -> bool:
    """Whether a label could name a class, among labels that are text or else numbers."""
    if text:
        return isinstance(label, (str, bytes))
    return isinstance(label, Real) and abs(float(label)) < 2**63 and float(label).is_integer()


def _clean_values(X: Matrix, deleted: Any) -> Matrix:
    """X, or a copy with zeros in its deleted rows if they hold a NaN or could overflow a score."""
    rows = X[deleted]
    if not (np.abs(rows.data if is_sparse(X) else rows) < 1e15).all():
        X = X.copy()
        if is_sparse(X):
            X.data[deleted[X.tocoo().row]] = 0
        else:
            X[deleted] = 0
    assert_all_finite(X, input_name="X")
    return X


def check_number(value: Any, name: str, most: float = np.inf) -> float:
    """A parameter from 0 to `most`."""
    return float(check_scalar(value, name, Real, min_val=0, max_val=most))


def check_weights(sample_weight: Any, rows: int) -> Floats | None:
    """One weight a row, or None for all 1."""
    if sample_weight is None:
        return None
    if isinstance(sample_weight, Real):
        sample_weight = np.full(rows, sample_weight)
    weights: Floats = check_array(
        sample_weight, ensure_2d=False, dtype=np.float64, input_name="sample_weight"
    )
    if weights.shape != (rows,):
        raise ValueError(f"sample_weight must have shape ({rows},), not {weights.shape}")
    if not weights.any():
        raise ValueError("sample weights must contain at least one non-zero number")
    return weights


def _weights(coef: Any, intercept: Any) -> Options:
    """Those members of a model, with one row of `coef` an output."""
    coef = np.atleast_2d(np.asarray(coef, dtype=np.float64))
    used = np.flatnonzero(coef.any(axis=0))
    intercepts = np.zeros(len(coef)) + intercept
    return {"intercepts": intercepts, "indices": used + 1, "values": coef[:, used].ravel("F")}


def start_from(loss: str, coef: Any, intercept: Any, labels: Iterable[float] = ()) -> Fit:
    """A model to start from."""
    model = _weights(coef, intercept) | {"loss": loss, "labels": np.fromiter(labels, np.float64)}
    return Fit(_core.Fit(model, {}), Columns(np.shape(coef)[-1]))


def _warn_if_short(fits: list[Fit], y: Floats, options: Options) -> None:
    for fit in fits:
        if not is_solved(fit, y, options["tol"], options.get("weights")):
            warnings.warn(f"{fit.status}: {fit.message}", ConvergenceWarning, stacklevel=4)
            return


def fit_one(
    X: Matrix, y: Floats, strength: float, l1_ratio: float, options: Options, norm: str = "l1"
) -> Fit:
    """Fits with the penalty strength * (l1_ratio |w| + (1 - l1_ratio) w^2 / 2).

    `norm` names the option that takes the first term. Strengths among the options go before these.
    """
    penalty = {norm: strength * l1_ratio, "l2": strength * (1 - l1_ratio)}
    tol = library_tol(X, strength, l1_ratio, options)
    fit = Fit(*solve(_core.fit, X, y, penalty | options | {"tol": tol}))
    _warn_if_short([fit], y, options)
    return fit


def fit_many(
    X: Matrix, y: Floats, strengths: Floats, l1_ratio: float, options: Options
) -> list[Fit]:
    """`fit_one` for each strength, each starting from the one before."""
    grid: Options = {"l2": strengths}
    if l1_ratio > 0:
        grid = {"l1": strengths * l1_ratio, "l2_per_l1": (1 - l1_ratio) / l1_ratio}
    tol = library_tol(X, strengths, l1_ratio, options)
    natives, columns = solve(_core.path, X, y, options | grid | {"tol": tol})
    fits = [Fit(native, columns) for native in natives]
    _warn_if_short(fits, y, options)
    return fits


def map_folds(
    work: Callable[[Any, Any, int], T], folds: Iterable[Any], n_jobs: int | None, verbose: int
) -> list[T]:
    """`work(train, test, threads)` for each fold. The cores go to the folds or to each fit."""
    threads = 0 if effective_n_jobs(n_jobs) == 1 else 1
    jobs = (delayed(work)(train, test, threads) for train, test in folds)
    return list(Parallel(n_jobs=n_jobs, verbose=verbose, prefer="threads")(jobs))
