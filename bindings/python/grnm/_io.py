"""Reads LIBSVM files."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from . import _core
from ._arrays import Floats, Integers, Matrix
from ._errors import Error

Files: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


class Dataset(NamedTuple):
    """All that a LIBSVM file says: `features` numbers the columns of X as the file does."""

    X: Matrix
    y: Floats
    weights: Floats | None
    features: Integers


def _read(path: Files, threads: int) -> dict[str, Any]:
    fields = _core.read_libsvm([path] if isinstance(path, str | os.PathLike) else path, threads)
    for message in fields["warnings"]:
        warnings.warn(message, stacklevel=3)
    return fields


def _csr(fields: dict[str, Any], indices: Any, columns: int) -> Matrix:
    from scipy.sparse import csr_matrix

    parts = (fields["values"], indices, fields["offsets"])
    return csr_matrix(parts, shape=(fields["y"].size, columns))


def read_dataset(path: Files, *, threads: int = 0) -> Dataset:
    """Reads LIBSVM text with its sample weights and its own feature numbers, 0 included.

    Pass the `features` to `fit` and `predict`, and models agree with the command line's on any
    file. `path` is a plain or compressed file, or a list of files that are the rows of one set.
    """
    fields = _read(path, threads)
    columns, weights, features = fields["columns"], fields["weights"], fields["features"]
    return Dataset(
        _csr(fields, fields["indices"], columns),
        fields["y"],
        weights if weights.size else None,
        features if features.size else np.arange(1, columns + 1, dtype=np.int64),
    )


def read_libsvm(
    path: Files, *, n_features: int | None = None, threads: int = 0
) -> tuple[Matrix, Floats]:
    """Reads LIBSVM text as a SciPy CSR matrix X, whose column j is feature j + 1, and labels y.

    `path` is a plain or compressed file, or a list of files that are the rows of one set.
    `n_features` widens X, as a test file may need. A file with sample weights or with index 0
    says more than X and y can: this warns of it, and `read_dataset` reads it all.
    """
    fields = _read(path, threads)
    indices, columns, features = fields["indices"], fields["columns"], fields["features"]
    if fields["weights"].size:
        warnings.warn(f"{path}: its sample weights are left out; use read_dataset", stacklevel=2)
    if features.size:
        if features[0] == 0:
            warnings.warn(
                f"{path}: it uses index 0, so column j of X is its feature j, and a model of X "
                "does not fit files that are numbered from 1; read_dataset keeps the numbers",
                stacklevel=2,
            )
        column_of = features - min(features[0], 1)
        indices, columns = column_of[indices], int(column_of[-1]) + 1
    if n_features is not None and n_features < columns:
        raise Error(f"{path}: it needs {columns} columns, but n_features is {n_features}")
    return _csr(fields, indices, n_features or columns), fields["y"]
