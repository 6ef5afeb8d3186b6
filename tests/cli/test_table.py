import csv

import numpy as np
import pytest
import statsmodels.api as sm
from programs import DIABETES, HEART, grnm, report
from sklearn.datasets import load_svmlight_file


def design_of(file):
    X, y = load_svmlight_file(file)
    return sm.add_constant(X.toarray(), prepend=False), y


def test_the_table_and_the_covariance_are_those_of_statsmodels(tmp_path):
    design, y = design_of(DIABETES)
    expected = sm.OLS(y, design).fit(use_t=False)
    model, table, covariance = (tmp_path / name for name in ("model", "table", "covariance"))
    grnm("fit", DIABETES, "--loss", "squared", "-o", model)
    shown = grnm("table", model, DIABETES, "--coefficients", table, "--covariance", covariance)
    assert shown.stdout.splitlines()[-1].split()[:1] == ["(intercept)"]
    assert f"dispersion    {expected.scale:g}\n" in shown.stdout
    rows = list(csv.DictReader(table.read_text().splitlines()))
    found = [[float(row[name]) for name in ("std_error", "lower", "upper")] for row in rows]
    np.testing.assert_allclose(found, np.column_stack([expected.bse, expected.conf_int()]), 1e-6)
    np.testing.assert_allclose(np.loadtxt(covariance, delimiter=","), expected.cov_params(), 1e-6)


@pytest.mark.parametrize("kind", ["robust", "clustered"])
def test_sandwich_errors(kind, tmp_path):
    design, y = design_of(HEART)
    groups = np.arange(y.size) // (1 if kind == "robust" else 9)
    np.savetxt(tmp_path / "clusters", groups)
    options = {"groups": groups, "use_correction": False}
    expected = sm.Logit(y > 0, design).fit(disp=False, cov_type="cluster", cov_kwds=options)
    grnm("fit", HEART, "--tol", 1e-12, "-o", tmp_path / "model")
    flags = ["--kind", kind] if kind == "robust" else ["--clusters", tmp_path / "clusters"]
    found = report("table", tmp_path / "model", HEART, *flags)
    assert found["kind"] == kind
    np.testing.assert_allclose([row["std_error"] for row in found["weights"]], expected.bse, 1e-6)


def test_an_aliased_feature_is_named(tmp_path):
    (tmp_path / "data").write_text("1 0:1 1:2\n2.5 0:2 1:4\n2.5 0:3 1:6\n4.5 0:4 1:8\n")
    grnm("fit", tmp_path / "data", "-o", tmp_path / "model")
    found = report("table", tmp_path / "model", tmp_path / "data")
    assert found["aliased"] == ["x1"]
    assert [row["weight"] for row in found["weights"][:2]] == [pytest.approx(1.05), None]


def test_a_lasso_is_refused(tmp_path):
    grnm("fit", HEART, "--l1", 0.01, "-o", tmp_path / "model")
    assert "refit on its support" in grnm("table", tmp_path / "model", HEART, exit=1).stderr


def test_two_way_clusters_with_the_correction(tmp_path):
    design, y = design_of(DIABETES)
    ways = np.column_stack([np.arange(y.size) // 20, np.arange(y.size) % 30])
    files = [tmp_path / name for name in ("firms", "years")]
    for file, labels in zip(files, ways.T, strict=True):
        np.savetxt(file, labels)
    expected = sm.OLS(y, design).fit(use_t=True, cov_type="cluster", cov_kwds={"groups": ways})
    grnm("fit", DIABETES, "--loss", "squared", "-o", tmp_path / "model")
    flags = "--clusters", f"{files[0]},{files[1]}", "--correction"
    found = report("table", tmp_path / "model", DIABETES, *flags)
    np.testing.assert_allclose([row["p"] for row in found["weights"]], expected.pvalues, 1e-5)
    assert found["log_likelihood"] == pytest.approx(expected.llf)


def test_separated_rows_are_listed(tmp_path):
    (tmp_path / "data").write_text("0 1:1\n0 1:1 2:1\n2 2:1\n1\n4 2:1\n")
    found = report("fit", tmp_path / "data", "--loss", "poisson", "--separated", "drop")
    assert (found["status"], found["dropped_rows"]) == ("converged", [0, 1])
