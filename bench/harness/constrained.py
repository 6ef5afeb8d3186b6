"""Time to within 1e-6 for fits with constraints, differences, and the quantile and hinge losses."""

import argparse
import resource
from collections.abc import Iterator
from functools import partial

import numpy as np

import grnm

from .conic import Array, Statement
from .constrained_cases import all_cases, correlated
from .constrained_peers import PEERS, Peers
from .judge import EXCESS
from .peers import function
from .results import Results, counted, versions
from .timing import Record, best_setting, computed, in_child

# A peer's run is ended at this multiple of grnm's time, but not within a second.
CUTOFFS = {"highs": 12}
USUAL_CUTOFF = 4
MEMORY_CASE = "q-1000000x100"


def ours(s: Statement, tol: float) -> tuple[Array, Array]:
    fit = grnm.fit(s.X, s.y, **s.options(), tol=tol, progress=False)
    return fit.coef, fit.intercept


def proved_optimum(s: Statement) -> float:
    fit = grnm.fit(s.X, s.y, **s.options(), progress=False)
    if fit.status != "converged":
        raise RuntimeError(f"the fit that gives the optimum ended as {fit.status}")
    return fit.objective


def is_accurate(s: Statement, optimum: float, w: Array, b: Array) -> bool:
    w = np.ravel(w)
    excess = s.objective(w, float(np.sum(b))) / optimum - 1
    return abs(excess) <= EXCESS and s.violation(w) <= EXCESS


def peak_memory() -> Iterator[Record]:
    """What the caller's matrix and the fit add to the interpreter's own."""
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    X, y = correlated(10**6, 100)
    fit = grnm.fit(X, y, loss="quantile", quantile=0.9, progress=False)
    peak = 1024 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
    yield {"peak": peak, "stored": X.nbytes, "status": fit.status}


def race(
    name: str, family: str, s: Statement, peers: Peers, args: argparse.Namespace, results: Results
) -> None:
    record = results.open(name, {"family": family, "shape": list(s.X.shape)})
    if "optimum" not in record:
        record["optimum"] = computed(partial(proved_optimum, s))
    accepts = partial(is_accurate, s, record["optimum"])
    if args.solvers is None or "grnm" in args.solvers:
        settings = {"default": function(partial(ours, s))}
        entry = best_setting(settings, accepts, args.patience, {"tolerances": {"default": EXCESS}})
        results.add(name, "grnm", "grnm", entry)
    for peer, (package, ways) in peers.items():
        if package in versions() and peer in (args.solvers or [peer]) and (settings := ways(s)):
            allowed = CUTOFFS.get(peer, USUAL_CUTOFF) * counted(record["entrants"]["grnm"])
            limit = min(max(allowed, 1), args.patience)
            earlier = results.earlier(name, peer, package)
            results.add(name, peer, package, best_setting(settings, accepts, limit, earlier))
    results.save(name)


def main(args: argparse.Namespace) -> None:
    results = Results(args.results, "constrained")
    for name, (family, make) in all_cases(args.suite, args.data).items():
        if not args.cases or {name, family} & set(args.cases):
            race(name, family, make(), PEERS[family], args, results)
    if not args.cases or {MEMORY_CASE, "memory"} & set(args.cases):
        results.open(MEMORY_CASE, {"family": "memory"})
        results.add(MEMORY_CASE, "grnm", "grnm", in_child(peak_memory))
        results.save(MEMORY_CASE)
