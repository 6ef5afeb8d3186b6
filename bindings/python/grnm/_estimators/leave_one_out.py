"""The leave-one-out residuals of ridge regression, from one eigendecomposition."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.utils import gen_batches
from sklearn.utils.extmath import safe_sparse_dot

from .._arrays import Floats, Matrix, is_sparse

_ROWS_AT_ONCE = 4096
_ENTRIES_AT_ONCE = 2**24
# Eigenvalues are known to 1e-16 of the largest, so this range of squared norms leaves six digits.
_WIDEST_RANGE = 1e10

# The residuals of the fit to all rows, by row, target and alpha; and one less each leverage.
Parts = tuple[Floats, Floats]


def residuals(X: Matrix, Y: Floats, weights: Floats, alphas: Floats, intercept: bool) -> Floats:
    """y less its prediction from the other rows, of shape (rows, targets, alphas).

    That is the residual of the fit to all rows over one less the row's leverage. The weights
    must be positive.
    """
    shares = weights / weights.sum() * intercept
    X, Y = X.astype(np.float64), Y - shares @ Y
    X = X.tocsr() if is_sparse(X) else X - shares @ X
    large = _large_columns(X, weights, alphas.min())
    if not large.any():
        misfit, unexplained = _ridge(X, Y, weights, shares, alphas)
        return misfit / unexplained[:, None, :]

    # The large columns are fitted to what the others leave, by the formula for a block inverse.
    L = X[:, large].toarray() if is_sparse(X) else X[:, large]
    X, L, targets = X[:, ~large], L - shares @ L, Y.shape[1]
    result = np.empty((*Y.shape, alphas.size))
    for some in gen_batches(alphas.size, max(_ENTRIES_AT_ONCE // L.size, 1)):
        misfits, unexplained = _ridge(X, np.hstack([Y, L]), weights, shares, alphas[some])
        for k, alpha in enumerate(alphas[some]):
            of_y, of_large = np.hsplit(misfits[:, :, k], [targets])
            schur = L.T @ (weights[:, None] * of_large) + alpha * np.eye(L.shape[1])
            units = np.sqrt(np.outer(schur.diagonal(), schur.diagonal()))
            gain = of_large @ (np.linalg.pinv(schur / units, 1e-14, hermitian=True) / units)
            misfit = of_y - gain @ (L.T @ (weights[:, None] * of_y))
            left = unexplained[:, k] - weights * (gain * of_large).sum(axis=1)
            result[:, :, some.start + k] = misfit / left[:, None]
    return result


def _large_columns(X: Matrix, weights: Floats, alpha: float) -> Any:
    """Those whose rounding would hide the smallest column; or a typical one, if they are many."""
    squares = weights @ X.multiply(X) if is_sparse(X) else np.einsum("i,ij,ij->j", weights, X, X)
    used = squares[squares > 0] if squares.any() else squares
    large = squares > _WIDEST_RANGE * (alpha + used.min())
    if 2 * np.count_nonzero(large) > X.shape[0]:
        return squares > _WIDEST_RANGE * (alpha + np.median(used))
    return large


def _ridge(X: Matrix, Y: Floats, weights: Floats, shares: Floats, alphas: Floats) -> Parts:
    """A dense X is centred already."""
    centre = shares @ X if is_sparse(X) else np.zeros(X.shape[1])
    solve = _by_rows if X.shape[0] <= X.shape[1] + shares.any() else _by_columns
    return solve(X, centre, Y, weights, shares, alphas)


def _by_columns(
    X: Matrix, centre: Floats, Y: Floats, weights: Floats, shares: Floats, alphas: Floats
) -> Parts:
    weighted = X.T.multiply(weights) if is_sparse(X) else X.T * weights
    gram = safe_sparse_dot(weighted, X, dense_output=True)
    values, vectors = np.linalg.eigh(gram - weights.sum() * np.outer(centre, centre))
    inverses = 1 / (values.clip(0)[:, None] + alphas)
    coefs = (vectors.T @ (weighted @ Y))[:, :, None] * inverses[:, None, :]
    misfit, unexplained = np.empty((*Y.shape, alphas.size)), np.empty((len(Y), alphas.size))
    for rows in gen_batches(len(Y), _ROWS_AT_ONCE):
        turned = X[rows] @ vectors - centre @ vectors
        leverage = shares[rows, None] + weights[rows, None] * (turned**2 @ inverses)
        misfit[rows] = Y[rows, :, None] - np.tensordot(turned, coefs, 1)
        unexplained[rows] = 1 - leverage
    return misfit, unexplained


def _by_rows(
    X: Matrix, centre: Floats, Y: Floats, weights: Floats, shares: Floats, alphas: Floats
) -> Parts:
    along, root = X @ centre, np.sqrt(weights)[:, None]
    kernel = safe_sparse_dot(X, X.T, dense_output=True) - along - along[:, None] + centre @ centre
    kernel *= root * root.T
    # The intercept's direction is given the largest eigenvalue, and left out.
    kernel += (2 * np.trace(kernel) or 1) * np.sqrt(np.outer(shares, shares))
    values, vectors = np.linalg.eigh(kernel)
    if shares.any():
        values, vectors = values[:-1], vectors[:, :-1]
    unfitted = alphas / (values.clip(0)[:, None] + alphas)
    turned = (vectors.T @ (root * Y))[:, :, None] * unfitted[:, None, :]
    return np.tensordot(vectors, turned, 1) / root[:, :, None], vectors**2 @ unfitted
