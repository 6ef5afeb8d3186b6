"""|w - y|^2 / 2 + strength |Dw|_1, on a chain or a picture. With no strength, w must rise."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import scipy.optimize
import scipy.sparse as sp

import grnm

from ..conic import Program, Statement
from ..conic_peers import by_piqp, contest_of
from ..contest import Contest, Entrant, Makers
from ..sources import Array, Site, levelling
from ..timing import CORES, Run, clocked


def series(site: Site) -> Array:
    """A slow wave with jumps, in noise with heavy tails."""
    rng, n = np.random.default_rng(0), site.size(300_000)
    jumps = np.repeat(rng.normal(0, 10, -(-n // 500)), 500)[:n]
    return 10 * np.sin(np.arange(n) / 3000) + jumps + 20 * rng.standard_t(3, n)


def using(module: str, fit: Callable[[Any, float], Array]) -> Callable[[], Run]:
    return lambda: clocked(partial(fit, import_module(module)), np.ravel)


def smoothed(y: Array, D: Array, strength: float, ways: dict[str, Entrant]) -> Contest:
    s = Statement(sp.eye(y.size, format="csr"), y.ravel(), intercept=False)
    s.differences, s.difference_l1 = D, strength / y.size
    return contest_of(s, ways)


def fused(site: Site, strength: float = 100.0) -> Contest:
    y = series(site)
    ways: dict[str, Entrant] = {
        "prox-tv": {"direct": using("prox_tv", lambda p, _: p.tv1_1d(y, strength))},
        "condat-tv": {"direct": using("condat_tv", lambda p, _: p.tv_denoise(y, strength))},
    }
    return smoothed(y, grnm.differences(len(y)), strength, ways)


def trend(site: Site, strength: float = 1000.0) -> Contest:
    y = series(site)[: site.size(100_000)]
    D = sp.csr_array(grnm.differences(len(y), 2))

    def by_dual() -> Run:
        """The dual has only bounds."""
        program = Program(low=[np.zeros(0)], high=[np.zeros(0)])
        program.variables(-(D @ y), -strength, strength)
        program.P[0] = D @ D.T
        return clocked(by_piqp(program, dense=False), lambda u: y - D.T @ u)

    return smoothed(y, D, strength, {"piqp": {"dual": by_dual}})


def picture(site: Site, strength: float = 0.1) -> Contest:
    clean = site.numbers("camera.csv")[::2, ::2] / 255
    y = clean + np.random.default_rng(0).normal(0, 0.1, clean.shape)

    def denoise(package: Any, tol: float, **options: Any) -> Array:
        """It has a count of iterations in place of a tolerance."""
        return package.tv1_2d(y, strength, max_iters=int(10 / tol**0.3), **options)

    settings = {
        "kolmogorov": using("prox_tv", partial(denoise, method="kolmogorov")),
        "dr": using("prox_tv", partial(denoise, n_threads=CORES)),
    }
    return smoothed(y, levelling(len(y))[0], strength, {"prox-tv": settings})


def isotonic(site: Site) -> Contest:
    y = series(site)
    y += np.linspace(0, 100, len(y))
    s = Statement(sp.eye(len(y), format="csr"), y, intercept=False)
    s.constraints = scipy.optimize.LinearConstraint(grnm.differences(len(y)), lb=0)
    pava = using("scipy.optimize", lambda p, _: p.isotonic_regression(y).x)
    contest = contest_of(s, {"scipy": {"pava": pava}})
    contest.objective = lambda w, _: s.objective(np.maximum.accumulate(w), 0)
    return contest


CASES: Makers = {
    "series-tv": fused,
    "series-isotonic": isotonic,
    "series-trend": trend,
    "camera-tv": picture,
}
