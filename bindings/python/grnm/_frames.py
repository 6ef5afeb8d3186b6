"""Reads the columns of a data frame, through narwhals, as numbers or as the codes of levels."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import _arrays
from ._arrays import Floats, Matrix
from ._errors import Error
from ._text import text_of

if TYPE_CHECKING:
    from numpy.typing import NDArray

BOOLEAN_LEVELS = ("False", "True")


class Factor(NamedTuple):
    """A categorical column: row i has the level `levels[codes[i]]`, or none if its code is -1."""

    codes: NDArray[np.int32]
    levels: tuple[str, ...]

    def recoded(self, levels: Iterable[str]) -> Factor:
        """The same rows over other levels; a row whose level is not among them has none."""
        levels = tuple(levels)
        code_of = {level: code for code, level in enumerate(levels)}
        table = np.array([*(code_of.get(level, -1) for level in self.levels), -1], np.int32)
        return Factor(table[self.codes], levels)


class Nonzeros(NamedTuple):
    """A column of numbers, by the rows in which it may be other than zero."""

    rows: NDArray[Any]
    values: Floats


def names_of(X: Matrix) -> tuple[Any, ...] | None:
    """The column names of a pandas, Polars or Arrow table."""
    if hasattr(type(X), "collect"):
        raise Error("X is a lazy frame: collect it first")
    if not hasattr(X, "columns"):
        return None
    return tuple(X.column_names if hasattr(type(X), "column_names") else X.columns)


class Frame:
    """A table whose columns are read by their places. Rows of weight 0 may lack values."""

    def __init__(self, X: Matrix, names: tuple[Any, ...], weights: Any) -> None:
        import narwhals.stable.v2 as nw

        self.names, self._weights = names, weights
        self._sparse: dict[int, Any] = {}  # The subtypes of pandas' sparse columns.
        self._from_pandas = False
        # The columns are renamed: names may repeat, and Polars takes some for patterns.
        places = [str(j) for j in range(len(names))]
        if nw.dependencies.is_pandas_dataframe(X):
            X = X.copy(deep=False)
            X.columns = places
            sparse = nw.dependencies.get_pandas().SparseDtype
            self._sparse = {j: t.subtype for j, t in enumerate(X.dtypes) if isinstance(t, sparse)}
        elif nw.dependencies.is_polars_dataframe(X):
            X = X.clone()
            X.columns = places
        elif (arrow := nw.dependencies.get_pyarrow()) and isinstance(
            X, arrow.Table | arrow.RecordBatch
        ):
            self._from_pandas = b"pandas" in (X.schema.metadata or {})
            X = arrow.table(X).rename_columns(places)
        self._table: Any = nw.from_native(X, eager_only=True, pass_through=True)
        if self._table is X:
            self._table = np.asarray(X)
        is_array = isinstance(self._table, np.ndarray)
        self.rows = len(self._table)
        self._types = [] if is_array else list(self._table.schema.values())

    def categorical(self) -> list[bool]:
        """For each column, whether it is categorical, text or boolean."""
        import narwhals.stable.v2 as nw

        def has_levels(j: int, dtype: Any) -> bool:
            if j in self._sparse and self._sparse[j].kind != "O":
                return bool(self._sparse[j].kind == "b")
            if dtype in (nw.Object, nw.Unknown):
                with self._reading(j):
                    return _holds_levels(self._table[:, j])
            return dtype in (nw.Categorical, nw.Enum, nw.String, nw.Boolean)

        if all(dtype.is_numeric() for dtype in set(self._types)):
            return [False] * len(self.names)
        return [has_levels(j, dtype) for j, dtype in enumerate(self._types)]

    def not_numbers(self) -> dict[int, list[Any]]:
        """The levels of each column of text or categories; and none for one of times."""
        import narwhals.stable.v2 as nw

        found: dict[int, list[Any]] = {
            j: [] for j, dtype in enumerate(self._types) if dtype.is_temporal()
        }
        for j in np.flatnonzero(self.categorical()).tolist():
            if self._types[j] == nw.Boolean or (j in self._sparse and self._sparse[j].kind == "b"):
                continue
            with self._reading(j):
                levels = _factorize(self._table[:, j], self._from_pandas)[1]
            if not all(isinstance(level, bool | np.bool_) for level in levels):
                found[j] = levels
        return found

    def matrix(self, places: list[int] | None = None) -> Matrix:
        """Those columns, or all, as numbers. A frame of one floating type is not copied."""
        chosen = range(len(self.names)) if places is None else places
        if any(j in self._sparse for j in chosen):
            return one_hot([self.nonzeros(j) for j in chosen], self.rows)
        try:
            values = self._at_once(places)
        except Error:  # Column by column, to name the one at fault.
            return np.array([self.numbers(j) for j in chosen]).T
        with np.errstate(all="ignore"):
            suspects = np.flatnonzero(~np.isfinite(values.sum(axis=0)))
        for k in suspects:
            self._check_finite(chosen[k], values[:, k])
        return values

    def _at_once(self, places: list[int] | None) -> Matrix:
        table = self._table if places is None else self._table[:, places]
        if isinstance(table, np.ndarray):
            return _arrays.matrix(table)
        types = self._types if places is None else [self._types[j] for j in places]
        if not all(map(_converts_plainly, set(types))):
            raise Error("the columns need converting one by one")
        return _arrays.matrix(table.to_native())

    def numbers(self, j: int) -> Floats:
        """Column j as numbers."""
        import narwhals.stable.v2 as nw

        name, column = f"column {self.names[j]!r}", self._table[:, j]
        if not isinstance(column, np.ndarray):
            dtype = self._types[j]
            if dtype.is_temporal() or dtype.is_nested() or dtype == nw.Binary:
                advice = (
                    "convert it, in a unit of your choice" if dtype.is_temporal() else "split it"
                )
                raise Error(f"{name} must hold real numbers, not {dtype}: {advice}")
            with self._reading(j):
                if dtype.is_numeric() and not _converts_plainly(dtype):
                    column = column.cast(nw.Float64)
                missing, column = column.is_null().to_numpy(), column.to_numpy()
                if column.dtype == object:
                    column = np.where(missing, np.nan, column)
        values = _arrays.floats(column, name)
        self._check_finite(j, values)
        return values

    def nonzeros(self, j: int) -> Nonzeros:
        """The same, without making a sparse column dense."""
        if j in self._sparse and self._sparse[j].kind in "biuf":
            array = self._table[:, j].to_native().array
            if str(array.fill_value == 0) == "True" and np.isfinite(array.sp_values).all():
                return Nonzeros(array.sp_index.indices, array.sp_values.astype(np.float64))
        values = self.numbers(j)
        rows = np.flatnonzero(values).astype(np.int32)
        return Nonzeros(rows, values if rows.size == values.size else values[rows])

    def factor(self, j: int) -> Factor:
        """Column j over the levels that occur: in their declared order, or else sorted."""
        with self._reading(j):
            codes, values = _factorize(self._table[:, j], self._from_pandas)
        self._refuse(j, codes < 0, "a missing value")
        texts = tuple(map(text_of, values))
        return Factor(codes, texts).recoded(dict.fromkeys(texts))  # 1 and "1" are one level.

    @contextmanager
    def _reading(self, j: int) -> Iterator[None]:
        """Gives the column's name to whatever the frame's own library raises."""
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:
            raise Error(f"column {self.names[j]!r} cannot be read: {error}") from error

    def _check_finite(self, j: int, values: Floats) -> None:
        self._refuse(j, np.isnan(values), "a missing value")
        self._refuse(j, np.isinf(values), "an infinite value")

    def _refuse(self, j: int, rows: NDArray[np.bool_], what: str) -> None:
        if self._weights is not None and rows.any():
            rows = rows & (_arrays.vector(self._weights, "weights", rows.size) != 0)
        if rows.any():
            raise Error(
                f"X has {what} in column {self.names[j]!r}, row {rows.argmax()} (counted from 0): "
                "fill it in, or drop the row"
            )


def _converts_plainly(dtype: Any) -> bool:
    """Whether NumPy reads such a column as the numbers that it holds, beside any other such."""
    import narwhals.stable.v2 as nw

    plain = dtype.is_float() or dtype.is_integer() or dtype == nw.Boolean
    return bool(plain and dtype not in (nw.Int128, nw.UInt128))


def _holds_levels(column: Any) -> bool:
    """For a column of no telling type: whether it has any text, or only booleans."""
    values = column.drop_nulls().to_numpy()
    if values.dtype != object:
        return bool(values.dtype == bool)
    types = set(map(type, values))
    return any(issubclass(kind, str) for kind in types) or types in ({bool}, {np.bool_})


def _factorize(column: Any, from_pandas: bool) -> tuple[NDArray[np.int32], list[Any]]:
    """The code of each row, -1 if it is missing, and the distinct values in their order."""
    import narwhals.stable.v2 as nw

    if isinstance(column, np.ndarray):
        return _factorize_list(column.tolist())
    if column.implementation.is_pandas_like():
        codes, values = column.to_native().factorize(sort=True)
        return codes.astype(np.int32), values.tolist()
    if column.implementation.is_pyarrow():
        return _factorize_arrow(column.to_native(), from_pandas)
    if column.dtype not in (nw.Categorical, nw.Enum, nw.String):
        return _factorize_list(column.to_list())
    text = column.cast(nw.String)
    values = sorted(text.drop_nulls().unique().to_list())
    if column.dtype == nw.Enum:
        present = set(values)
        values = [level for level in column.dtype.categories if level in present]
    if not values:
        return np.full(len(column), -1, np.int32), values
    codes = text.replace_strict(values, range(len(values)), default=-1, return_dtype=nw.Int32)
    return codes.fill_null(-1).to_numpy(), values


def _factorize_arrow(column: Any, from_pandas: bool) -> tuple[NDArray[np.int32], list[Any]]:
    """A dictionary declares an order if it is ordered, or came from pandas' categories."""
    pa = sys.modules["pyarrow"]
    is_dictionary = pa.types.is_dictionary(column.type)
    declared = is_dictionary and (column.type.ordered or from_pandas)
    if not is_dictionary:
        is_view = str(column.type) == "string_view"
        column = (column.cast(pa.large_string()) if is_view else column).dictionary_encode()
    place: dict[Any, int] = {}
    parts, latest = [np.empty(0, np.int32)], None
    for chunk in column.chunks:  # Each may have a dictionary of its own.
        if latest is None or not chunk.dictionary.equals(latest):
            latest, levels = chunk.dictionary, chunk.dictionary.to_pylist()
            own = [-1 if v is None or v != v else place.setdefault(v, len(place)) for v in levels]
            table = np.array([*own, -1], np.int32)
        parts.append(table[chunk.indices.cast(pa.int64()).fill_null(-1).to_numpy()])
    codes, values = np.concatenate(parts), list(place)
    used = np.flatnonzero(np.bincount(codes + 1)[1:]).tolist()
    if not declared:
        used.sort(key=values.__getitem__)
    table = np.full(len(values) + 1, -1, np.int32)
    table[used] = np.arange(len(used))
    return table[codes], [values[k] for k in used]


def _factorize_list(rows: list[Any]) -> tuple[NDArray[np.int32], list[Any]]:
    values = sorted((v for v in set(rows) if v is not None and v == v), key=text_of)
    code_of = {value: code for code, value in enumerate(values)}
    return np.fromiter((code_of.get(value, -1) for value in rows), np.int32, len(rows)), values


def one_hot(columns: Sequence[Nonzeros | Factor], rows: int) -> Matrix:
    """A CSC matrix with a column for each column of numbers, and one for each level."""
    from scipy.sparse import csc_matrix

    counts = [
        np.bincount(column.codes + 1, minlength=len(column.levels) + 1)[1:]
        if isinstance(column, Factor)
        else [column.rows.size]
        for column in columns
    ]
    offsets = np.concatenate([[0], *counts]).cumsum()
    values, indices = np.ones(offsets[-1]), np.empty(offsets[-1], np.int32)
    end = 0
    for column, count in zip(columns, counts, strict=True):
        start, end = end, end + int(np.sum(count))
        if isinstance(column, Factor):  # Rows with no level sort first.
            indices[start:end] = np.argsort(column.codes, kind="stable")[rows - (end - start) :]
        else:
            indices[start:end], values[start:end] = column
    return csc_matrix((values, indices, offsets), shape=(rows, offsets.size - 1))
