"""A case of any kind, and the race of grnm and its peers on it."""

import argparse
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from .cases import SUITES, Rival, rows_of
from .judge import EXCESS
from .results import Results, counted, package_of, version_of
from .sources import Array, Site
from .timing import LEAST_LIMIT, TOLERANCES, Accepts, Settings, best_setting, computed

# An entrant's settings, or what makes them if that needs its package. It may have none.
Entrant = Settings | Callable[[], Settings]

TIGHT = 1e-10  # The tolerance of a fit that stands for the optimum.


@dataclass
class Contest:
    """`objective` maps weights and intercepts to a value, or on a path to several.

    With no objective, each entrant runs at its defaults. `certify` gives the optimum; by default
    that is the objective of grnm's answer at a tight tolerance.
    """

    X: Array
    ours: Settings
    peers: Mapping[str, Entrant]
    objective: Callable[[Array, Array], Array] | None = None
    certify: Callable[[], Array] | None = None
    loosest: float = TOLERANCES[0]  # Of grnm's tolerances.

    def optimum(self) -> Array:
        if self.certify or not self.objective:
            return self.certify() if self.certify else []
        return self.objective(*next(iter(self.ours.values()))()(TIGHT)[1:])

    def accepts(self, optimum: Array, weights: Array, intercepts: Array) -> bool:
        """An answer far below the optimum shows that this is not the optimum of these data."""
        if not self.objective:
            return True
        return bool(np.abs(self.objective(weights, intercepts) / optimum - 1).max() <= EXCESS)


Makers = Mapping[str, Callable[[Site], Contest]]


@cache
def is_installed(package: str) -> bool:
    if not version_of(package):
        print(f"{package} is not installed, and is left out", flush=True)
    return bool(version_of(package))


def is_entered(name: str, args: argparse.Namespace) -> bool:
    if args.multicore and str(args.multicore) not in sys.path:
        sys.path.append(str(args.multicore))
    if name not in (args.solvers or [name]):
        return False
    return is_installed(package_of(name))


def race_peers(
    key: str,
    peers: Mapping[str, Entrant],
    rival: Rival | None,
    accepts: Accepts,
    results: Results,
    args: argparse.Namespace,
) -> None:
    """Adds the peers to a case's record, which has grnm's time if that is to limit theirs."""
    entries = results.cases[key]["entrants"]
    rival = rival if args.rival else None
    for name in set(peers) - {rival.peer} if rival else ():  # Their times are from another run.
        entries.pop(name, None)
    for name in [rival.peer] if rival else peers:
        if not is_entered(name, args):
            continue
        entrant = peers[name]
        settings = entrant() if callable(entrant) else entrant
        earlier = results.earlier(key, name)
        if rival:
            if rival.setting not in settings:
                raise SystemExit(f"{name} has no setting {rival.setting} for {key}")
            settings = {rival.setting: settings[rival.setting]}
            earlier = {"tolerances": {rival.setting: rival.tol}}
        shares = dict.fromkeys(set(peers) - {name}, args.cutoff) | {"grnm": args.peer_cap}
        limits = [share * counted(entries[k]) for k, share in shares.items() if k in entries]
        limit = min(args.patience, max(min(limits, default=args.patience), LEAST_LIMIT))
        if settings:
            results.add(key, name, best_setting(settings, accepts, limit, earlier, args.repeats))


def run_suite(suite: str, makers: Makers, args: argparse.Namespace) -> None:
    """The suite's table gives each case's family and, at full size, its optimum and rival."""
    rows, results = rows_of(SUITES / f"{suite}.tsv"), Results(args.results, suite)
    known = dict.fromkeys(row[field] for field in ("family", "name") for row in rows)
    if unknown := [word for word in args.cases if word not in known]:
        raise SystemExit(f"there is no case {', '.join(unknown)}; there are {', '.join(known)}")
    for row in rows:
        key = row["name"]
        if args.cases and not {key, row["family"]} & set(args.cases):
            continue
        contest = makers[key](Site(tuple(args.data), args.scale))
        definition = {"family": row["family"], "shape": list(contest.X.shape)}
        results.open(key, definition)["suite"] = suite
        listed = row["optimum"].split(",") if row["optimum"] and args.scale == 1 else None
        accepts = partial(contest.accepts, np.array(listed or computed(contest.optimum), float))
        if is_entered("grnm", args):
            start = {"tolerances": dict.fromkeys(contest.ours, contest.loosest)}
            entry = best_setting(contest.ours, accepts, args.patience, start, args.repeats)
            results.add(key, "grnm", entry)
        race_peers(key, contest.peers, Rival.parse(row["rival"]), accepts, results, args)
        results.save(key)
