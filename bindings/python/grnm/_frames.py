"""Reads the columns of a data frame, through narwhals, as numbers or as the codes of levels."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np

from . import _arrays, _core
from ._arrays import Floats, Matrix
from ._core import LevelOrder
from ._errors import Error, warn
from ._text import text_of

Table: TypeAlias = Sequence[tuple[str, Sequence[str]]]  # The names of columns, with their levels.
_Factor: TypeAlias = tuple[Any, list[Any], LevelOrder]  # Codes (-1 if missing) into values.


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
            return self.encode(chosen)[0]
        try:
            values = self._at_once(places)
        except Error:  # Column by column, to name the one at fault.
            values = np.array([self.numbers(j) for j in chosen]).T
        with np.errstate(all="ignore"):
            suspects = np.flatnonzero(~np.isfinite(values.sum(axis=0)))
        if suspects.size:  # The library names any value that it refuses.
            self.encode([chosen[k] for k in suspects])
        return values

    def encode(
        self, places: Sequence[int], has_levels: Sequence[Any] = (), fitted: Table = ()
    ) -> tuple[Matrix, Table]:
        """Those columns as the library codes them, over the `fitted` levels or over their own."""
        from scipy.sparse import csc_matrix

        columns = [
            (text_of(self.names[j]), *(self._factor(j) if kind else self._nonzeros(j)))
            for j, kind in zip(places, has_levels or [False] * len(places), strict=True)
        ]
        given = self._weights
        weights = np.empty(0) if given is None else _arrays.vector(given, "weights", self.rows)
        arrays, table, warnings = _core.encode(self.rows, columns, weights, fitted)
        for message in warnings:
            warn(message)
        return csc_matrix(arrays, shape=(self.rows, arrays[2].size - 1)), table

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
        return _arrays.floats(column, name)

    def _nonzeros(self, j: int) -> tuple[Any, Floats]:
        """The same as rows and their values, without making a sparse column dense."""
        if j in self._sparse and self._sparse[j].kind in "biuf":
            array = self._table[:, j].to_native().array
            if str(array.fill_value == 0) == "True":
                return array.sp_index.indices, array.sp_values.astype(np.float64)
        values = self.numbers(j)
        rows = np.flatnonzero(values).astype(np.int32)
        return rows, values if rows.size == values.size else values[rows]

    def _factor(self, j: int) -> _Factor:
        with self._reading(j):
            codes, values, order = _factorize(self._table[:, j], self._from_pandas)
        return np.ascontiguousarray(codes, np.int32), list(map(text_of, values)), order

    @contextmanager
    def _reading(self, j: int) -> Iterator[None]:
        """Gives the column's name to whatever the frame's own library raises."""
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:
            raise Error(f"column {self.names[j]!r} cannot be read: {error}") from error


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


def _factorize(column: Any, from_pandas: bool) -> _Factor:
    import narwhals.stable.v2 as nw

    if isinstance(column, np.ndarray):
        return _factorize_list(column.tolist())
    if column.implementation.is_pandas_like():
        codes, values = column.to_native().factorize(sort=True)
        return codes, values.tolist(), LevelOrder.GIVEN
    if column.implementation.is_pyarrow():
        return _factorize_arrow(column.to_native(), from_pandas)
    if column.dtype not in (nw.Categorical, nw.Enum, nw.String) or column.is_null().all():
        return _factorize_list(column.to_list())
    text, declared = column.cast(nw.String), column.dtype == nw.Enum
    values = list(column.dtype.categories) if declared else text.drop_nulls().unique().to_list()
    codes = text.replace_strict(values, range(len(values)), default=-1, return_dtype=nw.Int32)
    return codes.fill_null(-1).to_numpy(), values, LevelOrder.GIVEN if declared else LevelOrder.TEXT


def _factorize_arrow(column: Any, from_pandas: bool) -> _Factor:
    """A dictionary declares an order if it is ordered, or came from pandas' categories."""
    pa = sys.modules["pyarrow"]
    is_dictionary = pa.types.is_dictionary(column.type)
    declared = is_dictionary and (column.type.ordered or from_pandas)
    if not is_dictionary:
        is_view = str(column.type) == "string_view"
        column = (column.cast(pa.large_string()) if is_view else column).dictionary_encode()
    values: list[Any] = []
    parts, latest = [np.empty(0, np.int32)], None
    for chunk in column.chunks:  # Each may have a dictionary of its own.
        if latest is None or not chunk.dictionary.equals(latest):
            latest, levels = chunk.dictionary, chunk.dictionary.to_pylist()
            own = [-1 if v is None or v != v else k for k, v in enumerate(levels, len(values))]
            table = np.array([*own, -1], np.int32)
            values += levels
        parts.append(table[chunk.indices.cast(pa.int64()).fill_null(-1).to_numpy()])
    order = LevelOrder.TEXT if str in map(type, values) else LevelOrder.VALUE
    return np.concatenate(parts), values, LevelOrder.GIVEN if declared else order


def _factorize_list(rows: list[Any]) -> _Factor:
    code_of = {v: code for code, v in enumerate(v for v in set(rows) if v is not None and v == v)}
    return [code_of.get(value, -1) for value in rows], list(code_of), LevelOrder.TEXT
