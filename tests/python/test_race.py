import csv
import json
import subprocess
import sys

import pytest

from reference import SHARED

SUITE = SHARED / "suite"


@pytest.mark.skipif(not SUITE.exists(), reason="the suite is not beside the checkout")
def test_the_race_reaches_every_optimum(tmp_path):
    flags = ["--solvers", "grnm", "--patience", "300", "--json", "times.json"]
    subprocess.run([sys.executable, "-B", SUITE / "race.py", *flags], cwd=tmp_path, check=True)
    times = json.loads((tmp_path / "times.json").read_text())
    cases = csv.DictReader((SUITE / "cases.tsv").read_text().splitlines(), delimiter="\t")
    assert [case["name"] for case in cases if not times[case["name"]]["grnm"]] == []
