"""Gives the library a Hessian in whichever form the caller's function returns it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from . import _arrays
from ._arrays import Floats, Integers
from ._errors import Error


class PatternGrewError(Exception):
    """A sparse Hessian has an entry where none before it had one."""


def _entries(matrix: Any) -> tuple[Any, Any, Any]:
    """Rows, columns and values. SciPy's own conversion costs more than a small Newton step."""
    form = getattr(matrix, "format", None)
    if form not in ("csr", "csc"):
        entries = sparse.coo_matrix(matrix)
        return entries.row, entries.col, entries.data
    ends = matrix.indptr
    lines = np.arange(ends.size - 1).repeat(ends[1:] - ends[:-1])
    places, values = matrix.indices[: lines.size], matrix.data[: lines.size]
    return (lines, places, values) if form == "csr" else (places, lines, values)


class Hessian:
    """`function(x)` returns an array, a sparse matrix or a LinearOperator.

    The library wants one sparsity pattern for a whole solve, but SciPy drops entries that happen
    to be zero. So the pattern is that of all Hessians so far, and the solve restarts if it grows.
    """

    def __init__(self, function: Callable[[Floats], Any], x0: Floats) -> None:
        self._function = function
        self._size = x0.size
        self._x: Floats | None = None
        self._matrix: Any = None
        first = self._at(x0)
        self.products = isinstance(first, LinearOperator)
        self._keys: Integers | None = None  # Increasing: row * size + column.
        if sparse.issparse(first):
            diagonal = np.arange(self._size) * (self._size + 1)
            self._keys = np.union1d(diagonal, self._lower_triangle(first)[0])

    def pattern(self) -> list[Any]:
        """The rows and the columns of a sparse Hessian's entries; nothing for the other forms."""
        if self._keys is None:
            return []
        return [part.astype(np.int32) for part in np.divmod(self._keys, self._size)]

    def __call__(self, x: Floats, v: Floats | None = None) -> Floats:
        matrix = self._at(x)
        if v is not None:
            return _arrays.vector(matrix @ v, "the product of hess(x)", self._size)
        if self._keys is None:
            dense = matrix.toarray() if sparse.issparse(matrix) else matrix
            return _arrays.floats(dense, "hess(x)").ravel("K")
        keys, values = self._lower_triangle(matrix)
        places = np.searchsorted(self._keys, keys)
        if not np.array_equal(self._keys[places], keys):
            self._keys = np.union1d(self._keys, keys)
            raise PatternGrewError
        return np.bincount(places, values, self._keys.size).astype(np.float64, copy=False)

    def _at(self, x: Floats) -> Any:
        if self._x is None or not np.array_equal(x, self._x):
            matrix = self._function(x.copy())
            if not sparse.issparse(matrix) and not isinstance(matrix, LinearOperator):
                matrix = np.atleast_2d(_arrays.floats(matrix, "hess(x)"))
            if matrix.shape != (self._size, self._size):
                raise Error(f"hess(x) must have shape {(self._size,) * 2}, not {matrix.shape}")
            self._x, self._matrix = x, matrix
        return self._matrix

    def _lower_triangle(self, matrix: Any) -> tuple[Integers, Floats]:
        rows, columns, values = _entries(matrix)
        if not values[rows > columns].any():  # Only the upper half is given.
            rows, columns = columns, rows
        lower = rows >= columns
        keys = rows[lower].astype(np.int64) * self._size + columns[lower]
        return keys, _arrays.floats(values[lower], "hess(x)")
