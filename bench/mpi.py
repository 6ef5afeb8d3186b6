#!/usr/bin/env python3
"""Measures grnm-mpi on 1 and 2 ranks of one thread, and rewrites the figures in docs/mpi.md.

    bench/mpi.py                    # generates a file of 2 GB in build/ the first time
    bench/mpi.py --gigabytes 0.1 --print

Needs NumPy and SciPy, for the generator, and an otherwise idle machine.
"""

import argparse
import json
import math
import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

SOURCE = Path(__file__).resolve().parents[1]
FEATURES = 1000
PER_ROW = 50
BYTES_PER_ROW = 510
FLAGS = ["--l1-rel", "0.01", "--threads", "1"]

# The cluster of the projection.
ROWS = 10**9
MACHINES = 64
LATENCY = 50e-6
BANDWIDTH = 1.25e9


@dataclass
class Run:
    seconds: float
    peak_bytes: int  # Of the largest rank.
    report: dict[str, Any]


def generate(file: Path, gigabytes: float) -> None:
    rows = math.ceil(gigabytes * 1e9 / BYTES_PER_ROW)
    sizes = [f"--rows={rows}", f"--features={FEATURES}", f"--per-row={PER_ROW}"]
    partial = file.with_suffix(".partial")
    script = SOURCE / "datasets/generate.py"
    subprocess.run([sys.executable, script, "tall", partial, *sizes], check=True)
    partial.rename(file)


def measure(program: Path, data: Path, ranks: int) -> Run:
    launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", str(ranks)]
    launcher += ["--mca", "pml", "ob1", "--mca", "btl", "self,vader"]
    launcher += ["--mca", "oob_tcp_if_include", "lo"]
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        job = subprocess.Popen([*launcher, program, "fit", data, *FLAGS, "--json"], stdout=output)
        _, status, usage = os.wait4(job.pid, 0)
        seconds = time.perf_counter() - start
        job.returncode = os.waitstatus_to_exitcode(status)
        if job.returncode != 0:
            sys.exit(f"grnm-mpi ended with status {job.returncode}")
        output.seek(0)
        return Run(seconds, usage.ru_maxrss * 1024, json.load(output))


def processor() -> str:
    found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{found[1] if found else 'unknown processor'}, {os.cpu_count()} cores"


def measured(data: Path, one: Run, two: Run, repeats: int) -> str:
    lines = [
        f"A generated file of {data.stat().st_size / 1e9:.2f} GB in the page cache:"
        f" {one.report['rows']:,} rows, {FEATURES} features, {PER_ROW} entries a row, logistic"
        f" loss, `{' '.join(FLAGS)}`. The best of {repeats} runs; {processor()}.",
        "",
        "| ranks | whole command | reading | solving | peak memory a rank | iterations"
        " | rounds | sent by a rank |",
        "|---|---|---|---|---|---|---|---|",
    ]
    for run in (one, two):
        report, seconds = run.report, run.report["seconds"]
        lines.append(
            f"| {report['ranks']} | {run.seconds:.2f} s | {seconds['read']:.2f} s"
            f" | {seconds['solve']:.2f} s | {run.peak_bytes / 1e6:.0f} MB | {report['iterations']}"
            f" | {report['rounds']} | {report['bytes_sent'] / 1e6:.2f} MB |"
        )
    difference = abs(two.report["objective"] / one.report["objective"] - 1)
    lines += [
        "",
        f"Two ranks are {one.seconds / two.seconds:.2f} times as fast as one, and each holds"
        f" {two.peak_bytes / one.peak_bytes:.0%} of the memory."
        f" The two objectives differ by {difference:.0e} of their value.",
    ]
    return "\n".join(lines)


def projected(two: Run) -> str:
    report = two.report
    growth = (ROWS / MACHINES) / (report["rows"] / 2)
    hops = 2 * math.ceil(math.log2(MACHINES))
    network = hops * (report["rounds"] * LATENCY + report["bytes_sent"] / BANDWIDTH)
    return "\n".join(
        [
            "| for each machine | projected |",
            "|---|---|",
            f"| rows | {ROWS // MACHINES:,} |",
            f"| memory | {growth * two.peak_bytes / 1e9:.0f} GB |",
            f"| reading, on one core | {growth * report['seconds']['read']:.0f} s |",
            f"| solving, on one core | {growth * report['seconds']['solve']:.0f} s |",
            f"| communication | {network:.2f} s |",
        ]
    )


def rewrite(page: Path, blocks: dict[str, str]) -> None:
    text = page.read_text()
    for name, block in blocks.items():
        begin, end = f"<!-- {name} -->\n", f"<!-- /{name} -->"
        text = text[: text.index(begin)] + begin + block + "\n" + text[text.index(end) :]
    page.write_text(text)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--program", type=Path, default=SOURCE / "build/release/grnm-mpi")
    parser.add_argument("--gigabytes", type=float, default=2.0)
    parser.add_argument("--folder", type=Path, default=SOURCE / "build", help="keeps the data")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--print", action="store_true", help="leave docs/mpi.md as it is")
    args = parser.parse_args()

    data = args.folder / f"mpi-{args.gigabytes:g}GB.svm"
    if not data.exists():
        generate(data, args.gigabytes)
    # In turns, so that a slow spell of the machine falls on both alike.
    pairs = [[measure(args.program, data, ranks) for ranks in (1, 2)] for _ in range(args.repeats)]
    one, two = (min(runs, key=lambda run: run.seconds) for runs in zip(*pairs, strict=True))
    blocks = {"measured": measured(data, one, two, args.repeats), "projected": projected(two)}
    print("\n\n".join(blocks.values()))
    if not args.print:
        rewrite(SOURCE / "docs/mpi.md", blocks)


if __name__ == "__main__":
    main()
