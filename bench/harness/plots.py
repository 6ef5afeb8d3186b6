"""The race as a performance profile, and convergence on one case of each family."""

from pathlib import Path

import numpy as np

import grnm

from .judge import EXCESS
from .ours import PROXIMAL
from .tables import Cases, over_peers, peers_in, raced_by
from .timing import Record


def add_finish(race: grnm.Race, label: str, team: list[str], case: Record) -> None:
    """Enters the fastest of a team as one point on the finish line, if any of them got there."""
    entries = [case["entrants"].get(name, {}) for name in team]
    if times := [entry["seconds"] for entry in entries if "seconds" in entry]:
        race.add(label, [min(times)], [1 + 0.999 * EXCESS])


def profile(cases: Cases, file: Path) -> None:
    """Of the cases in which a peer ran. The objective is in units of the optimum."""
    races = []
    for key, case in cases.items():
        if over_peers(case) is not None:
            races.append(grnm.Race(key, 1, EXCESS))
            add_finish(races[-1], "grnm", ["grnm"], case)
            add_finish(races[-1], "fastest peer", peers_in(case), case)
    grnm.Benchmark(races).profile(file)


def typical(cases: Cases) -> list[str]:
    """Of each family, the case with the median speed-up over the peers."""
    families: dict[str, list[str]] = {}
    for name in sorted(cases, key=lambda name: over_peers(cases[name]) or 0):
        families.setdefault(cases[name]["definition"]["family"], []).append(name)
    return [names[(len(names) - 1) // 2] for _, names in sorted(families.items())]


def convergence(cases: Cases, file: Path) -> None:
    cases = raced_by(PROXIMAL, cases)
    races = []
    for key in typical(
        {k: c for k, c in cases.items() if "trace" in c["entrants"].get("grnm", {})}
    ):
        race = grnm.Race(f"{key} ({cases[key]['definition']['family']})", 1, EXCESS)
        for name in ("grnm", *PROXIMAL):
            if trace := cases[key]["entrants"].get(name, {}).get("trace"):
                seconds, excess = np.transpose(trace)
                race.add(name, seconds, 1 + np.maximum(excess, EXCESS / 10))
        add_finish(race, "fastest peer", peers_in(cases[key]), cases[key])
        races.append(race)
    grnm.Benchmark(races).plot(file)
