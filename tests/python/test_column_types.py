"""A column means the same in pandas, Polars and Arrow, or is refused by its name."""

import datetime
import decimal
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import grnm

x = np.cos(np.arange(12.0))
Y = np.arange(12.0) % 5 + x
TEXT = ["low", "high", "mid"] * 4
DAYS = [datetime.datetime(2024, 1, 1 + i) for i in range(12)]


def batch(columns):
    return pa.record_batch(columns)


@pytest.mark.parametrize(
    "column",
    [
        pd.Categorical(TEXT, ["low", "mid", "unused", "high"], ordered=True),
        pd.Categorical(TEXT, ["mid", "low", "high"]),
        pd.Categorical([10, 2, 3] * 4),
        pd.Categorical([True, False] * 6),
        TEXT,
        [True, False] * 6,
        [decimal.Decimal(k) / 4 for k in range(12)],
    ],
)
def test_arrow_reads_what_pandas_does(column):
    frame = pd.DataFrame({"x": x, "c": column})
    expected = grnm.fit(frame, Y, l2=0.1)
    table = pa.Table.from_pandas(frame)
    for X in (table, table.to_batches()[0], pa.concat_tables([table[:5], table[5:]])):
        fit = grnm.fit(X, Y, l2=0.1)
        assert fit.feature_names == expected.feature_names
        np.testing.assert_allclose(fit.coef, expected.coef, atol=1e-9)


@pytest.mark.parametrize(
    "X",
    [
        pa.table(pl.DataFrame({"^c$": pl.Series(TEXT, dtype=pl.Categorical)})),
        pa.table({"^c$": pa.array(TEXT, pa.string_view())}),
        pa.table(
            {
                "^c$": pa.chunked_array(
                    [pa.array(TEXT[:2]).dictionary_encode(), pa.array(TEXT[2:]).dictionary_encode()]
                )
            }
        ),
        pl.DataFrame({"^c$": TEXT}),
    ],
)
def test_levels_with_no_declared_order_are_sorted(X):
    expected = grnm.fit(pd.DataFrame({"^c$": TEXT}), Y, l2=0.1)
    fit = grnm.fit(X, Y, l2=0.1)
    assert fit.feature_names == ["^c$[high]", "^c$[low]", "^c$[mid]"]
    np.testing.assert_allclose(fit.predict(X), expected.predict(X))


def test_wide_integers_are_numbers():
    X = pl.DataFrame({"x": x, "c": pl.Series(range(12), dtype=pl.Int128)})
    np.testing.assert_allclose(grnm.fit(X, Y).coef, grnm.fit(np.c_[x, range(12)], Y).coef)


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table, batch])
@pytest.mark.parametrize(
    "column", [DAYS, [d.date() for d in DAYS], [d - DAYS[0] for d in DAYS], [[1.0, 2.0]] * 12]
)
def test_times_and_lists_are_refused_by_name(make, column):
    for others in ({}, {"x": x}, {"text": TEXT}):
        with pytest.raises(grnm.Error, match="column 'c'"):
            grnm.fit(make({**others, "c": column}), Y, l2=0.1)


def test_sparse_columns_stay_sparse():
    random = np.random.default_rng(0)
    X = pd.get_dummies(random.integers(200, size=20000), prefix="shop", sparse=True, dtype=float)
    X["age"], y = random.normal(size=(2, 20000))
    X["ones"] = pd.arrays.SparseArray(np.arange(20000) % 2 * 1.0, fill_value=1.0)
    expected = grnm.fit(dense := np.column_stack([X[name] for name in X]), y, l2=0.1)
    for frame in (X.assign(text="a"), X):
        grnm.fit(frame[:5], y[:5], l2=0.1)  # For its imports.
        tracemalloc.start()
        fit = grnm.fit(frame, y, l2=0.1)
        predicted = fit.predict(frame)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 8e6  # Dense, it takes 32 MB.
        np.testing.assert_allclose(predicted, expected.predict(dense), atol=1e-4)


def test_a_labelled_series_goes_by_its_labels():
    X = pd.DataFrame({"x": x, "c": TEXT, "z": x**2})
    for name, values in [
        ("penalty_factors", [0, 1, 2]),
        ("upper", [0.1, 9, 0]),
        ("groups", [0, 0, 1]),
    ]:
        penalty = {"group_l1" if name == "groups" else "l1": 0.1, "l2": 0.1}
        expected = grnm.fit(X, Y, **penalty, **{name: values}).coef
        fit = grnm.fit(X, Y, **penalty, **{name: pd.Series(values, X.columns)[::-1]})
        np.testing.assert_array_equal(fit.coef, expected)
    by_group = {"group_l1": 0.1, "groups": ["b", "a", "b"]}
    np.testing.assert_array_equal(
        grnm.fit(X, Y, group_factors=pd.Series({"b": 0.5, "a": 3}), **by_group).coef,
        grnm.fit(X, Y, group_factors=[3, 0.5], **by_group).coef,
    )
    with pytest.warns(UserWarning, match="labels of lower"):
        grnm.fit(X, Y, l2=0.1, lower=pd.Series(0, ["x", "c", "typo"]))


@pytest.mark.parametrize(
    "X",
    [
        pd.DataFrame({"x": x, "rooms": ["1", "2", "3"] * 4}),
        pd.DataFrame({"x": x, "rooms": pd.Categorical([1, 2, 3] * 4)}),
        pl.DataFrame({"x": x, "rooms": ["1", "2", "3"] * 4}),
    ],
)
def test_an_estimator_warns_of_levels_that_it_reads_as_numbers(X):
    with pytest.warns(UserWarning, match="'rooms'"):
        coef = grnm.Ridge().fit(X, Y).coef_
    np.testing.assert_allclose(coef, grnm.Ridge().fit(np.c_[x, [1, 2, 3] * 4], Y).coef_)
