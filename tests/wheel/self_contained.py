"""Tests of an installed wheel that carries its libraries. scripts/check-wheel and the CI run
them; they need no other file."""

import bz2
import gzip
import importlib.metadata
import itertools
import lzma
import subprocess
import sys

import pytest

import grnm

# Each library works between the others' calls, so that every BLAS and OpenMP has its threads up.
TOGETHER = """
import numpy as np, scipy.linalg, sklearn.cluster, sklearn.linear_model, grnm
random = np.random.default_rng(0)
X = random.normal(size=(3000, 200))
y = X[:, :5].sum(axis=1) + random.normal(size=3000)
for solver in ["dense", "cholmod", "cg"]:
    ridge = scipy.linalg.solve(X.T @ X / 3000 + 0.1 * np.eye(200), X.T @ y / 3000, assume_a="pos")
    sklearn.cluster.KMeans(3, n_init=1, max_iter=3).fit(X)
    fit = grnm.fit(X, y, l2=0.1, intercept=False, linear_solver=solver, tol=1e-12, threads=2)
    assert fit.status == "converged"
    np.testing.assert_allclose(fit.coef, ridge, atol=1e-6)
theirs = sklearn.linear_model.Lasso(0.05, tol=1e-12).fit(X, y)
np.testing.assert_allclose(grnm.Lasso(0.05, tol=1e-12).fit(X, y).coef_, theirs.coef_, atol=1e-6)
"""

# The package imports NumPy itself, so here its library is loaded by hand, ahead of everything.
LIBRARY_FIRST = """
import ctypes, importlib.metadata
files = importlib.metadata.files("grnm-solver")
ctypes.CDLL(next(file.locate() for file in files if "libgrnm" in file.name))
"""
ORDERS = itertools.permutations(["grnm", "scipy.linalg", "sklearn.cluster"])


@pytest.mark.parametrize("start", [*(f"import {', '.join(o)}" for o in ORDERS), LIBRARY_FIRST])
def test_beside_numpy_scipy_and_scikit_learn(start):
    subprocess.run([sys.executable, "-c", start + TOGETHER], check=True, timeout=300)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
def test_files_are_read(pack, encoding, tmp_path):
    (tmp_path / "data").write_bytes(pack("1 1:2\n-1 2:3\n".encode(encoding)))
    X, y = grnm.read_libsvm(tmp_path / "data")
    assert X.toarray().tolist() == [[2, 0], [0, 3]]
    assert y.tolist() == [1, -1]


def test_the_libraries_come_with_their_licences():
    files = importlib.metadata.files("grnm-solver")
    libraries = " ".join(file.name for file in files if file.parts[0].endswith(".libs"))
    for name in ["cholmod", "openblas", "gomp"]:
        assert f"lib{name}" in libraries
    texts = "".join(file.read_text() for file in files if "licenses" in file.parts).lower()
    for words in ["gnu general public license", "cholmod", "openblas", "mozilla", "wenzel jakob"]:
        assert words in texts
    assert "GPL" in importlib.metadata.metadata("grnm-solver")["License-Expression"]
