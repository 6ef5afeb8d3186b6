import io
import shutil

import numpy as np
import pytest
from programs import DIABETES, HEART, coefficients, grnm, load, relabel, report, run, write_numbers
from scipy.special import expit
from sklearn.datasets import dump_svmlight_file
from sklearn.metrics import r2_score, roc_auc_score


def table(*arguments):
    return np.loadtxt(io.StringIO(grnm("predict", *arguments).stdout))


def fitted(data, model, *flags):
    """The model's scores on its own rows, and their labels."""
    grnm("fit", data, "--l1-rel", 0.02, "-o", model, *flags)
    X, y = load(data)
    w, b = coefficients(model, X.shape[1])
    return X @ w + b, y


def test_a_classifier_answers_in_the_files_own_labels(tmp_path):
    data, model = relabel(HEART, tmp_path / "data", lambda _, y: 3 + y), tmp_path / "model.json"
    z, y = fitted(data, model)
    assert grnm("predict", model, data).stdout.split() == ["4" if s > 0 else "2" for s in z]
    assert table(model, data, "--scores") == pytest.approx(z)
    assert table(model, data, "--probabilities") == pytest.approx(np.c_[expit(-z), expit(z)])
    metrics = report("predict", model, data)
    assert metrics["accuracy"] == pytest.approx(np.mean((z > 0) == (y == 4)))
    assert metrics["auc"] == pytest.approx(roc_auc_score(y, z))


def test_regression_with_offsets_into_a_file(tmp_path):
    model, output = tmp_path / "model.json", tmp_path / "predictions"
    z, y = fitted(DIABETES, model)
    offsets = write_numbers(tmp_path / "offsets", np.arange(442) / 100)
    z += np.loadtxt(offsets)
    metrics = report("predict", model, DIABETES, "--offsets", offsets, "-o", output)
    assert np.loadtxt(output) == pytest.approx(z, rel=1e-13)
    assert metrics["rmse"] == pytest.approx(np.sqrt(np.mean((z - y) ** 2)))
    assert metrics["r2"] == pytest.approx(r2_score(y, z))


def test_many_classes_have_a_column_each(tmp_path):
    data = relabel(DIABETES, tmp_path / "data", lambda _, y: 10 * int(y // 120))
    result = report("fit", data, "--loss", "multinomial", "--l1-rel", 0.1, "-o", tmp_path / "m")
    probabilities = table(tmp_path / "m", data, "--probabilities")
    assert len(result["intercept"]) == 3
    assert probabilities.sum(axis=1) == pytest.approx(np.ones(442))
    assert table(tmp_path / "m", data).tolist() == (10 * probabilities.argmax(axis=1)).tolist()


def test_placeholder_labels_do_not_stop_predictions(tmp_path):
    z, _ = fitted(HEART, tmp_path / "model.json")
    unlabelled = relabel(HEART, tmp_path / "data", lambda *_: 0)
    grnm("predict", tmp_path / "model.json", unlabelled, "-o", tmp_path / "predictions")
    assert np.loadtxt(tmp_path / "predictions").tolist() == np.sign(z).tolist()


@pytest.mark.skipif(not shutil.which("liblinear-predict"), reason="needs liblinear-tools")
def test_models_pass_to_and_from_liblinear(tmp_path):
    model, output = tmp_path / "model", tmp_path / "predictions"
    z, _ = fitted(HEART, model)
    grnm("fit", HEART, "--l1-rel", 0.02, "-o", model, "--model-format", "liblinear")
    run("liblinear-predict", HEART, model, output)
    assert np.loadtxt(output).tolist() == np.sign(z).tolist()

    run("liblinear-train", "-s", 0, "-B", 1, HEART, model)
    run("liblinear-predict", HEART, model, output)
    assert table(model, HEART).tolist() == np.loadtxt(output).tolist()


@pytest.mark.parametrize("order", [1, -1])
def test_rows_need_no_labels(order, tmp_path):
    model = tmp_path / "model.json"
    z, _ = fitted(HEART, model)
    rows = [" ".join(line.split()[1:][::order]) for line in HEART.read_text().splitlines()]
    (tmp_path / "bare").write_text("\n".join(rows))
    assert table(model, tmp_path / "bare", "--scores") == pytest.approx(z)
    assert "no labels" in grnm("predict", model, tmp_path / "bare", "--json", exit=1).stderr
    grnm("convert", tmp_path / "bare", tmp_path / "bare.npz", "--labels", "no")
    assert table(model, tmp_path / "bare.npz", "--scores") == pytest.approx(z)


def test_rows_that_do_not_suit_the_model_are_warned_of(tmp_path):
    model, offsets = (
        tmp_path / "model.json",
        write_numbers(tmp_path / "offsets", np.arange(270) / 270),
    )

    def warnings(data, *flags):
        return grnm("predict", model, data, "--json", *flags).stderr

    fitted(HEART, model)
    assert warnings(HEART) == ""
    assert "label" in warnings(relabel(HEART, tmp_path / "recoded", lambda _, y: int(y > 0)))
    dump_svmlight_file(*load(HEART), str(tmp_path / "shifted"), zero_based=True)
    assert "feature" in warnings(tmp_path / "shifted")
    fitted(HEART, model, "--offsets", offsets)
    assert "offsets" in warnings(HEART)
    assert warnings(HEART, "--offsets", offsets) == ""
