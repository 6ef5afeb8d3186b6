#!/usr/bin/env python3
"""Times a loss of one's own beside the built-in one that it repeats, on the suites.

    bench/own_loss.py --data FOLDER [CASE...]

A logistic case stays as it is. A least-squares case gets the Huber loss, with a delta of half the
labels' standard deviation, and the same share of the largest l1. Each column is a ratio to the
built-in loss, called from the same language: the best time of repeated fits, and the peak memory.
"""

import argparse
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
from harness.cases import ROOT, Case, Data, chosen, loaded
from harness.ours import usual_layout
from harness.sources import Array
from harness.timing import timed

import grnm

COLUMNS = ("formula", "conjugate", "numpy", "memory")
REPEAT_FOR = 0.15  # Seconds.


class Result(NamedTuple):
    status: str
    objective: float
    iterations: int
    seconds: float
    peak: float = 0


def logistic(z: Array, y: Array) -> tuple[Array, Array, Array]:
    margin = y * z
    odds = np.exp(-np.abs(margin))
    share = 1 / (1 + odds)
    wrong = np.where(margin > 0, odds * share, share)
    return np.log1p(odds) - np.minimum(margin, 0), -y * wrong, odds * share * share


def huber(delta: float, z: Array, y: Array) -> tuple[Array, Array, Array]:
    residual = z - y
    slope = np.clip(residual, -delta, delta)
    return slope * (residual - slope / 2), slope, slope == residual


def posed(case: Case, data: Data) -> tuple[Array, dict[str, Any]]:
    """The labels, and the options with the built-in loss."""
    options = case.options(delta=1.0)
    if case.loss == "logistic":
        return np.where(data.y == data.y.max(), 1.0, -1.0), options
    options |= {"loss": "huber", "delta": data.y.std() / 2}
    largest = partial(grnm.largest_l1, data.X, data.y, intercept=case.intercept)
    options["l1"] *= largest(loss="huber", delta=options["delta"]) / largest(loss="squared")
    return data.y, options


def in_cpp(build: Path, X: Array, y: Array, options: dict[str, Any]) -> dict[str, Result]:
    dense = isinstance(X, np.ndarray)
    arrays = {
        "values": (X if dense else X.data, np.float64),
        "indices": ([] if dense else X.indices, np.int32),
        "offsets": ([] if dense else X.indptr, np.int64),
        "y": (y, np.float64),
        "l1": (options["l1"], np.float64),
    }
    if dense and X.flags.f_contiguous:
        arrays["values"] = (X.T, np.float64)
    layout = 2 + X.flags.f_contiguous if dense else ["csr", "csc"].index(X.format)
    words = [layout, X.shape[1], *map(options.get, ["loss", "delta", "l2"]), +options["intercept"]]
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, (array, kind) in arrays.items():
            np.asarray(array, kind).tofile(Path(folder) / name)
        for way in ("built-in", "formula", "conjugate"):
            command = [str(word) for word in (build / "bench/own_loss", folder, *words, way)]
            status, objective, steps, *cost = subprocess.check_output(command, text=True).split()
            results[way] = Result(status, float(objective), int(steps), *map(float, cost))
    return results


def in_python(X: Array, y: Array, options: dict[str, Any]) -> Result:
    is_path = np.ndim(options["l1"]) > 0
    solve: Callable[..., Any] = grnm.path if is_path else grnm.fit
    times: list[float] = []
    while sum(times) < REPEAT_FOR and len(times) < 20:
        seconds, result = timed(lambda: solve(X, y, **options, progress=False))
        times.append(seconds)
    fit = result.fits[-1] if is_path else result
    return Result(fit.status, fit.objective, fit.iterations, min(times))


def compare(build: Path, case: Case, data: Data) -> list[float]:
    X, (y, options) = usual_layout(case, data), posed(case, data)
    function = logistic if case.loss == "logistic" else partial(huber, options["delta"])
    results = in_cpp(build, X, y, options)
    results["numpy"] = in_python(X, y, options | {"loss": function})
    base, python = results["built-in"], in_python(X, y, options)
    ratios = [
        results["formula"].seconds / base.seconds,
        results["conjugate"].seconds / base.seconds,
        results["numpy"].seconds / python.seconds,
        results["conjugate"].peak / base.peak,
    ]
    misses = [
        f"{way}: {result.status} at {result.objective:.10g}"
        for way, result in results.items()
        if result.status != "converged" or abs(result.objective / base.objective - 1) > 2e-8
    ]
    steps = f"{base.iterations}/{results['formula'].iterations}"
    print(f"{case.name:<18}{options['loss']:<9}{base.seconds:9.4f}{steps:>8}", end="")
    print("".join(f"{ratio:10.2f}" for ratio in ratios), *misses, flush=True)
    return ratios


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="*", help="names or families; all by default")
    parser.add_argument("--suite", nargs="+", default=["first", "field"])
    parser.add_argument("--data", type=Path, action="append", default=[])
    parser.add_argument("--build", type=Path, default=ROOT / "build/release")
    args = parser.parse_args()
    print(f"{'case':<27}{'seconds':>9}{'steps':>8}" + "".join(f"{name:>10}" for name in COLUMNS))
    cases = loaded(chosen(args), lambda case: case.loss in ("logistic", "squared"))
    table = [compare(args.build, case, data) for case, data in cases]
    for label, summary in (("geometric mean", geometric_mean), ("worst", max)):
        print(
            f"{label:<44}" + "".join(f"{summary(ratios):10.2f}" for ratios in np.transpose(table))
        )


if __name__ == "__main__":
    main()
