"""Measures afresh what docs/benchmarks.md shows, part by part, and rewrites it after each."""

import argparse
import subprocess
import sys
import time

from .cases import ROOT
from .race import PEERS

RIVALS = "--rival --patience 20"
FILES = "a9a-l1 w8a-l2 mpg7-4 news20-l1 farmads-l1 imdb-lasso"

# The words of each part for run.py.
PARTS = {
    "first": f"race --suite first {RIVALS} --peer-cap 1000 --cutoff 1.1",
    "field": f"race --suite field {RIVALS} --peer-cap 20 --solvers grnm,{','.join(PEERS)}",
    "specialists": f"specialists {RIVALS} --peer-cap 10",
    "command": f"command {FILES} --suite first",
    "factors": "factors",
    "models": f"models {RIVALS} --peer-cap 10",
    "scaling": "scaling --entries 3e7 --repeats 1",
    "saga": "saga --suite first,field --patience 2",
}


def main(args: argparse.Namespace) -> None:
    if unknown := [name for name in args.cases if name not in PARTS]:
        raise SystemExit(f"there is no part {', '.join(unknown)}; there are {', '.join(PARTS)}")
    places = [("--data", folder) for folder in args.data] + [("--program", args.program)]
    places += [("--multicore", args.multicore)] if args.multicore else []
    places += [("--results", args.results), ("--page", args.page)]
    common = [str(word) for place in places for word in place]
    for name in args.cases or PARTS:
        start = time.monotonic()
        for words in (PARTS[name].split(), ["report"]):
            command = [sys.executable, str(ROOT / "bench" / "run.py"), *words, *common]
            if status := subprocess.run(command, check=False).returncode:
                raise SystemExit(f"{name} failed, with status {status}")
        print(f"{name} took {time.monotonic() - start:.0f} s", flush=True)
