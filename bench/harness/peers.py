"""Each outside solver's ways to state a case. It has none for a case that it cannot state."""

import importlib
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg
from scipy.special import expit
from sklearn import linear_model
from threadpoolctl import threadpool_limits

from . import glmnet as r
from .cases import Case, Data, largest_l1
from .sources import Array
from .timing import CORES, Answer, Run, Settings, timed

MANY = 10**6  # Iterations.
LARGEST_DENSE_HESSIAN = 5000
THREADS = {"-1": 1, "": CORES}  # By the ending of a setting's name.


def function(fit: Callable[[float], tuple[Array, Array]]) -> Callable[[], Run]:
    """The setting that times `fit`, which gives weights and intercept for a tolerance."""

    def run(tol: float) -> Answer:
        seconds, (w, b) = timed(lambda: fit(tol))
        return Answer(seconds, w, b if np.size(b) else 0.0)

    return lambda: run


def estimator(make: Any, X: Array, y: Array, tol: str = "tol", **options: Any) -> Callable[[], Run]:
    def fit(value: float) -> tuple[Array, Array]:
        model = make(**{"max_iter": MANY, tol: value, **options}).fit(X, y)
        return model.coef_, model.intercept_

    return function(fit)


def on_one_thread(prepare: Callable[[], Run]) -> Run:
    threadpool_limits(1)
    return prepare()


def mixture(case: Case, **more: Any) -> dict[str, Any]:
    total = case.l1 + case.l2
    return {"alpha": total, "l1_ratio": case.l1 / total, "fit_intercept": case.intercept} | more


def descents(case: Case, data: Data) -> dict[str, Array]:
    """Multiples of the penalty for a solver of paths. One fit may be reached in ten steps."""
    if case.l1_max:
        return {"path": case.l1s / case.l1}
    top = max(largest_l1(case, data) / case.l1, 1)
    return {"path": np.geomspace(top, 1, 10), "direct": np.ones(1)}


def lasso_path(case: Case, data: Data, solve: Callable[..., Array]) -> Callable[[], Run]:
    """For a function without an intercept, which is given the problem centred, on the clock."""
    X, y = data.columns, data.y

    def fit(tol: float) -> tuple[Array, Array]:
        if not case.intercept:
            return solve(X, y, alphas=case.l1s, tol=tol)[1].T, 0 * case.l1s
        means = np.ravel(X.mean(axis=0))
        centre = {"X_offset": means, "X_scale": np.ones_like(means)} if data.sparse else {}
        centred = X if data.sparse else X - means
        w = solve(centred, y - y.mean(), alphas=case.l1s, tol=tol, **centre)[1].T
        return w, y.mean() - w @ means

    return function(fit)


def sklearn(case: Case, data: Data) -> Settings:
    (m, n), y = data.shape, data.y
    if case.l1 > 0 and case.loss != "squared":
        return {}
    if case.l1_max:
        return {"cd": lasso_path(case, data, partial(linear_model.lasso_path, max_iter=MANY))}
    if case.l1 > 0:
        options = mixture(case, precompute=m > n and not data.sparse)
        return {"cd": estimator(linear_model.ElasticNet, data.columns, y, **options)}
    small = n * data.targets.shape[1] < LARGEST_DENSE_HESSIAN
    if case.loss == "squared":
        make = partial(linear_model.Ridge, m * case.l2)
        factors = not data.sparse or (small and not case.intercept)
        solvers = ["cholesky"] * factors + ["sparse_cg", "lsqr"]
    elif case.loss == "poisson":
        make = partial(linear_model.PoissonRegressor, alpha=case.l2)
        solvers = ["newton-cholesky"] * small + ["lbfgs"]
    else:
        make = partial(linear_model.LogisticRegression, C=1 / (m * case.l2))
        solvers = ["newton-cholesky"] * small + ["newton-cg", "lbfgs"]
    ways = {s: estimator(make, data.X, y, solver=s, fit_intercept=case.intercept) for s in solvers}
    # Its BLAS and OpenMP threads can compete for the cores.
    return ways | {f"{s}-1": partial(on_one_thread, way) for s, way in ways.items()}


def liblinear_flags(case: Case, rows: int) -> dict[int, str]:
    """For each of its solvers that minimises this objective."""
    if case.l1_max or case.loss not in ("squared", "logistic"):
        return {}
    if case.l1 > 0 and (case.l2 > 0 or case.loss == "squared"):
        return {}
    kinds = [6] if case.l1 > 0 else [0] if case.intercept else [0, 7]
    cost = 1 / (rows * (case.l1 + case.l2))
    if case.loss == "squared":
        kinds, cost = [11], cost / 2
    return {k: f"-q -s {k} -c {cost!r} -p 0" + " -B 1 -R" * case.intercept for k in kinds}


def liblinear_run(X: Array, y: Array, flags: str) -> Run:
    library, n = importlib.import_module("liblinear.liblinearutil"), X.shape[1]
    intercept = "-B 1" in flags
    problem = library.problem(y, sp.csr_matrix(X), bias=1 if intercept else -1)

    def run(tol: float) -> Answer:
        options = library.parameter(f"{flags} -e {10 * tol}")
        seconds, model = timed(lambda: library.train(problem, options))
        w = np.ctypeslib.as_array(model.w, (n + intercept,)).copy()
        return Answer(seconds, w[:n], w[n:].sum())

    return run


def liblinear(case: Case, data: Data, multicore: str | None = None) -> Settings:
    """`multicore` is the folder of that build, which has the same module name."""

    def prepare(flags: str) -> Run:
        if multicore:
            sys.path.insert(0, multicore)
            flags += f" -m {CORES}"
        return liblinear_run(data.X, data.y, flags)

    kinds = liblinear_flags(case, data.shape[0]).items()
    return {f"s{k}": partial(prepare, flags) for k, flags in kinds if not (multicore and k == 7)}


def celer(case: Case, data: Data) -> Settings:
    package = importlib.import_module("celer")
    X, y = data.columns, data.y
    path = partial(package.celer_path, max_iter=200, prune=1, use_PN=True)

    def logistic_path(tol: float) -> tuple[Array, Array]:
        return path(X, y, "logreg", alphas=len(y) * case.l1s, tol=tol)[1].T, 0 * case.l1s

    if case.loss == "squared" and case.l1 > 0:
        if case.l1_max:
            return {"path": lasso_path(case, data, partial(path, pb="lasso", use_PN=False))}
        return {"cd": estimator(package.ElasticNet, X, y, max_iter=200, **mixture(case))}
    if case.loss == "logistic" and case.l2 == 0 and not case.intercept:
        if case.l1_max:
            return {"path": function(logistic_path)}
        cost = 1 / (len(y) * case.l1)
        return {"pn": estimator(package.LogisticRegression, X, y, C=cost, max_iter=200)}
    return {}


def skglm(case: Case, data: Data) -> Settings:
    if case.l1 == 0 or case.l1_max or case.loss == "multinomial":
        return {}
    package = importlib.import_module("skglm")
    solvers, datafits, squared = package.solvers, package.datafits, case.loss == "squared"
    kind = solvers.AndersonCD if squared else solvers.ProxNewton
    loss = datafits.Quadratic if squared else getattr(datafits, case.loss.title())

    def fit(X: Array, y: Array, l1: float, tol: float) -> tuple[Array, Array]:
        penalty = package.penalties.L1_plus_L2(l1 + case.l2, l1 / (l1 + case.l2))
        solver = kind(tol=100 * tol * l1, fit_intercept=case.intercept, max_iter=1000)
        w = solver.solve(X, y, loss(), penalty)[0]
        return w[: X.shape[1]], w[X.shape[1] :]

    # Compiles it here, once for all children.
    toy = sp.random(30, 20, 0.3, format="csc", random_state=0)
    labels = np.resize([1.0, 0.0 if case.loss == "poisson" else -1.0], 30)
    fit(toy if data.sparse else toy.toarray(order="F"), labels, 0.01, 1e-4)
    return {kind.__name__: function(partial(fit, data.columns, data.y, case.l1))}


def glmnet(case: Case, data: Data) -> Settings:
    ways = descents(case, data) if case.l1 > 0 else {}
    return {name: partial(r.prepare, case, data, factors) for name, factors in ways.items()}


def adelie(case: Case, data: Data, family: Any = None, **options: Any) -> Settings:
    """`family` makes its GLM from y; by default it is the one of the loss's name."""
    if case.loss == "multinomial":  # Its penalty groups the classes.
        return {}
    package = importlib.import_module("adelie")
    family = family or getattr(package.glm, r.FAMILIES.get(case.loss, case.loss))
    total, kept, y = case.l1 + case.l2, len(case.l1s), data.targets[:, 0].copy()

    def fit(factors: Array, threads: int, tol: float) -> tuple[Array, Array]:
        view = package.matrix.sparse if data.sparse else package.matrix.dense
        state = package.grpnet(
            view(data.columns, n_threads=threads),
            family(y),
            alpha=case.l1 / total,
            lmda_path=total * factors,
            intercept=case.intercept,
            tol=1e-4 * tol,
            irls_tol=1e-4 * tol,
            max_iters=100 * MANY,
            adev_tol=1,
            early_exit=False,
            n_threads=threads,
            progress_bar=False,
            **options,
        )
        return state.betas[-kept:], state.intercepts[-kept:]

    # Its threads pay on long or dense columns, and cost on small problems.
    small = data.columns.size < 2e6
    ways = descents(case, data) if case.l1 > 0 else {"direct": np.ones(1)}
    return {
        name + suffix: function(partial(fit, factors, threads))
        for name, factors in ways.items()
        for suffix, threads in THREADS.items()
        if small or data.sparse or not suffix
    }


def glum(case: Case, data: Data) -> Settings:
    if case.loss == "multinomial":
        return {}
    make = importlib.import_module("glum").GeneralizedLinearRegressor
    family, y = r.FAMILIES.get(case.loss, case.loss), data.targets[:, 0].copy()
    small = data.shape[1] < LARGEST_DENSE_HESSIAN
    solvers = ["irls-cd"] if case.l1 > 0 else ["irls-ls"] * small + ["lbfgs"]
    options = mixture(case, family=family)

    def path(tol: float) -> tuple[Array, Array]:
        search = options | {"alpha": list(case.l1s), "alpha_search": True}
        model = make(**search, gradient_tol=tol, max_iter=MANY).fit(data.columns, y)
        return model.coef_path_, model.intercept_path_

    if case.l1_max:
        return {"path": function(path)} if small else {}
    return {
        s: estimator(make, data.columns, y, "gradient_tol", solver=s, **options) for s in solvers
    }


def superlu(case: Case, data: Data) -> Settings:
    """Newton's method on SuperLU, as a SciPy user writes it for a sparse Hessian."""
    X, y, (m, n), squared = data.X, data.y, data.shape, case.loss == "squared"

    def fit(tol: float) -> tuple[Array, Array]:
        w = np.zeros(n)
        while True:
            s = 0 if squared else expit(-y * (X @ w))
            slope, curve = (X @ w - y, np.ones(m)) if squared else (-y * s, s * (1 - s))
            g = X.T @ slope / m + case.l2 * w
            H = X.T @ sp.diags(curve / m) @ X + case.l2 * sp.identity(n)
            factor = scipy.sparse.linalg.splu(
                H.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
            )
            d = factor.solve(g)
            w -= d
            if squared or g @ d < tol:
                return w, 0.0

    suits = case.family == "network" and case.l1 == 0 and not case.intercept
    return {"superlu": function(fit)} if suits and (squared or case.loss == "logistic") else {}
