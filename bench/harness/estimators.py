"""grnm's estimators against scikit-learn's, each at its default tolerance and iteration limit."""

import argparse
import importlib
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from .cases import Case, Data, chosen, loaded
from .judge import objective
from .results import Results
from .sources import Array
from .timing import SETTLE, Record, best_of, in_child, timed

MODULES = {"grnm": "grnm", "sklearn": "sklearn.linear_model"}


def stated(case: Case, data: Data) -> tuple[str, dict[str, Any]] | None:
    """The class and parameters that state a case, if scikit-learn has them."""
    rows, strength = data.shape[0], case.l1 + case.l2
    if case.loss == "poisson":
        return None if case.l1 else ("PoissonRegressor", {"alpha": case.l2})
    if case.loss == "squared":
        if not case.l1:
            return "Ridge", {"alpha": rows * case.l2}
        return "ElasticNet", {"alpha": strength, "l1_ratio": case.l1 / strength}
    return "LogisticRegression", {"C": 1 / (rows * strength), "l1_ratio": case.l1 / strength}


def measure(
    case: Case, data: Data, X: Array, model: Any, limit: float, repeats: int
) -> Iterator[Record]:
    time.sleep(SETTLE)
    yield {"limit": limit, "deadline": max(limit, repeats)}  # Each repeat is under a second.
    seconds = best_of(repeats, lambda: timed(lambda: model.fit(X, data.y))[0])
    yield {"seconds": seconds}
    weights = np.asarray(model.coef_, dtype=np.float64)
    yield {"objective": objective(case, data, weights, model.intercept_)}


def main(args: argparse.Namespace) -> None:
    results = Results(args.results, "estimators")
    for case, data in loaded(chosen(args), lambda case: not case.l1_max):
        if not (statement := stated(case, data)):
            continue
        kind, parameters = statement
        matrices = {case.name: data.X}
        if "embedded" in case.source:
            matrices[f"{case.name}-float32"] = data.X.astype(np.float32)
        for key, X in matrices.items():
            results.open(key, case.definition())
            for name, module in MODULES.items():
                make = getattr(importlib.import_module(module), kind)
                model = make(**parameters, fit_intercept=case.intercept)
                if name == "sklearn" and kind == "LogisticRegression" and case.l1:
                    # Its default solver takes no l1 term.
                    binary = case.loss == "logistic" and not case.l2
                    model.set_params(solver="liblinear" if binary else "saga")
                entry = in_child(
                    partial(measure, case, data, X, model, args.patience, args.repeats)
                )
                results.add(key, name, entry)
            results.save(key)
