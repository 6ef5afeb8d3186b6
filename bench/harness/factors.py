"""CHOLMOD's numeric factor beside grnm's, as the program bench/factors measures them."""

import argparse
import subprocess
from pathlib import Path

from .results import Results


def main(args: argparse.Namespace) -> None:
    program = Path(args.program).parent / "bench" / "factors"
    if not program.is_file():
        raise SystemExit(f"{program} is not found: give the --program of a build with the tests")
    results = Results(args.results, "factors")
    results.open("factors", {})["text"] = subprocess.check_output([program], text=True).strip()
    results.add("factors", "grnm", {})
    results.write()
