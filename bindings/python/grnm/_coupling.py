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
    if array.dtype == np.int32:
        return np.require(array, requirements=["C", "A"])
    return np.clip(array.astype(np.int64), -(2**31), 2**31 - 1).astype(np.int32)


def _csr(matrix: Matrix, name: str) -> Matrix:
    from scipy.sparse import csr_array

    if not _arrays.is_sparse(matrix):
        matrix = _arrays.floats(matrix, name)
    if matrix.ndim == 1:
        matrix = matrix.reshape(1, -1)
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise OptionError(f"{name} must be a matrix of real numbers")
    if getattr(matrix, "format", None) != "csr" or matrix.dtype != np.float64:
        matrix = csr_array(matrix, dtype=np.float64)
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return matrix


def _native(matrix: Matrix) -> _core.SparseRows:
    values = np.require(matrix.data, requirements=["C", "A"])
    offsets = np.require(matrix.indptr, np.int64, ["C", "A"])
    return _core.SparseRows(matrix.shape[1], values, _int32(matrix.indices), offsets)


def _limits(constraints: list[Any], blocks: list[Matrix], side: str) -> Any:
    """One for each row, or one for all where SciPy has only broadcast a number."""
    limits = [getattr(given, side) for given in constraints]
    if len(limits) == 1 and getattr(limits[0], "strides", None) == (0,):
        return _arrays.floats(limits[0][:1], side)
    return np.concatenate(
        [
            np.broadcast_to(_arrays.floats(own, side), block.shape[:1])
            for own, block in zip(limits, blocks, strict=True)
        ]
    )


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
    return {
        "constraints": _native(blocks[0] if len(blocks) == 1 else vstack(blocks, format="csr")),
        "constraint_lower": _limits(constraints, blocks, "lb"),
        "constraint_upper": _limits(constraints, blocks, "ub"),
    }


def take_coupling(options: dict[str, Any]) -> dict[str, Any]:
    """Removes `constraints` and `differences` from the options, and returns them as settings."""
    constraints, matrix = options.pop("constraints", None), options.pop("differences", None)
    settings = {}
    if isinstance(constraints, (list, tuple)):
        settings = _constraint_settings(list(constraints)) if constraints else {}
    elif constraints is not None:
        settings = _constraint_settings([constraints])
    if matrix is not None:
        strengths = "difference_l1", "difference_l2"
        if all(options.get(name) is None and options.get("over") != name for name in strengths):
            raise OptionError("differences needs difference_l1 or difference_l2, its weight")
        settings["differences"] = _native(_csr(matrix, "differences"))
    return settings
