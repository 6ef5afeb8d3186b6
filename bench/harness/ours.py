"""grnm's solvers as entrants."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import grnm

from .cases import Case, Data
from .judge import EXCESS
from .sources import Array
from .timing import SETTLE, Accepts, Answer, Record, Run, Settings, timed

PROXIMAL = ("prox-newton", "cd", "fista", "admm", "saga", "ista")  # Those that often win go first.
TRACE_POINTS = 25


def layouts(data: Data) -> dict[str, Array]:
    return {"rows": data.X, "columns": data.columns} if data.sparse else {"dense": data.X}


def usual_layout(case: Case, data: Data) -> Array:
    """By columns, a product skips the weights that l1 holds at zero."""
    return data.columns if case.l1 > 0 else data.X


def solve(case: Case, X: Array, y: Array, **options: Any) -> Any:
    """A grnm.Fit, or a grnm.Path."""
    return (grnm.path if case.l1_max else grnm.fit)(X, y, **case.options(**options))


def settings(case: Case, data: Data, **options: Any) -> Settings:
    def prepare(X: Array) -> Run:
        def run(tol: float) -> Answer:
            seconds, result = timed(lambda: solve(case, X, data.y, tol=tol, **options))
            if case.l1_max:
                return Answer(seconds, result.coefs, result.intercepts)
            return Answer(seconds, result.coef, result.intercept)

        return run

    return {name: partial(prepare, X) for name, X in layouts(data).items()}


def traced(
    case: Case, X: Array, y: Array, accepts: Accepts, solver: str, limit: float, repeats: int
) -> Iterator[Record]:
    """Runs a method to its first iterate that is good enough, which spares it a certificate."""

    def run(count: int) -> Any:
        rules = {"optimum": case.optima[0], "excess": 0.999 * EXCESS, "stop_at_excess": True}
        options = case.options(tol=1e-9, max_time=limit, max_iter=10**9, progress=False, **rules)
        return grnm.bench(X, y, solvers=[solver], repeats=count, **options)[solver]

    time.sleep(SETTLE)
    yield {"limit": limit, "deadline": 3 * limit + 1}
    result = run(1)
    # A short first run is mostly the cost of a cold process.
    if repeats > 1 and result.seconds < 1 and result.finish_seconds is not None:
        yield {"deadline": 3 * repeats * limit + 1}
        result = min(result, run(repeats - 1), key=lambda found: found.repeats[0])
    points = np.c_[result.trace["seconds"], result.trace["excess"]]
    kept = np.unique(np.geomspace(1, len(points), TRACE_POINTS).round().astype(int)) - 1
    yield {"trace": [[float(f"{value:.3g}") for value in points[k]] for k in kept]}
    if result.finish_seconds is not None and accepts(result.fit.coef, result.fit.intercept):
        yield {"seconds": result.repeats[0]}
    elif result.status != "time_limit":
        yield {"failure": result.status}
