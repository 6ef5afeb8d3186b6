"""Time for 5-fold cross-validation, with its refit, against that for one path."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import grnm

from .cases import loaded, path_cases
from .judge import EXCESS
from .results import Results
from .timing import Record, best_of, in_child, timed


def measure(call: Callable[[], Any], repeats: int) -> Iterator[Record]:
    def once() -> float:
        seconds, result = timed(call)
        if result.status != "converged":
            raise RuntimeError(result.status)
        return seconds

    yield {"seconds": best_of(repeats, once)}


def main(args: argparse.Namespace) -> None:
    results = Results(args.results, "cv")
    for case, data in loaded(path_cases(args)):
        results.open(case.name, case.definition() | {"l1": f"{args.count} values"})
        options = case.options(l1=None, count=args.count, tol=EXCESS)
        for name, solve, paths in (("path", grnm.path, 1), ("cv", grnm.cross_validate, 6)):
            call = partial(solve, data.columns, data.y, **options, max_time=paths * args.patience)
            results.add(case.name, name, in_child(partial(measure, call, args.repeats)))
        results.save(case.name)
