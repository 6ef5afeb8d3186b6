"""Builds the matrix and targets that a case's `source` names: FILE, FILE|STEP or -|STEP."""

import bz2
import gzip
import io
import lzma
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp
from generate import KINDS, Problem
from scipy.special import expit
from sklearn.datasets import load_svmlight_file

Array = Any  # Of NumPy or SciPy.

UNPACK: dict[str, Callable[[bytes], bytes]] = {
    ".xz": lzma.decompress,
    ".bz2": bz2.decompress,
    ".gz": gzip.decompress,
}


def content(name: str, folders: list[Path]) -> bytes:
    """Of the first such file in the folders, which may be compressed."""
    for file in (folder / f"{name}{suffix}" for folder in folders for suffix in ("", *UNPACK)):
        if file.is_file():
            return UNPACK.get(file.suffix, bytes)(file.read_bytes())
    raise SystemExit(f"{name} is not in {', '.join(map(str, folders))}: give --data")


def monomials(X: Array, degree: int) -> Array:
    """All monomials of the columns up to `degree`, the constant included; column-major."""
    blocks: list[Array] = [np.ones((1, len(X)))]
    last = np.array([0])
    for _ in range(degree):
        parts = [blocks[-1][last <= j] * X[:, j] for j in range(X.shape[1])]
        last = np.concatenate([np.full(len(part), j) for j, part in enumerate(parts)])
        blocks.append(np.vstack(parts))
    return np.vstack(blocks).T


def differences(first: Array, second: Array, nodes: int) -> Array:
    rows = np.arange(len(first))
    values = np.r_[np.ones(len(rows)), -np.ones(len(rows))]
    places = (np.r_[rows, rows], np.r_[first, second])
    return sp.csr_matrix((values, places), shape=(len(rows), nodes))


def games(graph: Array) -> tuple[Array, Array]:
    """Bradley-Terry ratings: four simulated games on each edge of a graph."""
    edges, rng = sp.triu(graph, 1).tocsr().tocoo(), np.random.RandomState(0)
    X = differences(np.repeat(edges.row, 4), np.repeat(edges.col, 4), graph.shape[0])
    wins = rng.rand(X.shape[0]) < expit(X @ (0.5 * rng.randn(X.shape[1])))
    return X, np.where(wins, 1.0, -1.0)


def levelling(side: int) -> tuple[Array, Array]:
    """Heights of a square grid from simulated noisy differences between neighbours."""
    node, rng = np.arange(side * side).reshape(side, side), np.random.RandomState(0)
    X = differences(
        np.r_[node[1:].ravel(), node[:, 1:].ravel()],
        np.r_[node[:-1].ravel(), node[:, :-1].ravel()],
        side * side,
    )
    t = np.linspace(0, 1, side)
    heights = (100 * np.outer(np.sin(3 * t), np.cos(5 * t))).ravel()
    return X, X @ heights + 0.1 * rng.randn(X.shape[0])


def build(source: str, loss: str, folders: list[Path]) -> tuple[Array, Array]:
    """The matrix is CSR, or dense for monomials. Logistic targets are -1 and 1."""
    name, _, step = source.partition("|")
    step, _, size = step.partition(":")
    if step == "levelling":
        return levelling(int(size))
    if step in KINDS:
        rows, features, per_row = map(int, size.split(","))
        return Problem(step, rows, features, per_row, loss).arrays()
    text = io.BytesIO(content(name, folders))
    if step == "games":
        return games(scipy.io.mmread(text))
    X, y = load_svmlight_file(text, zero_based=False)
    X.indices, X.indptr = X.indices.astype(np.int32), X.indptr.astype(np.int32)
    if step == "monomials":
        X = monomials(X.toarray(), int(size))
    elif step == "halves":
        y = (y <= y.max() / 2).astype(float)
    elif step:
        raise SystemExit(f"{source}: there is no step called {step}")
    return X, np.where(y == y.max(), 1.0, -1.0) if loss == "logistic" else y
