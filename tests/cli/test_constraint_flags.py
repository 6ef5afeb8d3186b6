import numpy as np
import pytest
from programs import DIABETES, coefficients, grnm, load, report, write_numbers


@pytest.fixture
def fit(tmp_path):
    """Fits w to (3, 1, 5) with these flags, and with `rows` in the file that follows them."""
    data, model, file = (tmp_path / name for name in ("data", "model.json", "rows"))
    data.write_text("3 1:1\n1 2:1\n5 3:1\n")

    def run(*flags, rows=None, **options):
        if rows:
            file.write_text(rows)
        command = ["fit", data, "--loss", "squared", "--no-intercept", "-o", model, *flags]
        command += [file] if rows else []
        if options.get("exit") in (1, 2):
            return grnm(*command, **options).stderr
        return report(*command, **options) | {"w": coefficients(model, 3)[0].tolist()}

    return run


def test_labels_are_the_limits_of_equalities(fit):
    result = fit("--constraints", rows="12 1:1 2:1 3:1\n")
    assert result["w"] == pytest.approx([4, 2, 6])
    assert result["multipliers"] == pytest.approx([-1 / 3])
    assert result["infeasibility"] < 1e-12


def test_limits_in_flags(fit, tmp_path):
    rising = "0 1:-1 2:1\n0 2:-1 3:1\n"
    assert fit("--constraint-lower", 0, "--constraints", rows=rising)["w"] == pytest.approx(
        [2, 2, 5]
    )
    upper = write_numbers(tmp_path / "upper", [np.inf, 2])
    result = fit("--constraint-upper", upper, "--constraints", rows=rising)
    assert result["w"] == pytest.approx([3, 2, 4])


def test_inconsistent_rows_stop_short(fit):
    assert fit("--constraints", rows="1 1:1\n2 1:1\n", exit=3)["status"] == "infeasible"


def test_differences_by_order_or_from_a_file(fit):
    assert fit("--difference-l1", 9, "--differences", 2)["w"] == pytest.approx([2, 3, 4])
    result = fit("--difference-l1", 9, "--differences", rows="0 1:1 3:-1\n")
    assert result["w"] == pytest.approx([4, 1, 4])


def test_mistakes_are_named(fit):
    assert "feature 4 is not in the data" in fit("--constraints", rows="1 4:1\n", exit=1)
    assert "go together" in fit("--differences", 1, exit=2)
    assert "need --constraints" in fit("--constraint-lower", 1, exit=2)


def test_quantile(tmp_path):
    model = tmp_path / "model.json"
    grnm("fit", DIABETES, "--loss", "quantile", "--quantile", 0.9, "-o", model)
    (X, y), (w, b) = load(DIABETES), coefficients(model, 10)
    assert np.mean(y < X @ w + b - 1e-4) <= 0.9 <= np.mean(y <= X @ w + b + 1e-4)


def test_rows_with_limits_in_flags_need_no_label(fit):
    limits = ["--constraint-lower", 12, "--constraint-upper", 12]
    assert fit(*limits, "--constraints", rows="1:1 2:1 3:1\n")["w"] == pytest.approx([4, 2, 6])


def test_a_term_that_is_taken_for_a_label_is_warned_of(tmp_path):
    (tmp_path / "rows").write_text("3:1 1:1 2:1\n")
    assert "rows: " in grnm("fit", DIABETES, "--constraints", tmp_path / "rows").stderr


def test_features_that_do_not_occur_count_however_they_are_stored(tmp_path):
    def objective(far, differences):
        flags = ["--loss", "squared", "--no-intercept", "--l1", 0.1, "--difference-l1", 1]
        rows = f"5 1:1\n5 {far}:1\n"
        return report("fit", "-", *flags, "--differences", differences, input=rows)["objective"]

    (tmp_path / "rows").write_text("0 1:1 7:-1\n")
    near, far = (objective(far, tmp_path / "rows") for far in (100, 2**40))
    assert far == pytest.approx(near, rel=1e-7)
    flags = ["--differences", 1, "--difference-l1", 1, "--max-iter", 0]
    chain = report("fit", "-", *flags, input=f"5 1:1\n4 {2**20 + 1}:1\n", exit=3)
    assert chain["features"] == 2**20 + 1
    assert "every feature" in grnm("fit", "-", *flags, input=f"5 {2**40}:1\n", exit=1).stderr
