"""The ways in which general solvers, quantreg and LIBLINEAR can state a fit of conic.py.

A program is built off the clock, but for the Gram matrix, which is part of solving.
"""

import importlib
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import scipy.sparse as sp
from sklearn.linear_model import QuantileRegressor
from sklearn.svm import LinearSVC

import grnm

from .conic import Array, Program, Statement, clarabel_arguments, clarabel_solution, program_of
from .contest import Contest, Entrant
from .judge import EXCESS
from .peers import MANY, estimator, function, liblinear_run
from .r import in_r
from .timing import Run, Settings

Solve = Callable[[float], Array]  # The variables of a program, for a tolerance.


def narrow(matrix: Array) -> Array:
    matrix = sp.csc_matrix(matrix)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return matrix


def by_clarabel(program: Program, method: str) -> Solve:
    arguments = clarabel_arguments(program)
    return lambda tol: clarabel_solution(arguments, tol, method).x


def by_piqp(program: Program, dense: bool) -> Solve:
    piqp = importlib.import_module("piqp")
    (P, q), C = program.quadratic(), program.matrix(program.C)
    low, high = np.concatenate(program.low), np.concatenate(program.high)
    equal = low == high
    P, A, G = (M.toarray(order="F") if dense else narrow(M) for M in (P, C[equal], C[~equal]))
    bounds = np.concatenate(program.lower), np.concatenate(program.upper)

    def solve(tol: float) -> Array:
        solver = piqp.DenseSolver() if dense else piqp.SparseSolver()
        for name in ("abs", "rel", "duality_gap_abs", "duality_gap_rel"):
            setattr(solver.settings, f"eps_{name}", tol)
        solver.setup(P, q, A, high[equal], G, low[~equal], high[~equal], *bounds)
        solver.solve()
        return solver.result.x

    return solve


def by_osqp(program: Program) -> Solve:
    osqp = importlib.import_module("osqp")
    (P, q), (C, low, high) = program.quadratic(), program.limits()
    arguments = narrow(P), q, narrow(C), low, high

    def solve(tol: float) -> Array:
        solver = osqp.OSQP()
        limits = {"eps_abs": 10 * tol, "eps_rel": 10 * tol, "max_iter": MANY}
        solver.setup(*arguments, **limits, polishing=True, verbose=False)
        return solver.solve().x

    return solve


def is_tall(s: Statement) -> bool:
    return s.loss == "squared" and s.X.shape[0] >= s.X.shape[1]


def general(s: Statement, solver: Callable[[Program], Solve], split: bool = True) -> Run:
    solve, p = solver(program_of(s, is_tall(s), split)), s.X.shape[1]

    def fit(tol: float) -> tuple[Array, Array]:
        if is_tall(s):
            s.X.T @ s.X
        x = np.array(solve(tol), dtype=float)
        return x[:p], x[p] if s.intercept else 0.0

    return function(fit)()


def clarabel(s: Statement) -> Settings:
    method = "qdldl" if sp.issparse(s.X) and s.X.shape[1] < 200_000 else "faer"
    return {method: partial(general, s, partial(by_clarabel, method=method), split=False)}


def piqp(s: Statement) -> Settings:
    if s.loss != "squared":
        return {}
    dense = is_tall(s) and not sp.issparse(s.X)
    return {"dense" if dense else "sparse": partial(general, s, partial(by_piqp, dense=dense))}


def osqp(s: Statement) -> Settings:
    return {"polished": partial(general, s, by_osqp)} if s.loss == "squared" else {}


def highs(s: Statement) -> Settings:
    def fit(solver: str, _tol: float) -> tuple[Array, Array]:
        options = {"quantile": s.quantile or 0.5, "alpha": s.l1, "fit_intercept": s.intercept}
        model = QuantileRegressor(solver=solver, **options).fit(s.X, s.y)
        return model.coef_, model.intercept_

    return {solver: function(partial(fit, solver)) for solver in ("highs-ipm", "highs")}


def in_quantreg(s: Statement, method: str) -> Run:
    """l1 is a further row for each weight, which needs the median."""
    (n, p), tau = s.X.shape, s.quantile or 0.5
    X, y = sp.hstack([sp.csr_array(s.X), np.ones((n, int(s.intercept)))]), s.y
    if s.l1:
        X, y = sp.vstack([X, 2 * n * s.l1 * sp.eye(p, X.shape[1])]), np.r_[y, np.zeros(p)]
    setup = "suppressMessages(library(quantreg)); f <- rq.fit.fnb(cbind(1, 1:9), rnorm(9))"
    # Both methods stop on the absolute gap of the summed loss.
    gap = f"tol * {np.abs(y - np.median(y)).sum() / 2}"
    if method == "sfn":
        setup += """; B <- Matrix::t(X)
            X <- new('matrix.csr', ra = B@x, ja = B@i + 1L, ia = B@p + 1L, dimension = dim(X))"""
        room = min(X.shape[1] ** 2, 100 * X.shape[1], 20_000_000)
        fit = f"rq.fit.sfn(X, y, {tau}, control = list(small = {gap}, tmpmax = {room}L))"
    else:
        X = X.toarray()
        fit = f"rq.fit.fnb(X, y, {tau}, eps = min({gap}, {0.9 * min(tau, 1 - tau)}))"
    return in_r(setup, fit, "f$coefficients", lambda x: (x[:p], x[p:].sum()), X=X, y=y)


def quantreg(s: Statement) -> Settings:
    methods = ["sfn"] * bool(sp.issparse(s.X) or s.l1) + ["fn"] * (not sp.issparse(s.X))
    return {method: partial(in_quantreg, s, method) for method in methods}


def liblinear(s: Statement) -> Settings:
    """Its own release gives up after 300 passes. The copy in scikit-learn can be told to go on."""
    cost, X = 1 / (len(s.y) * s.l2), sp.csr_matrix(s.X)

    copy = estimator(LinearSVC, X, s.y, loss="hinge", C=cost, fit_intercept=False, random_state=0)
    return {"unlimited": copy, "s3": partial(liblinear_run, X, s.y, f"-q -s 3 -c {cost!r}")}


def contest_of(s: Statement, peers: Mapping[str, Entrant]) -> Contest:
    """An answer counts only if no row is violated by more than 1e-6 of its size."""

    def by_grnm(tol: float) -> tuple[Array, Array]:
        fit = grnm.fit(s.X, s.y, **s.options(), tol=tol, progress=False)
        return fit.coef, fit.intercept

    def objective(weights: Array, intercepts: Array) -> float:
        w = np.ravel(weights)
        return s.objective(w, float(np.sum(intercepts))) if s.violation(w) <= EXCESS else np.inf

    return Contest(s.X, {"default": function(by_grnm)}, peers, objective)
