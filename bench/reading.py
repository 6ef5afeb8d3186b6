#!/usr/bin/env python3
"""Times grnm.read_libsvm beside scikit-learn's load_svmlight_file, and measures peak memory.

    bench/reading.py                 a generated file of 500 MB
    bench/reading.py --growth        ten times the rows, and a row ten times as long; grnm alone
    bench/reading.py FILE...

Each read runs in a new process, on a file in the page cache. The best time is given.
"""

import argparse
import importlib
import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

GENERATE = Path(__file__).resolve().parents[1] / "datasets" / "generate.py"
GRNM = ("grnm", "read_libsvm")
PEER = ("sklearn.datasets", "load_svmlight_file")
ROWS_A_MEGABYTE = 905  # Of 100 entries, as generated here.


class Reading(NamedTuple):
    seconds: float
    peak_bytes: int
    stored_bytes: int
    entries: int


def read(module: str, function: str, file: Path) -> Reading:
    importlib.import_module("scipy.sparse")
    reader = getattr(importlib.import_module(module), function)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    start = time.perf_counter()
    X, y = reader(str(file))
    seconds = time.perf_counter() - start
    peak = 1024 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
    stored = sum(array.nbytes for array in (X.data, X.indices, X.indptr, y))
    return Reading(seconds, peak, stored, int((X.data != 0).sum()))


def best(reader: tuple[str, str], file: Path, repeats: int) -> Reading:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        return min(pool.apply(read, (*reader, file)) for _ in range(repeats))


def generated(folder: Path, megabytes: float, growth: bool) -> Iterator[Path]:
    shapes = [(round(megabytes * ROWS_A_MEGABYTE), 100)]
    if growth:
        shapes = [(9 * ROWS_A_MEGABYTE, 100), (90 * ROWS_A_MEGABYTE, 100), (1, 10**5), (1, 10**6)]
    for rows, per_row in shapes:
        file = folder / f"{rows} x {per_row}"
        size = [f"--rows={rows}", f"--per-row={per_row}", "--features=1e6"]
        subprocess.run([sys.executable, GENERATE, "wide", file, *size], check=True)
        yield file


def report(file: Path, repeats: int, peer_repeats: int) -> None:
    ours = best(GRNM, file, repeats)
    cells = [
        file.name,
        f"{file.stat().st_size / 1e6:.1f}",
        f"{ours.stored_bytes / 1e6:.1f}",
        f"{ours.peak_bytes / 1e6:.1f}",
        f"{ours.seconds:.3f}",
    ]
    if peer_repeats > 0:
        peer = best(PEER, file, peer_repeats)
        if peer.entries != ours.entries:
            sys.exit(f"{file}: grnm read {ours.entries} entries, and scikit-learn {peer.entries}")
        cells += [f"{peer.seconds:.3f}", f"{peer.seconds / ours.seconds:.1f}"]
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE")
    parser.add_argument("--megabytes", type=float, default=500)
    parser.add_argument("--growth", action="store_true")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--peer-repeats", type=int, default=1)
    args = parser.parse_args()

    peer_repeats = 0 if args.growth else args.peer_repeats
    heads = ["file", "text, MB", "matrix, MB", "peak, MB", "grnm, s"]
    heads += ["scikit-learn, s", "ratio"] if peer_repeats > 0 else []
    print("|", " | ".join(heads), "|\n|" + "---|" * len(heads))
    with tempfile.TemporaryDirectory() as folder:
        for file in args.files or generated(Path(folder), args.megabytes, args.growth):
            report(file, args.repeats, peer_repeats)


if __name__ == "__main__":
    main()
