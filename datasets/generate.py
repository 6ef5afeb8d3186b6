#!/usr/bin/env python3
"""Seeded sparse problems of any size, as LIBSVM text or as SciPy arrays.

    datasets/generate.py tall tall.svm --rows 1e6 --features 1000 --per-row 50
    X, y = Problem("wide", rows=10**6, features=10**7, per_row=100).arrays()

tall     equally frequent features; logistic or squared targets from a sparse model
wide     the same, with frequencies that fall off like those of words
network  a row compares two neighbouring nodes of a grid; a feature is a node
clicks   a click log: one-hot fields, of a few levels to very many, most of them rare

The text and the arrays hold the same numbers, bit for bit.
"""

import argparse
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, BinaryIO

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

KINDS = ("tall", "wide", "network", "clicks")
LOSSES = ("logistic", "squared")

# Values are whole thousandths below 10, so that text is made by looking them up in a table.
UNIT = 1000
LARGEST = 9999
MOST_FEATURES = 99_999_999
BLOCK_ENTRIES = 1 << 17
# Of any two values in a row. With none, the problem would be nearly diagonal, and too easy.
CORRELATION = 0.3


@dataclass(frozen=True)
class Block:
    """Some rows, all of one length."""

    columns: NDArray[np.int32]
    thousandths: NDArray[np.int32]
    y: NDArray[np.float64]


@dataclass(frozen=True)
class Problem:
    """`per_row` is the number of entries in each row; a network always has 2."""

    kind: str
    rows: int
    features: int
    per_row: int = 20
    loss: str = "logistic"
    seed: int = 0

    def __post_init__(self) -> None:
        if self.kind not in KINDS or self.loss not in LOSSES:
            raise ValueError(f"kind must be one of {KINDS}, and loss one of {LOSSES}")
        if self.rows < 1 or self.seed < 0:
            raise ValueError("rows must be positive, and seed not negative")
        if not 1 <= self.row_length <= self.features <= MOST_FEATURES:
            raise ValueError(f"need 1 <= entries a row <= features <= {MOST_FEATURES}")

    @property
    def row_length(self) -> int:
        return 2 if self.kind == "network" else self.per_row

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        """The model behind the targets."""
        rng = np.random.default_rng([self.seed, 0])
        if self.kind == "network":
            return rng.standard_normal(self.features)
        if self.kind == "clicks":  # Every level matters a little, and few rows are clicks.
            return (
                1.5 * rng.standard_normal(self.features) - 2 / math.sqrt(self.per_row)
            ) / math.sqrt(self.per_row)
        # The features of a few random rows, so that frequent ones are likelier to matter.
        sampled_rows = math.ceil(min(self.features / 10, 2000) / self.per_row)
        support = np.unique(self._columns(rng, sampled_rows))
        in_a_row = np.isin(self._columns(rng, 100), support).sum() / 100
        weights = np.zeros(self.features)
        weights[support] = 2 * rng.standard_normal(len(support)) / math.sqrt(max(in_a_row, 1))
        return weights

    def arrays(self) -> tuple[sp.csr_matrix, NDArray[np.float64]]:
        """The matrix and the targets. Making them takes little more memory than they do."""
        shape = (self.rows, self.row_length)
        values, columns, y = np.empty(shape), np.empty(shape, np.int32), np.empty(self.rows)
        first = 0
        for block in self._blocks():
            rows = slice(first, first + len(block.y))
            np.divide(block.thousandths, UNIT, out=values[rows])
            columns[rows], y[rows], first = block.columns, block.y, rows.stop
        offsets = np.arange(0, values.size + 1, self.row_length)
        matrix = (values.ravel(), columns.ravel(), offsets)
        return sp.csr_matrix(matrix, shape=(self.rows, self.features)), y

    def write(self, file: BinaryIO) -> None:
        """Streams the rows as LIBSVM text."""
        for block in self._blocks():
            file.write(as_text(block))

    def _blocks(self) -> Iterator[Block]:
        step = max(1, BLOCK_ENTRIES // self.row_length)
        rng = np.random.default_rng([self.seed, 1])
        for first in range(0, self.rows, step):
            count = min(step, self.rows - first)
            if self.kind == "network":
                columns = self._edges[np.arange(first, first + count) % len(self._edges)]
                thousandths = np.tile(np.array([UNIT, -UNIT], np.int32), (count, 1))
            else:
                columns, thousandths = self._columns(rng, count), self._values(rng, count)
            scores = (self.weights[columns] * thousandths).sum(axis=1) / UNIT
            yield Block(columns, thousandths, self._targets(rng, scores))

    @cached_property
    def _bands(self) -> NDArray[np.int64]:
        """A row has one entry in each band of columns, so it is sorted and has no repeats."""
        steps = np.arange(self.per_row + 1)
        if self.kind == "tall":
            return steps * self.features // self.per_row
        spare = np.geomspace(1, self.features - self.per_row + 1, self.per_row + 1)
        return steps + np.rint(spare).astype(np.int64) - 1

    @cached_property
    def _edges(self) -> NDArray[np.int32]:
        side = math.ceil(math.sqrt(self.features))
        nodes = np.arange(self.features, dtype=np.int32)
        pairs = np.stack([nodes, nodes + 1, nodes, nodes + side], axis=1).reshape(-1, 2)
        keep = pairs[:, 1] < self.features
        keep[::2] &= (nodes + 1) % side != 0
        return pairs[keep]

    def _columns(self, rng: np.random.Generator, count: int) -> NDArray[np.int32]:
        draws, widths = rng.random((count, self.per_row)), np.diff(self._bands)
        within = (
            (widths + 1) ** draws - 1 if self.kind == "clicks" else draws * widths
        )  # Zipf's law.
        return within.astype(np.int32) + self._bands[:-1].astype(np.int32)

    def _values(self, rng: np.random.Generator, count: int) -> NDArray[np.int32]:
        if self.kind == "clicks":
            return np.full((count, self.per_row), UNIT, np.int32)
        values = rng.standard_normal((count, self.per_row), np.float32)
        values *= UNIT * math.sqrt(1 - CORRELATION)
        values += UNIT * math.sqrt(CORRELATION) * rng.standard_normal((count, 1), np.float32)
        thousandths = np.clip(values, -LARGEST, LARGEST).astype(np.int32)
        thousandths[thousandths == 0] = 1
        return thousandths

    def _targets(
        self, rng: np.random.Generator, scores: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        if self.loss == "logistic":
            return np.where(scores > rng.logistic(size=len(scores)), 1.0, -1.0)
        return np.round(scores + 0.5 * rng.standard_normal(len(scores)), 4)


def table(texts: list[str], width: int) -> NDArray[Any]:
    """Each text, padded with zero bytes, as one integer."""
    return np.array(texts, dtype=f"S{width}").view(f"u{width}")


@cache
def text_tables() -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """The first four digits of an index, its last four (alone, then after others), and a value."""
    numbers = range(10_000)
    return (
        table([str(n or "") for n in numbers], 4),
        table([str(n) for n in numbers] + [f"{n:04}" for n in numbers], 4),
        table([f":{n / UNIT:g} " for n in range(-LARGEST, LARGEST + 1)], 8),
    )


def as_text(block: Block) -> bytes:
    """Lays the rows out in cells of 16 bytes, then deletes the padding."""
    high_digits, low_digits, values = text_tables()
    count, length = block.columns.shape
    cells = np.empty((count, length + 1), [("high", "u4"), ("low", "u4"), ("value", "u8")])
    labels, places = np.unique(block.y, return_inverse=True)
    cells.view("S16")[:, 0] = np.array([f"{y:.12g} " for y in labels.tolist()], "S16")[places]
    high, low = np.divmod(block.columns + 1, 10_000)
    entries = cells[:, 1:]
    entries["high"] = high_digits[high]
    entries["low"] = low_digits[low + 10_000 * (high > 0)]
    entries["value"] = values[block.thousandths + LARGEST]
    last = cells.view(np.uint8)[:, -8:]
    last[last == ord(" ")] = ord("\n")
    return cells.tobytes().translate(None, b"\0")


def count(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    return int(float(text))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("file", help="where to write the text; - is standard output")
    parser.add_argument("--rows", type=count, help="default: 100000, or 10000 if wide")
    parser.add_argument(
        "--features", type=count, help="default: 1000, 1000000, 10000 or 100000, by kind"
    )
    parser.add_argument("--per-row", type=count, default=Problem.per_row)
    parser.add_argument("--loss", choices=LOSSES, default=Problem.loss)
    parser.add_argument("--seed", type=int, default=Problem.seed)
    args = parser.parse_args()

    sizes = {
        "tall": (10**5, 10**3),
        "wide": (10**4, 10**6),
        "network": (10**5, 10**4),
        "clicks": (10**5, 10**5),
    }
    rows = sizes[args.kind][0] if args.rows is None else args.rows
    features = sizes[args.kind][1] if args.features is None else args.features
    try:
        problem = Problem(args.kind, rows, features, args.per_row, args.loss, args.seed)
    except ValueError as error:
        parser.error(str(error))
    try:
        with open(sys.stdout.fileno() if args.file == "-" else args.file, "wb") as file:
            problem.write(file)
    except OSError as error:
        sys.exit(f"{args.file}: cannot write: {error.strerror}")


if __name__ == "__main__":
    main()
