"""One JSON file for each step. A run replaces the entries that it measures, and keeps the rest."""

import contextlib
import importlib.metadata
import json
import shutil
import subprocess
import sys
from datetime import date
from functools import cache
from pathlib import Path

import grnm

from .timing import CORES, MEMORY, Record

PACKAGES = "scipy scikit-learn liblinear-official liblinear-multicore celer skglm adelie glum"
PACKAGES += " clarabel osqp piqp pyfixest within-py rehline condat-tv"


def output_of(*command: str) -> str:
    if not shutil.which(command[0]):
        return ""
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()


@cache
def versions() -> dict[str, str]:
    """Of what is installed."""
    found = {"grnm": grnm.__version__}
    for name in PACKAGES.split():
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            found[name] = importlib.metadata.version(name)
    for name in ("glmnet", "quantreg"):
        found[name] = output_of("Rscript", "-e", f"cat(format(packageVersion('{name}')))")
    found["liblinear-tools"] = output_of("dpkg-query", "-Wf", "${Version}", "liblinear-tools")
    return {name: version for name, version in found.items() if version}


def hardware() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return f"{CORES} cores of {next(names, 'an unnamed processor')}, {MEMORY / 2**30:.0f} GiB"


def this_run() -> Record:
    words = [Path(word).name if "/" in word else word for word in sys.argv[1:]]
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

    def earlier(self, name: str, entrant: str, package: str) -> Record:
        """What is remembered of a peer, if its version is the same. grnm always starts afresh."""
        entry: Record = self.cases[name]["entrants"].get(entrant, {})
        same = entry.get("versions", {}).get(package) == versions().get(package)
        return entry if same and package != "grnm" else {}

    def add(self, name: str, entrant: str, package: str, entry: Record) -> None:
        used = {key: versions()[key] for key in (package,) if key in versions()}
        self.cases[name]["entrants"][entrant] = entry | this_run() | {"versions": used}

    def save(self, name: str) -> None:
        """Writes the file, a case to a line, and shows this case."""
        self.file.parent.mkdir(parents=True, exist_ok=True)
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in self.cases.items())
        draft = self.file.with_suffix(".part")
        draft.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        draft.replace(self.file)
        entrants = sorted(self.cases[name]["entrants"].items(), key=lambda item: counted(item[1]))
        cells = (
            f"{who} {cell(entry)} {entry.get('failure', '')}".strip() for who, entry in entrants
        )
        print(f"{name:16} ms ", " | ".join(cells), flush=True)
