"""Runs every step of the benchmark at toy size. Nothing here asserts a time."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from sklearn.linear_model import Lasso

ROOT = Path(__file__).resolve().parents[2]
sys.path += [str(ROOT / "bench"), str(ROOT / "datasets")]

from harness import cases, judge, tables, timing  # noqa: E402

OURS = ["grnm", "ista", "fista", "cd", "prox-newton", "admm"]


def bench(folder, *words):
    program = Path(os.environ["GRNM_BUILD_DIR"]) / "grnm"
    places = ["--results", folder, "--page", folder / "page.md", "--program", program]
    command = [sys.executable, "-B", ROOT / "bench" / "run.py", *words, *places]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_every_step_runs_and_fills_the_page(tmp_path):
    (tmp_path / "page.md").write_text((ROOT / "docs" / "benchmarks.md").read_text())
    solvers = ",".join([*OURS, "sklearn", "glmnet"])
    toy = ["--count=5", "--entries=1e4", "--cutoff=1e6", "--path-cutoff=1e6"]
    done = bench(tmp_path, "all", "heart-l2", "diabetes-lasso", f"--solvers={solvers}", *toy)
    assert done.returncode == 0, done.stderr
    results = {file.stem: json.loads(file.read_text()) for file in tmp_path.glob("*.json")}
    assert set(results) == {"race", "path", "cv", "command", "scaling"}
    page = (tmp_path / "page.md").read_text()
    for step in results.values():
        for name, case in step.items():
            assert f"| {name} |" in page
            assert all("seconds" in entry for entry in case["entrants"].values()), case
    assert set(results["race"]["heart-l2"]["entrants"]) == {*OURS, "sklearn"}
    assert str(tmp_path) not in page
    for plot in ("profile", "convergence"):
        assert "grnm" in "".join(
            ElementTree.parse(tmp_path / f"plots/{plot}.svg").getroot().itertext()
        )

    # A later run adds to the results, here from a user's own file.
    own = ROOT / "datasets" / "heart_scale.svm"
    assert bench(tmp_path, "race", own, "--solvers=grnm").returncode == 0
    merged = json.loads((tmp_path / "race.json").read_text())
    assert set(merged) - set(results["race"]) == {"heart_scale.svm-l1", "heart_scale.svm-l2"}
    assert merged["heart-l2"] == results["race"]["heart-l2"]


def test_the_judge_agrees_with_scikit_learn():
    table = cases.read_table(ROOT / "bench" / "cases.tsv", [ROOT / "datasets"])
    case = next(case for case in table if case.name == "diabetes-lasso")
    data = case.load()
    model = Lasso(case.l1, tol=1e-14, max_iter=10**6).fit(data.X, data.y)
    w, b = model.coef_, model.intercept_
    best = judge.objective(case, data, w, b)
    assert judge.lower_bound(case, data, w) == pytest.approx(best, rel=1e-9)
    assert judge.lower_bound(case, data, 1.1 * w) < best
    accepts = judge.judge(case, data, [case.l1], [best])
    assert accepts(w, b)
    assert not accepts(1.01 * w, b)
    assert not accepts(np.nan * w, b)


def test_the_ladder_takes_the_loosest_tolerance_that_is_enough_and_remembers_it():
    settings = {"only": lambda: lambda tol: timing.Answer(-np.log10(tol), tol, 0)}
    first = timing.best_setting(settings, lambda tol, _: tol < 2e-5, 60, {})
    assert first["seconds"] == pytest.approx(5)
    again = timing.best_setting(settings, lambda tol, _: True, 60, first)
    assert again["seconds"] == pytest.approx(5)


def test_a_run_past_its_limit_or_in_error_has_no_time():
    slow = timing.best_setting({"slow": lambda: lambda _: time.sleep(600)}, None, 0.01, {})
    assert (slow["limit"], "seconds" in slow) == (0.01, False)
    broken = timing.best_setting({"broken": lambda: lambda _: 1 / 0}, None, 60, {})
    assert "ZeroDivisionError" in broken["failure"]


def test_ratios_count_a_rival_at_its_limit_and_our_own_miss_as_zero():
    entrants = {"grnm": {"seconds": 2}, "a": {"limit": 6}, "b": {"failure": "no"}}
    assert tables.speed_up({"entrants": entrants}, ["a", "b"]) == 3
    assert tables.speed_up({"entrants": entrants}, ["b"]) is None
    assert tables.speed_up({"entrants": entrants | {"grnm": {"limit": 1}}}, ["a"]) == 0
    assert tables.mean([2, 8, None]) == "4.00"
