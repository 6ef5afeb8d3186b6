"""Time and peak memory at two sizes of generated problems, and two threads against one."""

import argparse
import multiprocessing
from dataclasses import asdict
from pathlib import Path
from typing import Any

from generate import Problem

import grnm

from .results import Results
from .timing import Record, timed

L1_REL = 0.01


def problems(entries: float) -> dict[str, Problem]:
    """By what grows with the entries; with the features, the rows grow too."""
    features = round(entries / 10)
    clicks = Problem("clicks", round(entries / 30), max(round(entries / 20), 30), 30)
    return {
        "rows": Problem("tall", round(entries / 50), 1000, 50),
        "features": Problem("wide", round(entries / 100), features, 100),
        "clicks-l2": clicks,
        "clicks-l1": clicks,
    }


def memory(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(1024 * int(line.split()[1]) for line in lines if line.startswith(field))


def penalty(name: str, problem: Problem) -> dict[str, Any]:
    """A click log gets LIBLINEAR's cost of 0.1."""
    return {name[-2:]: 10 / problem.rows} if problem.kind == "clicks" else {"l1_rel": L1_REL}


def measure(
    problem: Problem, options: dict[str, Any], thread_counts: list[int], repeats: int
) -> dict[str, Record]:
    """The peak counts all that the process gained from before the matrix was made."""
    before = memory("VmRSS")
    X, y = problem.arrays()
    stored = X.data.nbytes + X.indices.nbytes + X.indptr.nbytes

    def once(threads: int) -> Record:
        seconds, fit = timed(lambda: grnm.fit(X, y, **options, threads=threads))
        if fit.status != "converged":
            return {"failure": fit.status}
        return {"seconds": seconds, "iterations": fit.iterations}

    # In turns, so that a slow spell of the machine falls on each count alike.
    rounds = [[once(threads) for threads in thread_counts] for _ in range(repeats)]
    sizes = {"stored": stored, "peak": memory("VmHWM") - before}
    return {
        f"threads={threads}": min(runs, key=lambda run: run.get("seconds", 0)) | sizes
        for threads, runs in zip(thread_counts, zip(*rounds, strict=True), strict=True)
    }


def main(args: argparse.Namespace) -> None:
    results = Results(args.results, "scaling")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for size, entries in (("small", args.entries / 10), ("large", args.entries)):
            for grows, problem in problems(entries).items():
                name = f"{grows}-{size}"
                if args.step == "scaling" and args.cases and grows not in args.cases:
                    continue
                results.open(name, asdict(problem))
                counts = [2, 1] if size == "large" else [2]
                words = problem, penalty(grows, problem), counts, args.repeats
                for entrant, entry in pool.apply(measure, words).items():
                    results.add(name, entrant, entry)
                results.save(name)
