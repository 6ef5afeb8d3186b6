"""Linear constraints, and the matrices D of the penalty |Dw|_1."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from . import _arrays, _core
from ._arrays import Matrix
from ._errors import OptionError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def differences(n: int | None = None, order: int = 1, *, edges: ArrayLike | None = None) -> Matrix:
    """The sparse matrix D for `differences=`, of a chain or of a graph.

    Parameters
    ----------
    n : int
        The number of weights. For a graph it defaults to one more than the highest in `edges`.
    order : int, default 1
        For a chain. 1 gives w[j + 1] - w[j], as in the fused lasso; 2 gives second differences,
        whose penalty makes w piecewise linear.
    edges : array of shape (edges, 2)
        Each row (i, j) gives w[j] - w[i].
    """
    from scipy.sparse import csr_array

    if edges is None:
        if n is None:
            raise OptionError("differences needs the number of weights, or edges")
        rows = _core.SparseRows.chain(n, order)
    else:
        pairs = np.asarray(edges)
        if pairs.size == 0:
            pairs = np.empty((0, 2), dtype=np.int32)
        if pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.dtype.kind not in "iu":
            raise OptionError("edges must be pairs of whole numbers, of shape (edges, 2)")
        if order != 1:
            raise OptionError(f"order is {order}, but a graph has differences of order 1 only")
        n = int(pairs.max(initial=0)) + 1 if n is None else n
        rows = _core.SparseRows.graph(n, _int32(pairs).ravel())
    values, indices, offsets = rows.arrays()
    return csr_array((values, indices, offsets), shape=(offsets.size - 1, n))


def _int32(array: Any) -> Any:
    """Numbers that do not fit stay out of range, for the library to name."""
    return np.clip(array.astype(np.int64), -(2**31), 2**31 - 1).astype(np.int32)


def _csr(matrix: Matrix, name: str) -> Matrix:
    from scipy.sparse import csr_array

    if not _arrays.is_sparse(matrix):
        matrix = _arrays.floats(matrix, name)
    if matrix.ndim == 1:
        matrix = matrix.reshape(1, -1)
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise OptionError(f"{name} must be a matrix of real numbers")
    result = csr_array(matrix, dtype=np.float64, copy=True)
    result.sum_duplicates()
    return result


def _native(matrix: Matrix) -> _core.SparseRows:
    offsets = matrix.indptr.astype(np.int64)
    return _core.SparseRows(matrix.shape[1], matrix.data, _int32(matrix.indices), offsets)


def _constraint_settings(constraints: list[Any]) -> dict[str, Any]:
    from scipy.sparse import vstack

    for given in constraints:
        if not all(hasattr(given, name) for name in ("A", "lb", "ub")):
            raise OptionError(
                "constraints must be scipy.optimize.LinearConstraint objects, "
                f"not {type(given).__name__}"
            )
    blocks = [_csr(given.A, "the matrix of a constraint") for given in constraints]
    if len(widths := {block.shape[1] for block in blocks}) > 1:
        raise OptionError(f"the constraints differ in their numbers of columns: {sorted(widths)}")
    if not any(block.shape[0] for block in blocks):
        return {}
    settings: dict[str, Any] = {"constraints": _native(vstack(blocks, format="csr"))}
    for name, side in (("constraint_lower", "lb"), ("constraint_upper", "ub")):
        limits = [
            np.broadcast_to(_arrays.floats(getattr(given, side), side), block.shape[:1])
            for given, block in zip(constraints, blocks, strict=True)
        ]
        settings[name] = np.concatenate(limits)
    return settings


def take_coupling(options: dict[str, Any]) -> dict[str, Any]:
    """Removes `constraints` and `differences` from the options, and returns them as settings."""
    constraints, matrix = options.pop("constraints", None), options.pop("differences", None)
    settings = {}
    if isinstance(constraints, (list, tuple)):
        settings = _constraint_settings(list(constraints)) if constraints else {}
    elif constraints is not None:
        settings = _constraint_settings([constraints])
    if matrix is not None:
        if options.get("difference_l1") is None and options.get("over") != "difference_l1":
            raise OptionError("differences needs difference_l1, the weight of the penalty |Dw|_1")
        settings["differences"] = _native(_csr(matrix, "differences"))
    return settings
