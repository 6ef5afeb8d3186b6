"""Reads LIBSVM files."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from . import _core
from ._arrays import Floats, Integers, Matrix
from ._errors import Error, OptionError

Files: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
Layout: TypeAlias = Literal["csr", "csc"]


class Dataset(NamedTuple):
    """All that a LIBSVM file says: `features` numbers the columns of X as the file does."""

    X: Matrix
    y: Floats
    weights: Floats | None
    features: Integers


def _read(path: Files, threads: int, layout: Layout) -> dict[str, Any]:
    if layout not in ("csr", "csc"):
        raise OptionError(f'unknown layout "{layout}": use one of csr, csc')
    files = [path] if isinstance(path, str | os.PathLike) else path
    fields = _core.read_libsvm(files, threads, layout == "csr")
    for message in fields["warnings"]:
        warnings.warn(message, stacklevel=3)
    return fields


def _matrix(
    fields: dict[str, Any], layout: Layout, columns: int, places: Integers | None = None
) -> Matrix:
    """The matrix that was read, with this width. Its column j goes to `places[j]`, if given."""
    from scipy.sparse import csc_matrix, csr_matrix

    values, indices, offsets = fields["values"], fields["indices"], fields["offsets"]
    shape = fields["y"].size, columns
    if layout == "csr":
        return csr_matrix((values, indices if places is None else places[indices], offsets), shape)
    if columns >= 2**31:
        raise Error(f'{columns} columns are too many for layout="csc": use read_dataset')
    counts = np.zeros(columns + 1, np.int64)
    counts[slice(1, offsets.size) if places is None else places + 1] = np.diff(offsets)
    return csc_matrix((values, indices, counts.cumsum()), shape)


def read_dataset(path: Files, *, threads: int = 0, layout: Layout = "csr") -> Dataset:
    """Reads LIBSVM text with its sample weights and its own feature numbers, 0 included.

    Pass the `features` to `fit` and `predict`, and models agree with the command line's on any
    file. `path` is a plain or compressed file, or a list of files that are the rows of one set.
    """
    fields = _read(path, threads, layout)
    columns, weights, features = fields["columns"], fields["weights"], fields["features"]
    return Dataset(
        _matrix(fields, layout, columns),
        fields["y"],
        weights if weights.size else None,
        features if features.size else np.arange(1, columns + 1, dtype=np.int64),
    )


def read_libsvm(
    path: Files, *, n_features: int | None = None, threads: int = 0, layout: Layout = "csr"
) -> tuple[Matrix, Floats]:
    """Reads LIBSVM text as a SciPy sparse matrix X, whose column j is feature j + 1, and labels y.

    `path` is a plain or compressed file, or a list of files that are the rows of one set.
    `layout="csc"` stores X by columns, which is faster for a wide fit with l1.
    `n_features` widens X, as a test file may need. A file with sample weights or with index 0
    says more than X and y can: this warns of it, and `read_dataset` reads it all.
    """
    fields = _read(path, threads, layout)
    columns, features, places = fields["columns"], fields["features"], None
    if fields["weights"].size:
        warnings.warn(f"{path}: its sample weights are left out; use read_dataset", stacklevel=2)
    if features.size:
        if features[0] == 0:
            warnings.warn(
                f"{path}: it uses index 0, so column j of X is its feature j, and a model of X "
                "does not fit files that are numbered from 1; read_dataset keeps the numbers",
                stacklevel=2,
            )
        places = features - min(features[0], 1)
        columns = int(places[-1]) + 1
    if n_features is not None and n_features < columns:
        raise Error(f"{path}: it needs {columns} columns, but n_features is {n_features}")
    return _matrix(fields, layout, n_features or columns, places), fields["y"]
