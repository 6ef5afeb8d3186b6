"""Fits, paths and cross-validation."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypedDict, TypeVar, Unpack

import numpy as np

from . import _arrays, _core, _labels, _plots
from ._arrays import Matrix
from ._columns import PER_COLUMN, Columns, read_columns
from ._coupling import take_coupling
from ._errors import ConvergenceWarning, GridWarning, OptionError
from ._model import Fit
from ._own_loss import ConjugateFunction, LossFunction, take_own_loss
from ._paths import CrossValidation, Path
from ._progress import progress_bar

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from scipy.optimize import LinearConstraint

T = TypeVar("T")
ByName = Mapping[Any, Any]  # By the names of columns or features.

_TINY = 10_000  # Entries of X.
_FLOAT = np.dtype(np.float64)
_SCALAR_TYPES = {float, int, bool, str, type(None), np.float64}
_SCALAR_OPTIONS = {"loss", "l1", "l1_rel", "l2", "intercept", "tol", "lower", "upper"}
_SCALAR_OPTIONS |= {"standardize", "threads", "separated"}


class Iteration(NamedTuple):
    """An iterate and the step that led to it: one row of the command line's trace."""

    iteration: int
    objective: float
    gradient_norm: float
    gap: float | None
    c1: float
    mu: float
    rho: float
    step_norm: float
    step_nonzeros: int
    nonzeros: int
    factorizations: int
    seconds: float
    passes: float = 0.0


class Options(TypedDict, total=False):
    """The keyword arguments that all regression calls take; `fit` describes them."""

    loss: str | LossFunction
    conjugate: ConjugateFunction | None
    l2: ArrayLike
    groups: ArrayLike | ByName | None
    group_l1: ArrayLike | None
    group_factors: ArrayLike | None
    intercept: bool
    tol: float
    weights: ArrayLike | None
    offsets: ArrayLike | None
    features: ArrayLike | None
    exposure: ArrayLike | None
    penalty_factors: ArrayLike | ByName | None
    lower: ArrayLike | ByName | None
    upper: ArrayLike | ByName | None
    monotone: ByName | None
    baseline: ByName | None
    standardize: bool
    delta: float
    quantile: float
    constraints: LinearConstraint | Sequence[LinearConstraint] | None
    differences: Matrix | ByName | None
    difference_l1: ArrayLike
    difference_l2: ArrayLike
    power: float | None
    theta: float | None
    events: ArrayLike | None
    strata: ArrayLike | None
    start: ArrayLike | None
    ties: str | None
    warm_start: Fit | None
    solver: str
    linear_solver: str
    threads: int
    max_iter: int | None
    max_time: float | None
    callback: Callable[[Iteration], object] | None
    progress: bool | None
    p: float
    step_l1: float
    c1: float | Literal["bound"] | None
    c2: float


class PathOptions(Options, total=False):
    """Those, and the grid; `path` describes them."""

    l1: ArrayLike | None
    count: int
    min_rel: float
    l2_per_l1: float
    over: str
    max_nonzeros: int | None


def _native_callback(callback: Callable[[Iteration], object]) -> Callable[[dict[str, Any]], bool]:
    def go_on(fields: dict[str, Any]) -> bool:
        try:
            callback(Iteration(**fields))
        except StopIteration:
            return False
        return True

    return go_on


def _is_plain(X: Matrix, y: Any, options: dict[str, Any]) -> bool:
    """Whether nothing needs converting, and the work is too small ever to show a progress bar.

    Programs make such calls by the thousand, and the general way would take longer than the fit.
    """
    return (
        type(X) is type(y) is np.ndarray
        and X.dtype is y.dtype is _FLOAT
        and X.ndim == 2
        and X.size <= _TINY
        and y.shape == X.shape[:1]
        and X.flags.forc
        and X.flags.aligned
        and y.flags.carray
        and _SCALAR_OPTIONS.issuperset(options)
        and _SCALAR_TYPES.issuperset(map(type, options.values()))
    )


def solve(
    call: Callable[..., T],
    X: Matrix,
    y: ArrayLike,
    options: dict[str, Any],
    columns: Columns | None = None,
) -> tuple[T, Columns]:
    """Runs a library call, using up `options`. Also returns what `Fit` needs to know of X.

    `columns` says that X has been through `read_columns`.
    """
    if columns is None and _is_plain(X, y, options):
        data = _core.dense(X.flags.c_contiguous, len(X), X.shape[1], X.ravel("K"))
        data.attach(y, None, {})  # type: ignore[arg-type]
        return call(data, options, None, None, None), Columns(X.shape[1])
    of_rows = {name: options.pop(name, None) for name in _arrays.OF_ROWS}
    start, callback = options.pop("warm_start", None), options.pop("callback", None)
    progress, features = options.pop("progress", None), options.pop("features", None)
    weights, strata, own_loss = of_rows["weights"], None, take_own_loss(options)
    if columns is None:
        X, columns = read_columns(X, weights, features)
    y, classes = _labels.targets(y, options, weights)
    if of_rows["strata"] is not None:
        of_rows["strata"], strata = _labels.read(of_rows["strata"], "strata")
    if options.get("clusters") is not None:
        options["clusters"] = _labels.read(options["clusters"], "clusters").numbers
    if options.get("fold_of_row") is not None:
        options["fold_of_row"] = _labels.ranks(options["fold_of_row"], "fold_of_row", weights)
    columns.convert(options)
    by_name = isinstance(options.get("differences"), dict)
    coupling = {"differences": options.pop("differences")} if by_name else {}
    coupling |= take_coupling(options)
    compact = not coupling and all(options.get(n) is None for n in (*PER_COLUMN, "group_factors"))
    if start is not None and not isinstance(start, Fit):
        raise OptionError(f"warm_start must be a grnm.Fit, not {type(start).__name__}")
    rest = (
        _arrays.settings(options) | coupling | own_loss,
        None if start is None else start._native,
        None if callback is None else _native_callback(callback),
    )
    with progress_bar(progress) as bar:
        result = _arrays.with_data(
            lambda data: call(data, *rest, bar), X, y, columns.features, of_rows, compact
        )
    return result, columns._replace(classes=classes, strata=strata)


def fit(
    X: Matrix,
    y: ArrayLike,
    *,
    l1: float | None = None,
    l1_rel: float | None = None,
    separated: Literal["keep", "drop"] | None = None,
    **options: Unpack[Options],
) -> Fit:
    """Fits a sparse linear model, and certifies it by the duality gap.

    Minimises, over lower <= w <= upper and the intercept b,

        sum_i s_i loss(x_i'w + b + o_i, y_i) / sum_i s_i + sum_j f_j (l1 |w_j| + l2/2 w_j^2)
        + group_l1 sum_g c_g |w_g|_2.

    Parameters
    ----------
    X : array, sparse matrix or data frame of shape (rows, columns)
        Float64 arrays of either order, and CSR and CSC, are viewed; the rest are converted.
        A frame's categorical, text or boolean column becomes a sparse column for each level.
    y : array of shape (rows,), or (rows, outputs) for the squared loss
        Classes may be labels of any type, as may groups, strata, folds and clusters.
    loss : str or function
        "squared", "logistic", "poisson", "huber", "squared-hinge", "multinomial", "gamma",
        "tweedie", "negative-binomial", "binomial" (proportions; the trials are weights),
        "quantile", "hinge" or "cox".
        "auto", the default, is logistic for exactly two distinct labels, else squared.
        A function f(z, y) returns each row's loss, slope and curvature at the scores z.
    conjugate : function
        g(theta, y), the convex conjugate of your own loss, which gives the fit a gap.
    l1, l2, group_l1 : float, default 0
    l1_rel : float
        In place of l1: a multiple of `largest_l1`.
    intercept : bool, default True
    tol : float, default 1e-8
        The bound on the relative duality gap.
    weights, offsets : arrays of shape (rows,)
        s and o; by default 1 and 0.
    exposure : array of shape (rows,)
        Its logarithm is added to the offsets, and 0 deletes the row.
    penalty_factors : array of shape (columns,)
        f; by default 1. A factor of 0 leaves a column unpenalised; infinity holds it at zero.
    groups : array of shape (columns,)
        A label for each column. By default each column of X is a group, and so are the
        levels of a frame's categorical column. A group spans all outputs.
    group_factors : array of shape (groups,)
        c, by increasing label; by default the root of the number of weights in the group. Infinity
        holds a group at zero.
    lower, upper : float or array of shape (columns,)
        These, `penalty_factors` and `groups` may be a dict or a Series, by the names of columns
        or features. The others then keep their defaults.
    monotone, baseline : dicts by column
        1 or -1 makes the weights of the levels rise or fall, and gives a column of numbers that
        sign. The weight of a baseline level is held at zero.
    standardize : bool, default False
        Penalise as if each column had unit variance. Weights stay in the original units.
    delta : float, default 1
        Where the Huber loss turns from quadratic to linear.
    power : float, default 1.5
        The Tweedie variance is mu^power, for a power between 1 and 2.
    theta : float, default 1
        The negative binomial variance is mu + mu^2 / theta.
    quantile : float, default 0.5
        Which quantile the "quantile" loss fits.
    constraints : scipy.optimize.LinearConstraint, or a list of them
        lb <= A w <= ub. If they cannot be met, the status is "infeasible".
    differences, difference_l1, difference_l2 : matrix or dict, and floats
        Adds difference_l1 |D w|_1 + difference_l2/2 |D w|^2. `grnm.differences` makes D for a
        chain or a graph. A dict gives the order of the differences along each column's levels.
    events, strata, start : arrays of shape (rows,)
        For "cox": 1 (the default) if y is the time of an event, and 0 if it is censored; labels
        that give each group of rows a baseline hazard; and the time after which a row is at risk.
    ties : {"efron", "breslow"}
    separated : {"keep", "drop"}
        "drop" gives weight 0 to the rows that a diverging weight fits exactly: `Fit.dropped_rows`.
    features : array of shape (columns,)
        The columns' feature numbers in model files; by default 1, 2, ...
    warm_start : Fit
    solver : {"newton", "ista", "fista", "cd", "prox-newton", "admm", "saga"}
    linear_solver : {"auto", "cholmod", "supernodal", "dense", "cg", "qr"}
    threads : int, default 0 for OpenMP's choice
    max_iter, max_time : limits, the second in seconds
    callback : callable
        Given each `Iteration`; raising StopIteration ends the fit as "interrupted".
    progress : bool
        Whether to draw a bar on standard error. By default, long work does in a terminal or a
        notebook.
    p, step_l1, c1, c2
        The step's regulariser. c1, a number or "bound", selects the exact mode.

    Raises `Error` on bad input, and warns `ConvergenceWarning` if the solve stops short.
    """
    own = {"l1": l1, "l1_rel": l1_rel, "separated": separated}
    result = Fit(*solve(_core.fit, X, y, {**own, **options}))
    if result._native.status != "converged":
        warnings.warn(f"{result.status}: {result.message}", ConvergenceWarning, stacklevel=2)
    return result


def largest_l1(X: Matrix, y: ArrayLike, **options: Unpack[Options]) -> float:
    """The smallest l1 that leaves every penalised weight zero. Takes the options of `fit`."""
    return solve(_core.largest_l1, X, y, dict(options))[0]


def path(X: Matrix, y: ArrayLike, **options: Unpack[PathOptions]) -> Path:
    """Fits each value in turn, starting from the one before. Takes the options of `fit`, and these.

    Parameters
    ----------
    over : {"l1", "l2", "group_l1", "difference_l1", "difference_l2"}
        The strength that changes: by default the one that is given as an array, else l1.
    l1, l2, group_l1, difference_l1, difference_l2 : array
        By default `count` values, geometric, from the least that leaves every penalised weight
        zero, or from an l2 that leaves little of any weight, down to `min_rel` of it.
    count : int, default 100
    min_rel : float, default 0.01, but 1e-6 for l2
    max_nonzeros : int
        The path ends before the first fit that has more nonzero weights.
    l2_per_l1 : float, default 0
        l2 grows by this times l1. For scikit-learn's l1_ratio it is (1 - l1_ratio) / l1_ratio.

    `max_time` covers the whole path; the values that it leaves no time for are left out.
    """
    X, columns = read_columns(X, options.get("weights"), options.get("features"))
    natives, columns = solve(_core.path, X, y, dict(options), columns)
    fits = [Fit(native, columns) for native in natives]
    result = Path(fits, _plots.spreads(X, fits) if options.get("standardize") else None)
    if short := [fit for fit in result.fits if fit._native.status != "converged"]:
        last = short[-1]
        message = f"{len(short)} of the fits stopped short; at {last._penalty()}, {last.status}"
        warnings.warn(f"{message}: {last.message}", ConvergenceWarning, stacklevel=2)
    return result


def cross_validate(
    X: Matrix,
    y: ArrayLike,
    *,
    folds: int | None = None,
    seed: int | None = None,
    fold_of_row: ArrayLike | None = None,
    one_standard_error: bool = False,
    metric: str | None = None,
    clusters: ArrayLike | None = None,
    **options: Unpack[PathOptions],
) -> CrossValidation:
    """Chooses a point of a path by held-out rows, and refits. Takes `path`'s options, and these.

    Parameters
    ----------
    folds : int, default 5
        Drawn at random from `seed` (default 0), and stratified for classes.
    fold_of_row : array of shape (rows,)
        Your own folds: each distinct label is one.
    clusters : array of shape (rows,)
        Rows that share a label go to the same random fold. So do those of a small Cox stratum.
    one_standard_error : bool, default False
        Refit at `one_se` rather than at `best`.
    metric : str
        One of those that `Fit.evaluate` gives, such as "auc"; by default the loss.

    On a path over l1 with more than 1000 rows and weights, the folds are solved only as far as
    their scores can show, unless `tol` is below its default. The refit always meets `tol`.

    The default grid goes on below its end while the held-out loss falls. One chosen by a list,
    `count` or `min_rel` is used as given, with a `GridWarning` if the loss falls at its end.
    """
    own = {"folds": folds, "seed": seed, "fold_of_row": fold_of_row, "metric": metric}
    own |= {"one_standard_error": one_standard_error, "clusters": clusters}
    native, columns = solve(_core.cross_validate, X, y, {**own, **options})
    found, refit = native.fields(), Fit(native.fit, columns)
    if found["status"] != "converged":
        message = f"{found['status']}: a fit of the cross-validation stopped short"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    if warning := found.pop("warning"):
        warnings.warn(warning, GridWarning, stacklevel=2)
    if found["note"]:
        warnings.warn(found["note"], stacklevel=2)
    found["fold_losses"] = np.array(found["fold_losses"])
    found["predictions"] = refit._by_row(found["predictions"])
    return CrossValidation(fit=refit, metric=metric or "loss", **found)
