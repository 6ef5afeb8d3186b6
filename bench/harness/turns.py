"""Times variants of a fit in turns, so that a slow spell of the machine falls on all alike."""

import argparse
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from . import ours
from .cases import Case, Data, chosen, loaded
from .judge import EXCESS
from .results import Results, counted
from .timing import LEAST_LIMIT, Record, in_child, timed

DEFAULT = "default"


@dataclass(frozen=True)
class Variant:
    options: dict[str, Any] = field(default_factory=dict)
    tuning: str = ""  # For GRNM_TUNING, which the library reads as each fit starts.


def once(case: Case, data: Data, variant: Variant, limit: float) -> Record:
    os.environ["GRNM_TUNING"] = variant.tuning
    X, options = ours.usual_layout(case, data), {"tol": EXCESS, "max_time": limit}
    seconds, result = timed(lambda: ours.solve(case, X, data.y, **options, **variant.options))
    if result.status == "converged":
        return {"seconds": seconds}
    return {"limit": limit} if result.status == "time_limit" else {"failure": result.status}


def in_turns(
    case: Case, data: Data, variants: dict[str, Variant], args: argparse.Namespace
) -> dict[str, Record]:
    """The best time of the default and of each variant. A second or more is not repeated."""
    variants = {DEFAULT: Variant()} | variants
    turns = [DEFAULT, *list(variants) * args.repeats]  # The first turn of a process is cold.
    entries: dict[str, Record] = {}

    def take_turns(first: int) -> Iterator[Record]:
        for turn, name in list(enumerate(turns))[first:]:
            best = entries.get(name, {"seconds": 0}).get("seconds", 1)
            if best >= 1:
                continue
            limit = args.patience
            if name != DEFAULT:
                limit = min(limit, max(args.cap * counted(entries[DEFAULT]), LEAST_LIMIT))
            # The process has a deadline too, in case a fit does not heed max_time.
            yield {"turn": turn, "limit": limit, "deadline": 1.5 * limit + 0.5}
            entry = once(case, data, variants[name], limit)
            if name not in entries or entry.get("seconds", best) < best:
                entries[name] = entry
            yield {"entries": entries}
        yield {"done": True}

    # One process serves all the turns, unless one of them ends it.
    first = 0
    while "done" not in (record := in_child(partial(take_turns, first))):
        entries.update(record.get("entries", {}))
        cause = "failure" if "failure" in record else "limit"
        entries.setdefault(turns[record["turn"]], {cause: record[cause]})
        first = record["turn"] + 1
    return entries | dict(record.get("entries", {}))


def compare(step: str, variants: dict[str, Variant], args: argparse.Namespace) -> None:
    results = Results(args.results, step)
    for case, data in loaded(chosen(args)):
        # Times from another run would not be comparable.
        results.open(case.name, case.definition()).update(suite=case.suite, entrants={})
        for name, entry in in_turns(case, data, variants, args).items():
            results.add(case.name, name, entry)
        results.save(case.name)
