"""grnm's SAGA against scikit-learn's, to the objective at which that one ends.

scikit-learn's gets twice the epochs until it is near the optimum, or has used a quarter of the
patience. So neither pays for a stopping rule, or for a tolerance that overshoots.
"""

import argparse
from collections.abc import Iterator
from functools import partial
from typing import Any

from sklearn.linear_model import LogisticRegression

import grnm

from .cases import Case, Data, chosen, loaded
from .judge import EXCESS, objective, with_optima
from .results import Results
from .timing import Record, best_of, in_child, timed


def by_sklearn(case: Case, data: Data, patience: float, repeats: int) -> Iterator[Record]:
    total = case.l1 + case.l2
    model = LogisticRegression(
        C=1 / (len(data.y) * total),
        l1_ratio=case.l1 / total,
        fit_intercept=case.intercept,
        solver="saga",
        tol=0,
        max_iter=1,
        random_state=0,
    )

    def once() -> float:
        return timed(partial(model.fit, data.X, data.y))[0]

    while True:
        yield {"limit": patience, "deadline": 3 * patience}
        seconds = once()
        excess = objective(case, data, model.coef_, model.intercept_) / case.optima[0] - 1
        yield {"seconds": seconds, "excess": excess, "epochs": model.max_iter}
        if excess <= 100 * EXCESS or seconds > patience / 4:
            break
        model.max_iter *= 2
    if seconds < 1 and repeats > 1:
        yield {"seconds": min(seconds, best_of(repeats - 1, once))}


def by_grnm(
    case: Case, data: Data, excess: float, patience: float, repeats: int
) -> Iterator[Record]:
    rules: dict[str, Any] = {"optimum": case.optima[0], "excess": excess, "stop_at_excess": True}
    options = case.options(threads=1, tol=0, max_time=patience, progress=False, **rules)
    run = grnm.bench(data.X, data.y, solvers=["saga"], **options)["saga"]
    if run.seconds < 1:
        run = grnm.bench(data.X, data.y, solvers=["saga"], repeats=repeats, **options)["saga"]
    if run.finish_seconds is None:
        yield {"limit": run.seconds}
    else:
        yield {"seconds": run.repeats[0], "epochs": int(run.trace["iteration"][-1])}


def main(args: argparse.Namespace) -> None:
    results = Results(args.results, "saga")
    for case, data in loaded(chosen(args), lambda c: c.loss == "logistic" and not c.l1_max):
        if not data.sparse:
            continue
        results.open(case.name, case.definition())
        known = with_optima(case, data)
        theirs = in_child(partial(by_sklearn, known, data, args.patience, args.repeats))
        results.add(case.name, "sklearn", theirs)
        excess = max(theirs.get("excess", EXCESS), 1e-9)  # The optimum is known no better.
        ours = in_child(partial(by_grnm, known, data, excess, args.patience, args.repeats))
        results.add(case.name, "grnm", ours)
        results.save(case.name)
