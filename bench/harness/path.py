"""Time for a path down to 0.01 of the largest l1, with every point within 1e-6 of its optimum."""

import argparse
import importlib
from dataclasses import replace
from functools import partial

import numpy as np

import grnm

from . import glmnet as r
from .cases import Case, Data, largest_l1, loaded, path_cases
from .judge import certified, judge
from .ours import layouts
from .race import selected
from .results import Results, counted
from .sources import Array
from .timing import Answer, Run, Settings, best_setting, computed, timed

LEAST_PATH_LIMIT = 1.0  # Seconds.


def newton(case: Case, data: Data, l1s: Array) -> Settings:
    def prepare(X: Array) -> Run:
        def run(tol: float) -> Answer:
            options = case.options(l1=l1s, tol=tol)
            seconds, path = timed(lambda: grnm.path(X, data.y, **options))
            return Answer(seconds, path.coefs, path.intercepts)

        return run

    return {name: partial(prepare, X) for name, X in reversed(layouts(data).items())}


def glmnet(case: Case, data: Data, l1s: Array) -> Settings:
    return {"path": partial(r.prepare, replace(case, l1=1), data, l1s, len(l1s))}


def celer(case: Case, data: Data, l1s: Array) -> Settings:
    solve = partial(importlib.import_module("celer").celer_path, max_iter=200, prune=1)
    X, y = data.columns, data.y

    def lasso(tol: float) -> tuple[Array, Array]:
        if not case.intercept:
            return solve(X, y, "lasso", alphas=l1s, tol=tol)[1].T, 0 * l1s
        means = np.ravel(X.mean(axis=0))  # Centred as its own estimators do it.
        centre = {"X_offset": means, "X_scale": np.ones_like(means)} if data.sparse else {}
        centred = X if data.sparse else X - means
        w = solve(centred, y - y.mean(), "lasso", alphas=l1s, tol=tol, **centre)[1].T
        return w, y.mean() - w @ means

    def logistic(tol: float) -> tuple[Array, Array]:
        return solve(X, y, "logreg", alphas=len(y) * l1s, tol=tol, use_PN=True)[1].T, 0 * l1s

    def run(tol: float) -> Answer:
        seconds, answer = timed(lambda: (lasso if case.loss == "squared" else logistic)(tol))
        return Answer(seconds, *answer)

    return {} if case.loss == "logistic" and case.intercept else {"path": lambda: run}


ENTRANTS = {"grnm": newton, "glmnet": glmnet, "celer": celer}


def main(args: argparse.Namespace) -> None:
    names = selected(args, {name: name for name in ENTRANTS})
    results = Results(args.results, "path")
    for case, data in loaded(path_cases(args)):
        l1s = largest_l1(case, data) * np.geomspace(1, 0.01, args.count)
        record = results.open(case.name, case.definition() | {"l1": f"{args.count} values"})
        if "optima" not in record:
            try:
                record["optima"] = computed(partial(certified, case, data, list(l1s)))
            except ChildProcessError as error:
                print(f"{case.name} is not timed: {error}", flush=True)
                continue
        accepts = judge(case, data, list(l1s), record["optima"])
        for name in names:
            limit = args.patience
            if name != "grnm" and "grnm" in record["entrants"]:
                allowed = args.path_cutoff * counted(record["entrants"]["grnm"])
                limit = min(limit, max(allowed, LEAST_PATH_LIMIT))
            if settings := ENTRANTS[name](case, data, l1s):
                earlier = results.earlier(case.name, name, name)
                results.add(case.name, name, name, best_setting(settings, accepts, limit, earlier))
        results.save(case.name)
