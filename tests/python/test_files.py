"""Data files, model files and predictions."""

import gzip
import json
import pickle
import subprocess

import numpy as np
import pytest
from scipy import special
from sklearn import metrics

import grnm
from reference import HEART


@pytest.fixture
def write(tmp_path):
    def write(text, name="data.svm"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return write


def test_reads_what_scikit_learn_reads(heart, write):
    X, y = grnm.read_libsvm([str(HEART), write(gzip.compress(HEART.read_bytes()))])
    assert np.array_equal(X.toarray(), np.tile(heart[0].toarray(), (2, 1)))
    assert np.array_equal(y, np.tile(heart[1], 2))
    X.data *= 2  # The arrays are the caller's to change.
    assert X[0, 1] == 2 * heart[0][0, 1]


def test_width(write):
    file = write("\ufeff+1 qid:3 3:.5 1:2 # note\r\n\r\n-1\r\n")
    assert grnm.read_libsvm(file, n_features=4)[0].toarray().tolist() == [[2, 0, 0.5, 0], [0] * 4]
    with pytest.raises(grnm.Error, match="3 columns"):
        grnm.read_libsvm(file, n_features=2)


@pytest.mark.parametrize("bad", [b"1:0,5", b"1:nan", b"1:1 1:2", b"1:\xe9"])
def test_errors_name_file_and_line(write, bad):
    with pytest.raises(grnm.Error, match=r"data\.svm\D*3"):
        grnm.read_libsvm(write(b"1 1:1\n2 1:1\n1 " + bad + b"\n"))


def test_a_missing_file(tmp_path):
    for read in (grnm.read_libsvm, grnm.load_model):
        with pytest.raises(grnm.Error, match="absent"):
            read(tmp_path / "absent")


def test_the_readers_warnings_are_pythons(write):
    with pytest.warns(UserWarning, match=r"data\.svm"):
        assert grnm.read_libsvm(write("My data\n1 1:1\n2 1:3\n"))[1].size == 2


def test_sample_weights_are_not_lost_in_silence(write):
    file = write("1:0.5 1:1\n2:3 1:2\n")
    assert grnm.read_dataset(file).weights.tolist() == [0.5, 3]
    with pytest.warns(UserWarning, match="read_dataset"):
        grnm.read_libsvm(file)


def test_feature_zero_never_shifts_a_test_file(write, tmp_path):
    file = write("2 0:1\n3 1:1\n5 2:1\n")
    with pytest.warns(UserWarning, match="index 0"):
        assert np.array_equal(grnm.read_libsvm(file)[0].toarray(), np.eye(3))
    train, test = grnm.read_dataset(file), grnm.read_dataset(write("0 1:1 7:1\n", "test.svm"))
    fit = grnm.fit(train.X, train.y, features=train.features, intercept=False, l2=1 / 3)
    assert fit.coef == pytest.approx([1, 1.5, 2.5], 1e-3)
    fit.save(tmp_path / "model")
    for model in (fit, grnm.load_model(tmp_path / "model")):
        assert model.predict(test.X, features=test.features) == fit.coef[1]
        with pytest.raises(grnm.Error, match="features"):
            model.predict(test.X)


@pytest.mark.parametrize("index", [10**5, 2**31 + 5, 2**63 - 1])
def test_hashed_indices(write, index):
    X, y = grnm.read_libsvm(write(f"2 4:1\n6 {index}:1\n"))
    assert X.shape == (2, index)
    fit = grnm.fit(X, y, loss="squared", l1=0.5, intercept=False, tol=1e-14)
    assert fit.indices.tolist() == [4, index]
    assert fit.values == pytest.approx([1, 5])
    assert fit.predict(X) == pytest.approx([1, 5])


def test_predictions_and_metrics(heart):
    X, y = heart[0], heart[1] + 3
    fit = grnm.fit(X, y, l1=0.01)
    offsets = np.linspace(-1, 1, y.size)
    z = X @ fit.coef + fit.intercept
    assert fit.labels.tolist() == [2, 4]
    np.testing.assert_allclose(fit.scores(X, offsets=offsets), z + offsets, atol=1e-12)
    np.testing.assert_allclose(fit.probabilities(X), special.expit(np.column_stack([-z, z])))
    assert np.array_equal(fit.predict(X), np.where(z > 0, 4, 2))
    np.testing.assert_allclose(fit.scores(X[:, :5]), X[:, :5] @ fit.coef[:5] + fit.intercept)
    weights = offsets + 1
    found = fit.evaluate(X, y, weights=weights)
    assert found["auc"] == pytest.approx(metrics.roc_auc_score(y, z, sample_weight=weights))
    assert found["accuracy"] == pytest.approx(np.average(fit.predict(X) == y, weights=weights))


@pytest.mark.parametrize("loss", ["huber", "poisson", "logistic", "multinomial"])
def test_saved_and_pickled_models_are_the_same(heart, tmp_path, loss):
    X, y = heart[0], heart[1] + 1 + (loss != "logistic") * (np.arange(270) % 2)
    fit = grnm.fit(X, y, loss=loss, l1=0.01)
    fit.save(tmp_path / "model.json")
    assert np.array_equal(fit.values, fit.coef[..., fit.indices - 1])
    for copy in (grnm.load_model(tmp_path / "model.json"), pickle.loads(pickle.dumps(fit))):
        assert np.array_equal(copy.coef, fit.coef)
        assert np.array_equal(copy.predict(X), fit.predict(X))
        assert (repr(copy), copy.gap) == (repr(fit), fit.gap)


def test_models_are_shared_with_the_command_line(heart, program, tmp_path):
    X, y = heart
    ours, theirs = tmp_path / "ours.json", tmp_path / "theirs.json"
    fit = grnm.fit(X, y, l1=0.01)
    for format in ("grnm", "liblinear"):
        fit.save(ours, format=format)
        printed = subprocess.check_output([program, "predict", ours, HEART])
        assert np.array_equal(np.array(printed.split(), dtype=float), fit.predict(X))
    command = [program, "fit", HEART, "--l1", "0.01", "--json", "-o", theirs]
    assert json.loads(subprocess.check_output(command))["objective"] == pytest.approx(fit.objective)
    np.testing.assert_allclose(grnm.load_model(theirs).coef, fit.coef, atol=1e-6)


@pytest.mark.parametrize(("features", "width"), [(None, 5), ([1, 2, 4, 8, 16], 16), (range(5), 4)])
def test_a_liblinear_model_is_as_wide_as_the_data(features, width, tmp_path):
    X = np.random.default_rng(0).normal(size=(500, 5))
    fit = grnm.fit(X, np.sign(X[:, 1] + 1), l1=0.05, features=features)
    assert fit.indices.size == 1
    fit.save(tmp_path / "model.json")
    for model in (fit, grnm.load_model(tmp_path / "model.json")):
        model.save(tmp_path / "model", format="liblinear")
        header, weights = (tmp_path / "model").read_text().split("\nw\n")
        assert f"nr_feature {width}\n" in header
        expected = np.zeros(width + 1)
        expected[[fit.indices[0] - 1, width]] = fit.values[0], fit.intercept
        assert [float(word) for word in weights.split()] == expected.tolist()


@pytest.mark.filterwarnings("ignore:.*index 0")
@pytest.mark.parametrize(
    "text", ["1 1:2 3:4\n0 2:5\n", "1 0:2 3:4\n0 2:5\n", "1 7:2 3000000:4\n0 7:5\n"]
)
@pytest.mark.parametrize("width", [None, 3000002])
def test_reading_by_columns_gives_the_same_matrix(text, width, tmp_path):
    (file := tmp_path / "rows").write_text(text)
    for read in (
        lambda **o: grnm.read_libsvm(file, n_features=width, **o),
        lambda **o: grnm.read_dataset(file, **o),
    ):
        by_rows, by_columns = read()[0], read(layout="csc")[0]
        assert (by_rows.format, by_columns.format, by_columns.shape) == (
            "csr",
            "csc",
            by_rows.shape,
        )
        assert (by_rows != by_columns).nnz == 0
