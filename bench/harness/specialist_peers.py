"""The ways in which the specialised programs can state those cases."""

import importlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.optimize
import scipy.sparse as sp

from . import constrained_peers, peers
from .cases import Case, Data
from .conic import Array, Program, Statement
from .constrained_peers import Peers, by_piqp
from .peers import MANY, function
from .timing import Answer, Run, Settings, timed


def usual(entrant: Callable[[Case, Data], Settings], s: Statement) -> Settings:
    """A peer of the suites."""
    case = Case("", "", "", s.loss, s.l1, s.l2, s.intercept, ())
    return entrant(case, Data(s.X, s.y, s.loss))


def piqp_lasso(s: Statement) -> Settings:
    """On the Gram matrix, which is on its clock, with the epigraph of each |w|."""
    return {"sparse": partial(constrained_peers.general, s, partial(by_piqp, dense=False), False)}


def piqp_dual(s: Statement) -> Settings:
    """The dual of trend filtering has only bounds."""
    if not s.difference_l1:
        return {}

    def prepare() -> Run:
        D, program = sp.csr_array(s.differences), Program()
        strength = len(s.y) * (s.difference_l1 or 0)
        program.variables(-(D @ s.y), -strength, strength)
        program.P[0] = D @ D.T
        program.low, program.high = [np.zeros(0)], [np.zeros(0)]
        solve = by_piqp(program, dense=False)
        return function(lambda tol: (s.y - D.T @ solve(tol), 0.0))()

    return {"dual": prepare}


def condat(s: Statement) -> Settings:
    if not s.difference_l1 or s.differences.shape[0] != len(s.y) - 1:
        return {}
    denoise = partial(importlib.import_module("condat_tv").tv_denoise, s.y)
    strength = len(s.y) * s.difference_l1
    return {"direct": function(lambda _: (denoise(strength), 0.0))}


def isotonic(s: Statement) -> Settings:
    if s.constraints is None:
        return {}
    return {"pava": function(lambda _: (scipy.optimize.isotonic_regression(s.y).x, 0.0))}


def within(s: Any) -> Settings:
    """It takes the effects out of y and the covariates, and NumPy regresses what is left."""
    package, levels = importlib.import_module("within"), np.asfortranarray(s.levels, np.uint32)
    columns = np.asfortranarray(np.c_[s.y, s.covariates])

    def fit(tol: float) -> tuple[Array, Array]:
        left = package.solve_batch(levels, columns, options=package.LsmrOptions(tol=tol)).demeaned
        y, X = left[:, 0], left[:, 1:]
        return s.y - (y - X @ np.linalg.solve(X.T @ X, X.T @ y)), 0.0

    return {"lsmr": function(fit)} if s.loss == "squared" else {}


def pyfixest(s: Any) -> Settings:
    def prepare(demeaner: Callable[[Any, float], Any]) -> Run:
        package, pandas = map(importlib.import_module, ("pyfixest", "pandas"))
        numbers = {f"x{j}": column for j, column in enumerate(s.covariates.T)}
        factors = {f"f{j}": column for j, column in enumerate(s.levels.T)}
        frame = pandas.DataFrame({"y": s.y, **numbers, **factors})
        formula = f"y ~ {' + '.join(numbers)} | {' + '.join(factors)}"
        options = {"vcov": "iid", "fixef_rm": "none", "copy_data": False, "store_data": False}
        package.feols("y ~ x0 | f2", frame[:200].copy())  # Its first fit imports most of it.

        def run(tol: float) -> Answer:
            poisson = partial(package.fepois, iwls_tol=tol, separation_check=[])
            call = package.feols if s.loss == "squared" else poisson
            way = demeaner(package, tol)
            seconds, fit = timed(lambda: call(formula, frame, demeaner=way, **options))
            return Answer(seconds, s.y - fit.resid() if s.loss == "squared" else fit._Xbeta, 0.0)

        return run

    return {
        "lsmr": partial(prepare, lambda p, tol: p.LsmrDemeaner(fixef_atol=tol, fixef_btol=tol)),
        "map": partial(prepare, lambda p, tol: p.MapDemeaner(fixef_tol=tol)),
    }


def rehline(s: Statement) -> Settings:
    make = partial(importlib.import_module("rehline").plqERM_Ridge, {"name": "svm"})

    def fit(tol: float) -> tuple[Array, Array]:
        return make(C=1 / (len(s.y) * s.l2), tol=tol, max_iter=MANY).fit(s.X, s.y).coef_, 0.0

    return {"dual-cd": function(fit)}


PEERS: dict[str, Peers] = {
    "inverse": {
        "piqp": ("piqp", piqp_lasso),
        "skglm": ("skglm", partial(usual, peers.skglm)),
        "celer": ("celer", partial(usual, peers.celer)),
        "sklearn": ("scikit-learn", partial(usual, peers.sklearn)),
    },
    "effects": {"within": ("within-py", within), "pyfixest": ("pyfixest", pyfixest)},
    "chains": {
        "condat-tv": ("condat-tv", condat),
        "scipy": ("scipy", isotonic),
        "piqp": ("piqp", piqp_dual),
    },
    "hinge": {
        "rehline": ("rehline", rehline),
        "liblinear": ("liblinear-official", constrained_peers.liblinear),
    },
    "clicks": {"liblinear": ("liblinear-official", partial(usual, peers.liblinear))},
}
