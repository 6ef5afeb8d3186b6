"""Time for a path down to 0.01 of the largest l1, with every point within 1e-6 of its optimum."""

import argparse
from dataclasses import replace
from functools import partial

from . import ours, peers
from .cases import largest_l1, loaded, path_cases
from .contest import is_entered, race_peers
from .judge import judge, with_optima
from .results import Results
from .timing import best_setting


def main(args: argparse.Namespace) -> None:
    results = Results(args.results, "path")
    for one, data in loaded(path_cases(args)):
        record = results.open(one.name, one.definition() | {"l1": f"{args.count} values"})
        top, known = largest_l1(one, data), tuple(record.get("optima", ()))
        case = replace(one, l1=0.01 * top, l1_max=top, count=args.count, optima=known)
        try:
            case = with_optima(case, data)
        except ChildProcessError as error:
            print(f"{case.name} is not timed: {error}", flush=True)
            continue
        record["optima"] = case.optima
        accepts = judge(case, data)
        if is_entered("grnm", args):
            entry = best_setting(
                ours.settings(case, data), accepts, args.patience, {}, args.repeats
            )
            results.add(case.name, "grnm", entry)
        ways = {way.__name__: partial(way, case, data) for way in (peers.glmnet, peers.celer)}
        race_peers(case.name, ways, None, accepts, results, args)
        results.save(case.name)
