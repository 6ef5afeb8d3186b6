"""One JSON file for each step. A run replaces the entries that it measures, and keeps the rest."""

import contextlib
import importlib.metadata
import json
import shutil
import subprocess
import sys
from datetime import date
from functools import cache
from itertools import pairwise
from pathlib import Path

import grnm

from .timing import CORES, MEMORY, Record

# The package of each entrant that does not bear its name. Any other name is one of grnm's.
PACKAGES = {
    "sklearn": "scikit-learn",
    "highs": "scikit-learn",
    "liblinear": "liblinear-official",
    "liblinear-mc": "liblinear-multicore",
    "liblinear-train": "liblinear-tools",
    "within": "within-py",
}
IN_PYTHON = "adelie celer clarabel condat-tv cyanure glum numpy osqp piqp prox-tv pyfixest rehline"
IN_PYTHON += " scipy skglm"
IN_R = ("fixest", "glmnet", "quantreg", "survival")
PACKAGES |= {name: name for name in (*IN_PYTHON.split(), *IN_R)}

# Options that say where things are on this machine, and nothing about the measurement.
PLACES = ("--data", "--multicore", "--program", "--results", "--page")


def output_of(*command: str) -> str:
    if not shutil.which(command[0]):
        return ""
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()


def package_of(entrant: str) -> str:
    return PACKAGES.get(entrant, "grnm")


@cache
def version_of(package: str) -> str:
    """Empty if it is not installed."""
    if package == "grnm":
        return grnm.__version__
    if package in IN_R:
        return output_of("Rscript", "-e", f"cat(format(packageVersion('{package}')))")
    if package == "liblinear-tools":
        return output_of("dpkg-query", "-Wf", "${Version}", package)
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        return importlib.metadata.version(package)
    return ""


def hardware() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return f"{CORES} cores of {next(names, 'an unnamed processor')}, {MEMORY / 2**30:.0f} GiB"


def this_run() -> Record:
    words = [
        Path(word).name if "/" in word else word
        for before, word in pairwise(sys.argv)
        if before not in PLACES and word.partition("=")[0] not in PLACES
    ]
    command = " ".join(["bench/run.py", *words])
    return {"command": command, "date": str(date.today()), "hardware": hardware()}


def cell(entry: Record) -> str:
    """An entrant's time in milliseconds."""
    if "failure" in entry and "seconds" not in entry:
        return "failed"
    ms = 1e3 * counted(entry)
    return ("" if "seconds" in entry else "> ") + (f"{ms:.3g}" if ms < 100 else f"{ms:.0f}")


def counted(entry: Record) -> float:
    """Its time, or the limit that it passed; infinite if it failed."""
    return float(entry["seconds"] if "seconds" in entry else entry.get("limit", "inf"))


class Results:
    def __init__(self, folder: Path, step: str) -> None:
        self.file = folder / f"{step}.json"
        self.cases: dict[str, Record] = {}
        if self.file.exists():
            self.cases = json.loads(self.file.read_text())

    def open(self, name: str, definition: Record) -> Record:
        """The case's record; a new one if the problem is not the one that was measured."""
        if self.cases.get(name, {}).get("definition") != definition:
            self.cases[name] = {"definition": definition, "entrants": {}}
        return self.cases[name]

    def earlier(self, name: str, entrant: str) -> Record:
        """What is remembered of a peer, if its version is the same. grnm always starts afresh."""
        entry: Record = self.cases[name]["entrants"].get(entrant, {})
        package = package_of(entrant)
        same = entry.get("versions", {}).get(package) == version_of(package)
        return entry if same and package != "grnm" else {}

    def add(self, name: str, entrant: str, entry: Record) -> None:
        used = {package_of(entrant): version_of(package_of(entrant))}
        self.cases[name]["entrants"][entrant] = entry | this_run() | {"versions": used}

    def write(self) -> None:
        """A case to a line."""
        self.file.parent.mkdir(parents=True, exist_ok=True)
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in self.cases.items())
        draft = self.file.with_suffix(".part")
        draft.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        draft.replace(self.file)

    def save(self, name: str) -> None:
        """Writes the file, and shows this case."""
        self.write()
        entrants = sorted(self.cases[name]["entrants"].items(), key=lambda item: counted(item[1]))
        cells = (
            f"{who} {cell(entry)} {entry.get('failure', '')}".strip() for who, entry in entrants
        )
        print(f"{name:20} ms ", " | ".join(cells), flush=True)
