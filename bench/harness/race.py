"""Time to within 1e-6 of the optimum, for every entrant that can state a case."""

import argparse
from collections.abc import Callable
from functools import partial

from . import ours, peers
from .cases import Case, Data, chosen, loaded
from .contest import is_entered, race_peers
from .judge import judge, with_optima
from .results import Results, counted
from .timing import LEAST_LIMIT, Record, Settings, best_setting, in_child

# In the order that usually finds the fastest early, which cuts the others off.
PEERS: dict[str, Callable[..., Settings]] = {
    "scipy": peers.superlu,
    "skglm": peers.skglm,
    "liblinear-mc": peers.liblinear,
    "liblinear": peers.liblinear,
    "adelie": peers.adelie,
    "glmnet": peers.glmnet,
    "celer": peers.celer,
    "sklearn": peers.sklearn,
    "glum": peers.glum,
}
FIRST_IF_NARROW = ("sklearn", "glum", "glmnet")


def race(case: Case, data: Data, results: Results, args: argparse.Namespace) -> None:
    record = results.open(case.name, case.definition())
    record["suite"], entries = case.suite, record["entrants"]
    accepts = judge(case, data)
    methods = [name for name in ours.PROXIMAL if is_entered(name, args)]

    def climbed(limit: float, **options: str) -> Record:
        return best_setting(ours.settings(case, data, **options), accepts, limit, {}, args.repeats)

    def traced(solver: str, limit: float, repeats: int, layout: str = "") -> Record:
        X = ours.layouts(data).get(layout, ours.usual_layout(case, data))
        return in_child(partial(ours.traced, case, X, data.y, accepts, solver, limit, repeats))

    def expected(name: str) -> tuple[float, bool]:
        first = data.shape[1] <= 1000 and name in FIRST_IF_NARROW
        return entries.get(name, {}).get("seconds", float("inf")), not first

    if is_entered("grnm", args):
        entry = climbed(args.patience)
        if methods and not case.l1_max:
            curve = traced("newton", args.patience, args.repeats, entry.get("setting", ""))
            entry["trace"] = curve.get("trace", [])
        results.add(case.name, "grnm", entry)

    ways = {name: partial(PEERS[name], case, data) for name in sorted(PEERS, key=expected)}
    ways["liblinear-mc"] = partial(ways["liblinear-mc"], multicore=str(args.multicore))
    race_peers(case.name, ways, case.rival, accepts, results, args)

    best = float("inf")
    for name in methods:
        limit = args.fista_patience
        if name != "fista":
            limit = min(limit, max(args.cutoff * best, LEAST_LIMIT))
        entry = climbed(limit, solver=name) if case.l1_max else traced(name, limit, args.repeats)
        results.add(case.name, name, entry)
        best = min(best, counted(entry))
    results.save(case.name)


def main(args: argparse.Namespace) -> None:
    if unknown := set(args.solvers or ()) - {"grnm", *PEERS, *ours.PROXIMAL}:
        raise SystemExit(f"there is no entrant called {', '.join(sorted(unknown))}")
    results = Results(args.results, "race")
    for case, data in loaded(chosen(args)):
        race(with_optima(case, data), data, results, args)
