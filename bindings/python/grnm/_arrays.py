"""Turns the caller's arrays into what the library views, copying only what has another type.

The library checks every value and index itself, so nothing here reads a matrix that it can view.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

from . import _core
from ._errors import Error, OptionError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = "NDArray[np.float64]"
Integers: TypeAlias = "NDArray[np.int64]"
Matrix: TypeAlias = Any  # Anything that NumPy converts, or a SciPy sparse matrix or array.
T = TypeVar("T")

_FLOAT = np.dtype(np.float64)
_FLOAT32 = np.dtype(np.float32)
_INT32 = np.dtype(np.int32)
_INT64 = np.dtype(np.int64)
# The options that have a number for each row.
OF_ROWS = ("weights", "offsets", "exposure", "events", "strata", "start")


def is_sparse(X: Matrix) -> bool:
    """Whether X is a SciPy sparse matrix, without importing SciPy if the caller has not."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(X))


def floats(values: Any, name: str) -> Floats:
    """A contiguous float64 array in either order; `values` itself if it is one."""
    return _real_array(values, name, (_FLOAT,))


def _matrix_values(values: Any) -> NDArray[Any]:
    """Like `floats`, but float32 stays float32, which the library reads as it is."""
    return _real_array(values, "X", (_FLOAT, _FLOAT32))


def _real_array(values: Any, name: str, kept: tuple[np.dtype[Any], ...]) -> NDArray[Any]:
    if type(values) is np.ndarray and values.dtype in kept:
        flags = values.flags
        if flags.forc and flags.aligned:
            return values
    if getattr(values, "mask", None) is not None and np.ma.is_masked(values):
        raise Error(f"{name} has masked entries: fill or drop them")
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biufO":
            order: Any = "F" if array.flags.f_contiguous else "C"
            return np.require(array, array.dtype if array.dtype in kept else _FLOAT, [order, "A"])
    except (TypeError, ValueError, OverflowError) as error:
        raise Error(f"{name} must hold real numbers: {error}") from None
    raise Error(f"{name} must hold real numbers, not {array.dtype}")


def vector(values: ArrayLike, name: str, size: int) -> Floats:
    """`size` numbers, given flat or as one column."""
    array = floats(values, name)
    if array.shape == (size,):
        return array
    if array.shape == (size, 1):
        return array.ravel()
    raise Error(f"{name} must have shape ({size},), not {array.shape}")


def by_rows(values: ArrayLike, name: str, rows: int) -> Floats:
    """One number a row, or several, flat and row after row."""
    array = floats(values, name)
    if array.ndim == 2 and array.shape[0] == rows and array.shape[1] > 1:
        return array.ravel()
    return vector(array, name, rows)


def settings(options: dict[str, Any]) -> dict[str, Any]:
    """Converts in place each option that is no number, name or dict to a flat array."""
    for name, value in options.items():
        if value is not None and name != "table" and not isinstance(value, (float, str, int, dict)):
            array = floats(value, name)
            if array.ndim > 1:
                raise OptionError(f"option {name} must be flat, not of shape {array.shape}")
            options[name] = array if array.ndim else float(array)
    return options


def feature_numbers(features: ArrayLike, columns: int) -> Integers:
    """A copy of the number of each column's feature."""
    array = np.asarray(features)
    if array.shape != (columns,) or array.dtype.kind not in "iu":
        raise Error(f"features must be {columns} whole numbers, one for each column of X")
    return array.astype(_INT64)


def matrix(X: Matrix) -> Matrix:
    """X as a two-dimensional float64 or float32 array, or as CSR or CSC."""
    if type(X) is np.ndarray or not is_sparse(X):
        X = _matrix_values(X)
    elif X.format not in ("csr", "csc"):
        X = X.tocsr()
    if len(X.shape) != 2:
        raise Error(f"X must have two dimensions, not shape {X.shape}")
    return X


def _view(X: Matrix) -> _core.Data:
    rows, columns = X.shape
    if type(X) is np.ndarray:
        return _core.dense(X.flags.c_contiguous, rows, columns, X.ravel("K"))
    indices, offsets = (
        np.require(array, _INT32 if array.dtype == _INT32 else _INT64, ["C", "A"])
        for array in (X.indices, X.indptr)
    )
    return _core.sparse(X.format == "csr", rows, columns, _matrix_values(X.data), indices, offsets)


def _canonical_copy(X: Matrix) -> Matrix | None:
    """A copy with sorted indices and no duplicates; None if X has them so, or is malformed."""
    try:
        # A new object, because X may cache a stale answer and the check writes attributes.
        alias = type(X)((_matrix_values(X.data), X.indices, X.indptr), shape=X.shape)
        alias.check_format(full_check=True)
    except ValueError:
        return None
    if alias.has_canonical_format and alias.data.size == X.data.size:
        return None
    # Duplicates are summed in float64, whatever their type.
    copy = type(X)((X.data.astype(_FLOAT), X.indices.copy(), X.indptr.copy()), shape=X.shape)
    copy.sum_duplicates()
    return copy


def with_data(
    call: Callable[[_core.Data], T],
    X: Matrix,
    y: ArrayLike | None,
    features: Integers | None,
    of_rows: dict[str, Any],
    compact: bool,
) -> T:
    """Runs `call` on a view of a `matrix`, and again on a copy if its indices were out of order.

    `of_rows` may have any of OF_ROWS. If `compact`, a vast X loses the columns that hold nothing.
    """
    rows = X.shape[0]
    arrays = {
        name: (by_rows if name == "offsets" else vector)(values, name, rows)
        for name, values in of_rows.items()
        if values is not None
    }
    data = _view(X)
    data.attach(None if y is None else by_rows(y, "y", rows), features, arrays)
    try:
        if compact and features is None:
            _core.compact(data)
        return call(data)
    except Error as error:
        may_be_order = is_sparse(X) and not isinstance(error, OptionError)
        copy = _canonical_copy(X) if may_be_order else None
        if copy is None:
            raise
    return with_data(call, copy, y, features, of_rows, compact)
