"""Runs every step of the benchmark at toy size. Nothing here asserts a time."""

import argparse
import json
import os
import re
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from programs import generate
from sklearn import linear_model
from sklearn.datasets import dump_svmlight_file

ROOT = Path(__file__).resolve().parents[2]
sys.path.append(str(ROOT / "bench"))

from harness import ablation, cases, judge, losses, tables, timing, turns  # noqa: E402

OURS = ["grnm", "ista", "fista", "cd", "prox-newton", "admm", "saga"]


def pages(folder):
    return (folder / "page.md").read_text() + (folder / "page-cases.md").read_text()


def bench(folder, *words):
    program = Path(os.environ["GRNM_BUILD_DIR"]) / "grnm"
    places = ["--results", folder, "--page", folder / "page.md", "--program", program]
    command = [sys.executable, "-B", ROOT / "bench" / "run.py", *words, *places]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_every_step_runs_and_fills_the_page(tmp_path):
    (tmp_path / "page.md").write_text((ROOT / "docs" / "benchmarks.md").read_text())
    solvers = ",".join([*OURS, "sklearn", "glmnet"])
    toy = ["--count=5", "--entries=1e4", "--cutoff=1e6", "--peer-cap=1e6", "--cap=1e6"]
    done = bench(tmp_path, "all", "heart-l2", "diabetes-lasso", f"--solvers={solvers}", *toy)
    assert done.returncode == 0, done.stderr
    results = {file.stem: json.loads(file.read_text()) for file in tmp_path.glob("*.json")}
    assert set(results) == {"race", "path", "estimators", "cv", "command", "scaling", "linear"}
    page = pages(tmp_path)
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


def test_saga_and_a_specialist_of_each_family_run_at_toy_size(tmp_path):
    picks = ["stars", "shops-ols", "series-isotonic", "tall-quantile", "clicks-l2"]
    for words in (
        ["specialists", *picks, "--scale=0.002", "--solvers=grnm,sklearn,scipy"],
        ["saga", "heart-l2", generate("tall", tmp_path / "tall.svm", 300, 100)],
        ["report"],
    ):
        done = bench(tmp_path, *words)
        assert done.returncode == 0, done.stderr
    results = json.loads((tmp_path / "specialists.json").read_text())
    results |= json.loads((tmp_path / "saga.json").read_text())
    assert set(results) == {*picks, "tall.svm-l1", "tall.svm-l2"}  # The other is dense.
    for name, case in results.items():
        assert f"| {name} |" in pages(tmp_path)
        assert all("seconds" in entry for entry in case["entrants"].values()), case
    assert set(results["series-isotonic"]["entrants"]) == {"grnm", "scipy"}


def test_a_loss_of_ones_own_is_timed_beside_the_built_in_one():
    script = [sys.executable, "-B", ROOT / "bench" / "own_loss.py", "heart-l2", "--suite=shipped"]
    table = subprocess.check_output([*script, "--build", os.environ["GRNM_BUILD_DIR"]], text=True)
    assert [line.split()[0] for line in table.splitlines()] == [
        "case",
        "heart-l2",
        "geometric",
        "worst",
    ]


def small_case(loss, folder):
    """A ridge problem in a file, and scikit-learn's answer."""
    rng, l2 = np.random.default_rng(0), 0.01
    X = rng.standard_normal((60, 4))
    y = rng.poisson(np.exp(X[:, 0] / 2)).clip(0, 1 if loss == "logistic" else 3)
    dump_svmlight_file(X, y, str(folder / "small.svm"), zero_based=False)
    make = {
        "squared": partial(linear_model.Ridge, 60 * l2),
        "poisson": partial(linear_model.PoissonRegressor, alpha=l2, solver="newton-cholesky"),
    }.get(loss, partial(linear_model.LogisticRegression, C=1 / (60 * l2), solver="newton-cg"))
    case = cases.Case("small", "toy", "small.svm", loss, 0, l2, True, (folder,))
    return case, make(tol=1e-12).fit(X, y)


@pytest.mark.parametrize("loss", ["lasso", *losses.LOSSES])
def test_the_judge_agrees_with_scikit_learn(loss, tmp_path):
    if loss == "lasso":
        case = next(c for c in cases.read_suite("shipped", []) if c.name == "diabetes-lasso")
        data = case.load()
        model = linear_model.Lasso(case.l1, tol=1e-14, max_iter=10**6).fit(data.X, data.y)
    else:
        case, model = small_case(loss, tmp_path)
        data = case.load()
    w, b = model.coef_, model.intercept_
    best = judge.objective(case, data, w, b)
    assert judge.lower_bound(case, data, w, b) == pytest.approx(best, rel=1e-9)
    assert -np.inf < judge.lower_bound(case, data, 1.1 * w, b) < best
    accepts = judge.judge(replace(case, optima=(best,)), data)
    assert accepts(w, b)
    assert not accepts(1.01 * w, b)
    assert not accepts(np.nan * w, b)


def test_a_suite_of_paths_counts_and_classes_is_raced_on_data_in_another_folder(tmp_path):
    (tmp_path / "data").mkdir()
    small_case("poisson", tmp_path / "data")
    (tmp_path / "mine.tsv").write_text(
        "name family source loss l1 l1_max l2 intercept\n"
        "counts toy small.svm|scaled poisson 0  0.01 yes\n"
        "classes toy small.svm|embedded:6 multinomial 0  0.01 yes\n"
        "path toy small.svm squared 0.01 0.5 0 yes\n".replace(" ", "\t")
    )
    words = ["race", "--suite", tmp_path / "mine.tsv", "--solvers=grnm,sklearn,cd", "--cutoff=1e6"]
    assert "small.svm is not in" in bench(tmp_path, *words).stderr
    done = bench(tmp_path, *words, "--data", tmp_path / "data")
    assert done.returncode == 0, done.stderr
    results = json.loads((tmp_path / "race.json").read_text())
    for name in ("counts", "classes", "path"):
        assert ["seconds" in entry for entry in results[name]["entrants"].values()] == [True] * 3


def test_each_case_has_its_own_name_and_each_file_an_origin():
    every = [case for suite in ("first", "field") for case in cases.read_suite(suite, [])]
    names = [case.name for case in every + cases.read_suite("shipped", [])]
    assert len(set(names)) == len(names)
    listed = {row["file"] for row in cases.rows_of(ROOT / "bench" / "data.tsv")}
    used = {case.source.partition("|")[0] for case in every} - {"-"}
    for file in (ROOT / "bench" / "harness").glob("*/*.py"):
        used |= set(re.findall(r'"([\w.-]+\.(?:svm|csv))["|]', file.read_text()))
    assert used == listed


def test_a_listed_optimum_is_used_only_for_the_file_that_it_was_certified_on(tmp_path):
    def optima(folders):
        (case, _), *_ = cases.loaded(cases.read_suite("first", folders)[:1])
        return case.optima

    rows = (ROOT / "datasets" / "heart_scale.svm").read_text().splitlines()
    (tmp_path / "heart_scale.svm").write_text("\n".join(rows[1:]))
    assert len(optima([])) == 1
    assert optima([tmp_path]) == ()


def test_the_ladder_takes_the_loosest_tolerance_that_is_enough_and_remembers_it():
    settings = {"only": lambda: lambda tol: timing.Answer(-np.log10(tol), tol, 0)}
    first = timing.best_setting(settings, lambda tol, _: tol < 2e-5, 60, {}, 3)
    assert first["seconds"] == pytest.approx(5)
    again = timing.best_setting(settings, lambda tol, _: True, 60, first, 3)
    assert again["seconds"] == pytest.approx(5)


def test_a_run_past_its_limit_or_in_error_has_no_time():
    slow = timing.best_setting({"slow": lambda: lambda _: time.sleep(600)}, None, 0.01, {}, 3)
    assert (slow["limit"], "seconds" in slow) == (0.01, False)
    broken = timing.best_setting({"broken": lambda: lambda _: 1 / 0}, None, 60, {}, 3)
    assert "ZeroDivisionError" in broken["failure"]


def test_ratios_count_a_rival_at_its_limit_and_say_how_many_of_our_own_runs_missed():
    entrants = {"grnm": {"seconds": 2}, "a": {"limit": 6}, "b": {"failure": "no"}}
    assert tables.speed_up({"entrants": entrants}, ["a", "b"]) == 3
    assert tables.speed_up({"entrants": entrants}, ["b"]) is None
    cut_off = tables.speed_up({"entrants": entrants | {"grnm": {"limit": 12}}}, ["a"])
    failed = tables.speed_up({"entrants": entrants | {"grnm": {"failure": "no"}}}, ["a"])
    assert tables.ratio(cut_off) == "< 0.50"
    assert tables.mean([8, cut_off, failed]) == "2.00 (1 cut off, 1 failed)"
    assert tables.mean([2, 8, None]) == "4.00"


TUNING = """
struct Tuning {
  bool doubles = true;  ///< Halves the time.
  int size = 3;         ///< No device.
  bool hangs = true;    ///< Ends the fit.
  bool breaks = true;   ///< Avoids an error.
  bool idle = true;     ///< Does nothing.
};
struct Other {
  bool other = true;  ///< No device.
};
"""


def test_among_many_devices_one_slow_default_does_not_skew_the_ablation():
    few = {"default": {"seconds": 3}, "gains": {"seconds": 4}}
    many = few | {f"idle{k}": {"seconds": 2} for k in range(20)}
    assert tables.slowdown({"case": {"entrants": few}}, "gains") == "1.33"
    assert tables.slowdown({"case": {"entrants": many}}, "gains") == "2.00"


def test_the_ablation_turns_off_each_device_and_outlives_a_hang(tmp_path, monkeypatch):
    def timed(call):
        """Makes the real fit, and invents its time."""
        tuning = os.environ.pop("GRNM_TUNING")  # The library knows none of these switches.
        if tuning == "hangs=0":
            time.sleep(600)
        if tuning == "breaks=0":
            raise ValueError("broken")
        return 0.2 if tuning == "doubles=0" else 0.1, call()

    (tmp_path / "tuning.hpp").write_text(TUNING)
    monkeypatch.setattr(ablation, "HEADER", tmp_path / "tuning.hpp")
    monkeypatch.setattr(turns, "timed", timed)
    (tmp_path / "toy.tsv").write_text(
        "name family source loss l1 l2 intercept\n"
        "one tall -|tall:200,10,3 logistic 0.01 0 yes\n".replace(" ", "\t")
    )
    picks = {"suite": [str(tmp_path / "toy.tsv")], "data": [], "cases": [], "devices": None}
    ablation.main(argparse.Namespace(**picks, results=tmp_path, cap=10, repeats=2, patience=60))
    lines = tables.ablation(json.loads((tmp_path / "ablation.json").read_text())).splitlines()
    assert lines[0] == "| device off | toy: tall | **toy** |"
    assert lines[2:8] == [
        "| `doubles` | 2.00 | 2.00 |",
        "| `hangs` | > 10 | > 10 |",
        "| `breaks` | (1 failed) | (1 failed) |",
        "| `idle` | 1.00 | 1.00 |",
        "",
        "- `doubles`: Halves the time.",
    ]
