import io
import subprocess
import sys
from pathlib import Path

import generate
import numpy as np
import pytest
from generate import KINDS, LOSSES, Problem
from scipy.sparse.csgraph import connected_components
from sklearn.datasets import load_diabetes, load_svmlight_file


def text_of(problem):
    file = io.BytesIO()
    problem.write(file)
    return file.getvalue()


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("kind", KINDS)
def test_text_and_arrays_hold_the_same_bits(kind, loss, monkeypatch):
    monkeypatch.setattr(generate, "BLOCK_ENTRIES", 1000)
    problem = Problem(kind, rows=700, features=30_011, per_row=9, loss=loss)
    X, y = problem.arrays()
    read_X, read_y = load_svmlight_file(
        io.BytesIO(text_of(problem)), n_features=30_011, zero_based=False
    )
    assert X.has_canonical_format
    assert X.indices.dtype == np.int32
    assert X.count_nonzero() == 700 * problem.row_length
    assert (read_X != X).nnz == 0
    assert np.array_equal(read_y, y)


@pytest.mark.parametrize("kind", ["tall", "wide", "clicks"])
@pytest.mark.parametrize("features", [5, 6, 10_000_000])
def test_indices_stay_in_range(kind, features):
    problem = Problem(kind, rows=50, features=features, per_row=5)
    X, _ = load_svmlight_file(io.BytesIO(text_of(problem)), n_features=features, zero_based=False)
    assert np.array_equal(X.indices, problem.arrays()[0].indices)


def test_the_seed_decides():
    first, again, other = (text_of(Problem("wide", 50, 500, seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("kind", KINDS)
def test_targets_follow_the_weights(kind):
    problem = Problem(kind, rows=5000, features=2000, loss="squared")
    X, y = problem.arrays()
    assert np.std(y - X @ problem.weights) == pytest.approx(0.5, rel=0.05)
    assert np.std(y) > 1


def test_a_network_is_a_connected_grid():
    X, _ = Problem("network", rows=400, features=100).arrays()
    laplacian = X.T @ X
    assert connected_components(laplacian)[0] == 1
    assert laplacian.nnz == 100 + 2 * 180


def test_a_click_log_has_ones_and_mostly_rare_columns():
    X, _ = Problem("clicks", rows=5000, features=20_000).arrays()
    counts = X.getnnz(axis=0)
    assert set(X.data) == {1}
    assert np.median(counts[counts > 0]) <= 2
    assert counts.max() > 1000


def test_the_command_line():
    command = [sys.executable, generate.__file__, "tall", "-", "--rows", "1e2"]
    assert subprocess.check_output(command) == text_of(Problem("tall", 100, 1000))
    refused = subprocess.run([*command, "--features", "3"], capture_output=True, check=False)
    assert refused.returncode == 2
    assert b"entries a row <= features" in refused.stderr


def test_the_shipped_sets_are_whole():
    folder = Path(generate.__file__).parent
    X, y = load_svmlight_file(folder / "diabetes.svm")
    original_X, original_y = load_diabetes(return_X_y=True, scaled=False)
    assert np.array_equal(X.toarray(), original_X)
    assert np.array_equal(y, original_y)
    assert load_svmlight_file(folder / "heart_scale.svm")[0].shape == (270, 13)
