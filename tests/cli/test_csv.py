"""CSV on the command line. tests/io/tables.cpp has the dialects and the refusals."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from programs import HEART, grnm, read_model, report

RANDOM = np.random.default_rng(0)
ROWS = 120
CLAIMS = pd.DataFrame(
    {
        "id": range(ROWS),
        "age": RANDOM.normal(size=ROWS),
        "band": RANDOM.choice(["low", "mid", "high"], ROWS),
        "zip": RANDOM.choice([9, 10, 300], ROWS),
        "years": RANDOM.uniform(0.2, 1, ROWS),
        "claims": RANDOM.poisson(2, ROWS),
    }
)
COLUMNS = ["--target", "claims", "--categorical", "zip", "--drop", "id", "--loss", "poisson"]
EXPOSURE = ["--exposure", "col:years"]


@pytest.fixture
def claims(tmp_path):
    CLAIMS.to_csv(tmp_path / "claims.csv", index=False)
    return tmp_path / "claims.csv"


def weights_of(model):
    return {row["name"]: row["weight"] for row in report("show", model)["weights"]}


def test_a_rating_model_is_that_of_statsmodels(claims, tmp_path):
    model, baselines = tmp_path / "model.json", ["--baseline", "band=high,zip=9"]
    grnm("fit", claims, *COLUMNS, *EXPOSURE, *baselines, "--tol", 1e-12, "-o", model)
    expected = sm.GLM.from_formula(
        "claims ~ band + C(zip) + age", CLAIMS, family=sm.families.Poisson(), exposure=CLAIMS.years
    ).fit(tol=1e-12)
    names = ["(intercept)", "band[low]", "band[mid]", "zip[10]", "zip[300]", "age"]
    table = report("table", model, claims, *EXPOSURE)
    rows = {row["name"]: row for row in table["weights"]}
    assert table["excluded"] == ["band[high]", "zip[9]"]
    np.testing.assert_allclose([rows[name]["weight"] for name in names], expected.params, 1e-6)
    np.testing.assert_allclose([rows[name]["std_error"] for name in names], expected.bse, 1e-6)
    chosen = report("table", model, claims, *EXPOSURE, "--columns", "zip,age")["weights"]
    assert [row["name"] for row in chosen] == ["zip[9]", "zip[10]", "zip[300]", "age"]

    new = CLAIMS.drop(columns="claims").iloc[:, ::-1].to_csv(sep=";", decimal=",")
    (tmp_path / "new").write_bytes(gzip.compress(new.encode("utf-16")))
    for source, given in [(tmp_path / "new", None), ("-", new)]:
        predicted = grnm("predict", model, source, *EXPOSURE, input=given).stdout
        np.testing.assert_allclose(np.loadtxt(io.StringIO(predicted)), expected.mu, 1e-6)
    assert "rmse" in report("predict", model, claims)  # It finds the target, and needs no flag.


def test_options_by_name_are_those_by_position(claims, tmp_path):
    def fitted(*flags):
        order = ["--levels", "band=low,mid,high"]
        grnm("fit", claims, *COLUMNS, *EXPOSURE, *order, "--l2", 0.1, *flags, "-o", tmp_path / "m")
        return weights_of(tmp_path / "m")

    def file(text):
        (tmp_path / "side").write_text(text)
        return tmp_path / "side"

    def lines(*numbers):
        return file("".join(f"{number}\n" for number in numbers))

    assert fitted("--penalty-factors", "band=2,band[mid]=0") == fitted(
        "--penalty-factors", lines(1, 2, 0, 2, 1, 1, 1)
    )
    assert fitted("--lower", "age=0.5", "--lower", "zip=0") == fitted(
        "--lower", lines(0.5, *["-inf"] * 3, 0, 0, 0)
    )
    groups = ["--group-l1", 0.02, "--groups"]
    assert fitted(*groups, "age=a,zip=a") == fitted(*groups, lines(0, 1, 1, 1, 0, 0, 0))
    assert fitted(*groups[:2]) == fitted(*groups, lines(0, 1, 1, 1, 2, 2, 2))
    fused = ["--difference-l1", 0.01, "--differences"]
    assert fitted(*fused, "band=2") == fitted(*fused, file("0 2:1 3:-2 4:1\n"))
    falling = ["--constraints", file("0 2:1 3:-1\n0 3:1 4:-1\n"), "--constraint-lower", 0]
    assert fitted("--monotone", "band=-1") == fitted(*falling)


@pytest.mark.parametrize(
    ("flags", "exit", "cause"),
    [
        (["--upper", "agee=1"], 2, "the nearest is 'age'"),
        (["--baseline", "band=Low"], 2, "the nearest is 'low'"),
        (["--differences", "age=1", "--difference-l1", 1], 2, "has no levels"),
        (["--weights", "col:year"], 1, "the nearest is 'years'"),
        (["--monotone", "band=1", "--l2", 1], 0, "in the order high, low, mid"),
    ],
)
def test_names_that_do_not_fit_are_explained(claims, flags, exit, cause):
    assert cause in grnm("fit", claims, *COLUMNS, *flags, exit=exit).stderr


def test_a_table_needs_a_target_and_a_model_with_names(claims, tmp_path):
    assert "naming its target" in grnm("fit", claims, exit=1).stderr
    assert "--target" in grnm("fit", claims, "--drop", "id", exit=2).stderr
    grnm("fit", HEART, "-o", tmp_path / "model")
    assert "no names" in grnm("predict", tmp_path / "model", claims, *EXPOSURE, exit=1).stderr


def test_folds_and_strata_come_from_columns(claims, tmp_path):
    (tmp_path / "bands").write_text("\n".join(CLAIMS.band))
    for command, flag, own, key in [
        ("cv", "--fold-of-row", ["--count", 3], "mean"),
        ("fit", "--strata", ["--loss", "cox"], "objective"),
    ]:
        words = [command, claims, "--target", "years", *own, flag]
        by_file = report(*words, tmp_path / "bands", "--drop", "band")
        assert report(*words, "col:band")[key] == by_file[key]


def test_a_level_that_looks_like_a_formula_stays_text(tmp_path):
    data, model, weights = tmp_path / "data.csv", tmp_path / "model", tmp_path / "weights.csv"
    data.write_text('=x,y\n=1+1,=A1\n@b,"+c,d"\nplain,word\n')
    fit = [data, "--target", "y", "--loss", "multinomial", "--l2", 0.01, "-o", model]
    for command in (["path", *fit, "--count", 2], ["show", model], ["table", model, data]):
        grnm(*command, "--coefficients", weights)
        cells = [cell for row in csv.reader(weights.read_text().splitlines()) for cell in row]
        assert {"'=x[=1+1]", "'=A1", "'+c,d"} <= set(cells)
        assert not any(cell.startswith(("=", "+", "@")) for cell in cells)
        grnm("fit", *fit)
    assert grnm("predict", model, data).stdout == '"\'=A1"\n"\'+c,d"\nword\n'
    assert read_model(model)["class_names"] == ["+c,d", "=A1", "word"]
