"""Every way of holding a matrix gives one answer, and leaves the caller's arrays alone."""

import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn import linear_model

import grnm

RANDOM = np.random.default_rng(0)
DENSE = RANDOM.integers(-3, 4, (60, 8)) * (RANDOM.random((60, 8)) < 0.6) * 1.0
Y = np.round(DENSE @ RANDOM.normal(size=8) + RANDOM.normal(size=60))


def with_index_types(X, indices, offsets):
    X.indices, X.indptr = X.indices.astype(indices), X.indptr.astype(offsets)
    return X


def unsorted(X):
    for start, end in zip(X.indptr, X.indptr[1:], strict=False):
        X.indices[start:end] = X.indices[start:end][::-1]
        X.data[start:end] = X.data[start:end][::-1]
    return X


def with_stale_flag(X):
    assert X.has_canonical_format
    return unsorted(X)


def in_halves(X):
    return type(X)((X.data.repeat(2) / 2, X.indices.repeat(2), 2 * X.indptr), shape=X.shape)


def with_spare_room(X):
    X.data, X.indices = np.r_[X.data, 5.0], np.r_[X.indices, np.int32(0)]
    return X


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


FORMS = {
    "fortran": np.asfortranarray,
    "float32": lambda X: X.astype(np.float32),
    "int8": lambda X: X.astype(np.int8),
    "big-endian": lambda X: X.astype(">f8"),
    "unaligned": lambda X: np.frombuffer(b" " + X.tobytes(), offset=1).reshape(X.shape),
    "strided": lambda X: X.repeat(2, axis=1)[:, ::2],
    "reversed": lambda X: X[::-1].copy()[::-1],
    "read-only": read_only,
    "lists": np.ndarray.tolist,
    "masked, with nothing hidden": np.ma.array,
    "pandas": pd.DataFrame,
    "pandas of mixed types": lambda X: pd.DataFrame(X).astype({0: "Int64", 1: "float32"}),
    "csr": sparse.csr_matrix,
    "csc": sparse.csc_array,
    "coo": sparse.coo_array,
    "coo with duplicates": lambda X: in_halves(sparse.csr_matrix(X)).tocoo(),
    "lil": sparse.lil_matrix,
    "integer csr": lambda X: sparse.csr_array(X.astype(int)),
    "64-bit indices": lambda X: with_index_types(sparse.csr_array(X), np.int64, np.int64),
    "64-bit offsets": lambda X: with_index_types(sparse.csc_array(X), np.int32, np.int64),
    "unsorted csr": lambda X: unsorted(sparse.csr_matrix(X)),
    "unsorted float32 csc": lambda X: unsorted(sparse.csc_matrix(X, dtype=np.float32)),
    "unsorted, flagged as sorted": lambda X: with_stale_flag(sparse.csr_matrix(X)),
    "duplicates": lambda X: in_halves(sparse.csr_matrix(X)),
    "spare room": lambda X: with_spare_room(sparse.csr_matrix(X)),
}


def snapshot(X):
    return X.to_dict() if isinstance(X, pd.DataFrame) else pickle.dumps(X)


@pytest.mark.parametrize("form", FORMS)
def test_one_answer(form):
    centred = DENSE - DENSE.mean(axis=0)
    w = np.linalg.solve(centred.T @ centred / 60 + 0.1 * np.eye(8), centred.T @ Y / 60)
    X = FORMS[form](DENSE)
    before = snapshot(X)
    fit = grnm.fit(X, Y, l2=0.1, tol=1e-14)
    np.testing.assert_allclose(fit.coef, w, atol=1e-6)
    np.testing.assert_allclose(fit.predict(X), centred @ w + Y.mean(), atol=1e-5)
    assert snapshot(X) == before


@pytest.mark.parametrize("y", [Y.astype(int), list(Y), Y[:, None], pd.Series(Y), Y.repeat(2)[::2]])
def test_forms_of_y(y):
    assert grnm.fit(DENSE, y, l1=0.1).objective == grnm.fit(DENSE, Y, l1=0.1).objective


def test_numpy_scalars_as_options():
    fit = grnm.fit(DENSE, Y > 0, l1=np.float32(0.125), intercept=np.False_, threads=np.int64(1))
    assert (fit.loss, fit.l1, fit.intercept) == ("logistic", 0.125, 0)


VIEWED = [np.array, np.asfortranarray, sparse.csr_array, sparse.csc_matrix, FORMS["64-bit indices"]]


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("form", VIEWED)
def test_a_float_matrix_is_not_converted(form, dtype):
    X = form(np.tile(DENSE, (40, 20)).astype(dtype))
    y = np.tile(Y, 40)
    tracemalloc.start()
    grnm.fit(X, y, l1_rel=0.9)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.size / 4  # Not even a mask of one byte an entry.

    model = grnm.Lasso(alpha=0.5).fit(DENSE, Y)  # The first fit imports modules.
    tracemalloc.start()
    model.fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.size


@pytest.mark.parametrize("form", VIEWED)
@pytest.mark.parametrize("junk", [(np.nan, np.inf), (1e300, -1e300), (2.5, -0.5)])
@pytest.mark.parametrize(
    "estimator", ["Lasso", "LassoCV", "PoissonRegressor", "LogisticRegression", None]
)
def test_a_row_of_weight_zero_may_hold_anything(form, junk, estimator):
    y = (Y > 0) * 1.0
    weights = np.r_[np.ones(58), 0, 0]
    X_junk, y_junk = DENSE.copy(), y.copy()
    X_junk[58:], y_junk[58:] = np.c_[list(junk)], junk[::-1]

    def coef(X, y, weights):
        if estimator is None:
            return grnm.fit(X, y, weights=weights, l2=0.1, tol=1e-14).coef
        rows = np.arange(len(y))
        folds = [(rows[rows % 2 != k], rows[rows % 2 == k]) for k in range(2)]
        options = {"Lasso": {"alpha": 0.01}, "LassoCV": {"cv": folds}}.get(estimator, {})
        return getattr(grnm, estimator)(**options).fit(X, y, sample_weight=weights).coef_

    expected = coef(DENSE[:58], y[:58], None)
    np.testing.assert_allclose(coef(form(X_junk), y_junk, weights), expected, atol=1e-5)
    X_junk[3, 3] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        coef(form(X_junk), y_junk, weights)


@pytest.mark.parametrize("estimator", ["LogisticRegression", "LogisticRegressionCV"])
@pytest.mark.parametrize("junk", [np.nan, None])
def test_a_missing_label_of_weight_zero_is_no_class(estimator, junk):
    y = np.where(Y > 0, "up", "down").astype(object)
    y[58:] = junk
    rows = np.arange(58)
    options = {"cv": [(rows[::2], rows[1::2])], "Cs": 3} if estimator.endswith("CV") else {}
    model = getattr(grnm, estimator)(**options)
    expected = model.fit(DENSE[:58], y[:58]).predict_proba(DENSE)
    model.fit(DENSE, y, sample_weight=np.r_[np.ones(58), 0, 0])
    assert list(model.classes_) == ["down", "up"]
    np.testing.assert_allclose(model.predict_proba(DENSE), expected, atol=1e-6)


@pytest.mark.parametrize("estimator", ["LogisticRegression", "LogisticRegressionCV"])
@pytest.mark.parametrize("labels", [["down", "other", "up"], [-1.0, 0.0, 1.0]])
@pytest.mark.filterwarnings("ignore:The least populated class")
def test_a_class_of_weight_zero_keeps_its_column(estimator, labels):
    y = np.array(labels)[np.r_[2 * (Y[:58] > 0), 1, 1]]
    weights = np.r_[np.ones(58), 0, 0]
    options = {"Cs": [1.0]} if estimator.endswith("CV") else {}
    model = getattr(grnm, estimator)(**options).fit(DENSE, y, sample_weight=weights)
    peer = linear_model.LogisticRegression(tol=1e-10, max_iter=1000).fit(DENSE, y, weights)
    assert list(model.classes_) == labels
    assert model.coef_.shape == peer.coef_.shape
    np.testing.assert_allclose(model.predict_proba(DENSE), peer.predict_proba(DENSE), atol=1e-5)


def with_entry(X, array, value):
    getattr(X, array)[3] = value
    return X


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (DENSE[0], "two dimensions"),
        (DENSE[1:], r"y must have shape \(59,\)"),
        (DENSE * 1j, "real numbers"),
        (sparse.csr_matrix(DENSE * 1j), "real numbers"),
        (DENSE.astype(str), "real numbers"),
        (pd.DataFrame(DENSE).assign(day=pd.Timestamp("2020")), "column .day."),
        (np.ma.masked_equal(DENSE, 3), "masked"),
        (np.where(DENSE == 3, np.nan, DENSE), "(?i)nan|finite"),
        (with_entry(sparse.csc_matrix(DENSE), "data", np.inf), "inf|finite"),
        (with_entry(sparse.csr_matrix(DENSE), "indices", 8), "ind"),
        (with_entry(sparse.csr_matrix(DENSE), "indices", -1), "ind"),
        (with_entry(sparse.csr_matrix(DENSE), "indptr", 10**6), "offset"),
        (with_entry(FORMS["64-bit indices"](DENSE), "indices", 2**32 + 5), "index"),
    ],
)
def test_a_bad_matrix_is_refused(X, message):
    with pytest.raises(grnm.Error, match=message):
        grnm.fit(X, Y, l1=0.1)


def test_a_fit_imports_neither_scipy_nor_scikit_learn():
    code = """import sys, grnm
grnm.fit([[0], [1], [2]], [1, 2, 4], l1=0.1)
assert not {"scipy", "sklearn"} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    "options",
    [{}, {"l1": 0.1, "lower": 0}, {"l2": np.float64(1), "intercept": False, "standardize": True}],
)
def test_the_short_way_for_tiny_fits_is_the_general_one(options):
    X = np.random.default_rng(0).normal(size=(20, 3))
    y = X.sum(axis=1) + np.sin(np.arange(20))
    short, general = (grnm.fit(X, labels, **options) for labels in (y, list(y)))
    np.testing.assert_array_equal(short.coef, general.coef)
    if "l1" not in options:
        np.testing.assert_array_equal(short.standard_errors(X, y), general.standard_errors(X, y))
