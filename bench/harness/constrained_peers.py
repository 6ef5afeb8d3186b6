"""The ways in which general solvers, quantreg and LIBLINEAR can state such a fit.

A program is built off the clock, but for the Gram matrix, which is part of solving.
"""

import importlib
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.linear_model import QuantileRegressor
from sklearn.svm import LinearSVC

from .conic import Array, Program, Statement, clarabel_arguments, clarabel_solution, program_of
from .peers import MANY, estimator, function
from .timing import Answer, Run, Settings, timed

Solve = Callable[[float], Array]  # The variables of a program, for a tolerance.
Peers = dict[str, tuple[str, Callable[[Statement], Settings]]]  # A package, and its ways.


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
    folder, (n, p) = Path(tempfile.mkdtemp()), s.X.shape
    X, y = sp.hstack([sp.csr_array(s.X), np.ones((n, int(s.intercept)))]), s.y
    if s.l1:
        X, y = sp.vstack([X, 2 * n * s.l1 * sp.eye(p, X.shape[1])]), np.r_[y, np.zeros(p)]
    X = sp.csr_array(X)
    for name, values in (("x", X.data), ("j", X.indices), ("p", X.indptr), ("y", y)):
        values.astype(float).tofile(folder / name)
    words = [Path(__file__).with_name("quantreg.R"), folder, method, X.shape[1], s.quantile or 0.5]
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    server = subprocess.Popen(
        ["Rscript", *map(str, words)], stderr=subprocess.DEVNULL, text=True, **pipes
    )

    def wait() -> None:
        if server.stdout is None or not server.stdout.readline():
            raise RuntimeError("quantreg stopped with an error")

    def run(tol: float) -> Answer:
        print(tol, file=server.stdin, flush=True)
        wait()
        seconds, *x = np.fromfile(folder / "answer")
        return Answer(seconds, np.array(x[:p]), x[p] if s.intercept else 0.0)

    wait()
    return run


def quantreg(s: Statement) -> Settings:
    methods = ["sfn"] * bool(sp.issparse(s.X) or s.l1) + ["fn"] * (not sp.issparse(s.X))
    return {method: partial(in_quantreg, s, method) for method in methods}


def liblinear(s: Statement) -> Settings:
    """Its own release gives up after 300 passes. The copy in scikit-learn can be told to go on."""
    cost, X = 1 / (len(s.y) * s.l2), sp.csr_matrix(s.X)

    def prepare() -> Run:
        library = importlib.import_module("liblinear.liblinearutil")
        problem = library.problem(s.y, X)

        def run(tol: float) -> Answer:
            options = library.parameter(f"-q -s 3 -c {cost!r} -e {10 * tol}")
            seconds, model = timed(lambda: library.train(problem, options))
            return Answer(seconds, np.ctypeslib.as_array(model.w, X.shape[1:]).copy(), 0.0)

        return run

    copy = estimator(LinearSVC, X, s.y, loss="hinge", C=cost, fit_intercept=False, random_state=0)
    return {"unlimited": copy, "s3": prepare}


# For each family, its peers: their packages, and their ways to state a case.
PEERS: dict[str, Peers] = {
    "quantile": {"highs": ("scikit-learn", highs), "quantreg": ("quantreg", quantreg)},
    "constraints": {
        "piqp": ("piqp", piqp),
        "clarabel": ("clarabel", clarabel),
        "osqp": ("osqp", osqp),
    },
    "hinge": {"liblinear": ("liblinear-official", liblinear)},
}
