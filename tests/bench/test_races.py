"""`grnm bench` and `grnm.bench`, as a user runs them."""

import csv
import re
import shutil
import signal
import time
from xml.etree import ElementTree

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from programs import DIABETES, GRNM, HEART, PATIENCE, SOURCE, load, report, start
from programs import grnm as program

import grnm

SVG = "{http://www.w3.org/2000/svg}"


def rows_of(file):
    return list(csv.DictReader(file.read_text().splitlines()))


def texts_of(file):
    return [text.text for text in ElementTree.parse(file).iter(f"{SVG}text")]


def test_many_problems_give_curves_a_table_and_a_profile(tmp_path):
    (tmp_path / "mine.csv").write_text(
        "objective,seconds,solver,problem\n1e9,0.5,mine,diabetes.svm l1_rel=0.1\n"
    )
    solvers = ["newton", "newton:p=3:c1=1", "fista", "saga"]
    flags = ["--each", "--l1-rel", "0.1,0.01", "--solver", ",".join(solvers), "--repeats", 3]
    for flag, file in {"trace": "t.csv", "with": "mine.csv", "plot": "r", "profile": "p"}.items():
        flags += [f"--{flag}", tmp_path / file]
    problems = report("bench", HEART, DIABETES, *flags)["problems"]
    rows = rows_of(tmp_path / "t.csv")
    assert (
        ",".join(rows[0]) == "problem,solver,iteration,seconds,passes,objective,excess,gap,nonzeros"
    )
    cases = [(file, rel) for file in (HEART, DIABETES) for rel in (0.1, 0.01)]
    for problem, (file, rel) in zip(problems, cases, strict=True):
        assert problem["problem"] == f"{file.name} l1_rel={rel}"
        optimum = report("fit", file, "--l1-rel", rel, "--tol", 1e-12)["objective"]
        for run in problem["solvers"][:4]:
            own = [
                r for r in rows if (r["problem"], r["solver"]) == (problem["problem"], run["name"])
            ]
            assert [int(row["iteration"]) for row in own] == list(range(run["iterations"] + 1))
            excess = [float(row["objective"]) / optimum - 1 for row in own]
            assert [float(row["excess"]) for row in own] == pytest.approx(excess, abs=1e-9)
            first = next(row for row in own if float(row["excess"]) <= 1e-6)
            assert float(first["seconds"]) == run["finish_seconds"] == run["repeats"][1]
    assert [run["name"] for run in problems[2]["solvers"]] == [*solvers, "mine"]
    assert problems[2]["solvers"][-1]["finish_seconds"] is None

    axes = {"seconds", "passes over the data", "excess over the optimum", "relative duality gap"}
    assert {*axes, *solvers, "mine"} <= set(texts_of(tmp_path / "r"))
    assert {"share of the 4 problems", *solvers} <= set(texts_of(tmp_path / "p"))
    lines = list(ElementTree.parse(tmp_path / "r").iter(f"{SVG}polyline"))[:4]
    assert len({line.get("stroke-dasharray") for line in lines}) == 4


def test_a_penalty_of_zero_is_raced_as_it_is():
    X, y = load(DIABETES)
    result = report("bench", DIABETES, "--l1", 0, "--lower", 0, "--no-intercept", "--solver", "cd")
    assert result["l1"] == 0
    assert result["optimum"] == pytest.approx(scipy.optimize.nnls(X, y)[1] ** 2 / 2 / len(y))


def test_a_refusal_leaves_one_solver_out_and_the_step_goes_to_newton_alone():
    done = program("bench", HEART, "--group-l1", 0.01, "-p", 3, "--solver", "cd,newton,fista")
    assert "cd is left out: group_l1" in done.stderr
    assert len(re.findall(r"^(newton|fista) .* converged$", done.stdout, re.M)) == 2


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("solver,seconds\na,1\n", 'line 1: the heading needs one column "objective"'),
        ("solver,seconds,objective\na,1,2\na,-1,2\n", 'line 3: seconds is "-1"'),
        ("solver,seconds,objective\na,1\n", "line 2: it has 2 fields"),
        ("", "has no rows"),
    ],
)
def test_a_bad_file_of_curves_is_refused(text, complaint, tmp_path):
    (tmp_path / "c.csv").write_text(text)
    assert complaint in program("bench", HEART, "--with", tmp_path / "c.csv", exit=1).stderr


def test_a_bad_later_file_does_not_lose_the_races_before_it(tmp_path):
    (tmp_path / "bad.svm").write_text("1 x\n")
    other = shutil.copy(HEART, tmp_path)
    flags = ["--each", "--solver", "newton", "--trace", tmp_path / "t.csv"]
    assert "bad.svm" in program("bench", HEART, other, tmp_path / "bad.svm", *flags, exit=1).stderr
    assert {row["problem"] for row in rows_of(tmp_path / "t.csv")} == {str(HEART), other}


def test_an_interrupt_keeps_the_runs_so_far(tmp_path):
    solvers = "fista,newton:c1=1e12:max_iter=1e12:max_time=1000"
    process = start(GRNM, "bench", HEART, "--solver", solvers, "--trace", tmp_path / "t.csv")
    while process.poll() is None and cpu_seconds(process.pid) < 0.5:
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=PATIENCE)
    assert process.returncode == 3
    assert rows_of(tmp_path / "t.csv")[0]["solver"] == "fista"


def cpu_seconds(pid):
    """Of its main thread."""
    with open(f"/proc/{pid}/schedstat") as file:
        return int(file.read().split()[0]) / 1e9


def test_the_manuals_python_example(tmp_path, monkeypatch, capsys):
    page = (SOURCE / "docs" / "racing.md").read_text()
    code, output = re.findall(r"```python\n(.*?)```\n\n```text\n(.*?)```", page, re.S)[0]
    (tmp_path / "datasets").symlink_to(SOURCE / "datasets")
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out == output
    assert "gradient_descent" in texts_of(tmp_path / "profile.svg")


@pytest.mark.parametrize("kind", ["classes", "mostly empty columns"])
def test_a_python_solver_reports_weights_as_a_fit_has_them(kind):
    X, y = load(HEART)
    options = {"l1": 0.01}
    if kind == "classes":
        y, options["loss"] = y + (X[:, 0] > 0), "multinomial"
    else:
        X = sp.hstack([sp.csr_array((len(y), 3_000_000)), sp.csr_array(X)], format="csr")
    best = grnm.fit(X, y, **options)
    kept = []

    def copy(problem, report):
        assert (problem.loss, problem.l1) == (best.loss, 0.01)
        assert report(0 * best.coef)
        report(best.coef, best.intercept)
        kept.append(report)

    race = grnm.bench(X, y, solvers=["newton", ("mine", copy)], **options)
    first = np.log(len(set(y)))
    assert race["mine"].trace["objective"] == pytest.approx([first, best.objective], rel=1e-12)
    assert race["newton"].fit.objective == pytest.approx(best.objective)
    assert re.search(r"^mine .*\|", repr(race), re.M)
    with pytest.raises(grnm.Error, match="after its run"):
        kept[0](best.coef)


def test_what_a_python_solver_does_wrong_reaches_its_author():
    X, y = load(HEART)
    with pytest.raises(ZeroDivisionError):
        grnm.bench(X, y, l2=1, solvers=[lambda problem, report: 1 / 0])
    with pytest.raises(grnm.Error, match=r"shape \(3,\)"):
        grnm.bench(X, y, l2=1, solvers=[lambda problem, report: report(np.zeros(3))])
    with pytest.raises(grnm.OptionError, match="as a list"):
        grnm.bench(X, y, solvers="fista")
    race = grnm.bench(X, y, l2=1, solvers=[("nan", lambda _, report: report(np.nan * X[0]))])
    assert (race["nan"].status, race["nan"].finish_seconds) == ("numerical_error", None)


def test_runs_from_elsewhere_join_a_python_race(tmp_path):
    race = grnm.bench(*load(HEART), l2=1, solvers=["cd"])
    race.to_csv(tmp_path / "t.csv")
    race.add_curves(tmp_path / "t.csv")
    assert race["cd (outside)"].finish_seconds == race["cd"].finish_seconds
    with pytest.warns(UserWarning, match="below the optimum"):
        race.add("halved", [1, 2], [1, race.optimum / 2])
    assert race["halved"].trace["excess"][-1] == -0.5
