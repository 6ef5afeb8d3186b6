"""Builds the matrix and targets that a case's `source` names: FILE, FILE|STEP|... or -|STEP."""

import bz2
import gzip
import io
import lzma
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp
from generate import KINDS, Problem
from scipy.special import expit
from sklearn.datasets import load_svmlight_file
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.preprocessing import StandardScaler, normalize

Array = Any  # Of NumPy or SciPy.

UNPACK: dict[str, Callable[[bytes], bytes]] = {
    ".xz": lzma.decompress,
    ".bz2": bz2.decompress,
    ".gz": gzip.decompress,
}


@lru_cache(maxsize=1)
def content(name: str, folders: tuple[Path, ...]) -> bytes:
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


def embedded(X: Array, width: int) -> Array:
    """A stand-in for a neural network's embeddings: one random ReLU layer, with rows of norm 1."""
    layer = np.random.RandomState(0).randn(X.shape[1], width)
    return normalize(np.maximum(StandardScaler().fit_transform(X) @ layer, 0))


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


def transformed(X: Array, y: Array, step: str) -> tuple[Array, Array]:
    match step.split(":"):
        case ["monomials", degree]:
            return monomials(X.toarray(), int(degree)), y
        case ["embedded", width]:
            return embedded(X.toarray(), int(width)), y
        case ["scaled"]:
            return StandardScaler(with_mean=False).fit_transform(X), y
        case ["tfidf"]:
            return TfidfTransformer().fit_transform(X), y
        case ["above", label]:
            return X, (y > float(label)).astype(float)
    raise SystemExit(f"a source has no step of the form {step}")


def build(source: str, loss: str, folders: tuple[Path, ...]) -> tuple[Array, Array]:
    """The matrix is CSR or dense. Logistic targets are -1 and 1."""
    name, *steps = source.split("|")
    kind, _, size = (steps[0] if steps else "").partition(":")
    if kind == "levelling":
        return levelling(int(size))
    if kind in KINDS:
        rows, features, per_row = map(int, size.split(","))
        return Problem(kind, rows, features, per_row, loss).arrays()
    text = io.BytesIO(content(name, folders))
    if kind == "games":
        return games(scipy.io.mmread(text))
    X, y = load_svmlight_file(text, zero_based=False)
    for step in steps:
        X, y = transformed(X, y, step)
    if sp.issparse(X):
        X.indices, X.indptr = X.indices.astype(np.int32), X.indptr.astype(np.int32)
        X.sort_indices()
    return X, np.where(y == y.max(), 1.0, -1.0) if loss == "logistic" else y


@dataclass(frozen=True)
class Site:
    """Where a case finds its files, and the share of its full size that a generated one gets."""

    folders: tuple[Path, ...]
    scale: float = 1

    def size(self, full: int) -> int:
        return max(round(full * self.scale), 200)

    def side(self, full: int) -> int:
        """For a length that should shrink only as the root of the scale."""
        return max(round(full * float(np.sqrt(self.scale))), 16)

    def rows(self, source: str) -> tuple[Array, Array]:
        """With the labels as they are in the file."""
        return build(source, "squared", self.folders)

    def numbers(self, name: str) -> Array:
        return np.loadtxt(io.BytesIO(content(name, self.folders)), delimiter=",")
