"""The problems: mean(loss(Xw + b, y)) + l1 |w|_1 + l2/2 |w|^2, with b unpenalised or absent."""

import argparse
import csv
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from .sources import Array, build

DATASETS = Path(__file__).resolve().parents[2] / "datasets"


class Data:
    """A matrix in each layout that an entrant may prefer, made before any clock starts."""

    def __init__(self, X: Array, y: Array) -> None:
        self.y, self.shape = y, X.shape
        # Dense where most entries are stored, as a user would hold it.
        self.X = X.toarray() if sp.issparse(X) and X.nnz > 0.5 * np.prod(X.shape) else X
        self.sparse = sp.issparse(self.X)
        self.columns: Array = self.X.tocsc() if self.sparse else np.asfortranarray(self.X)

    @cached_property
    def csr(self) -> Array:
        return sp.csr_matrix(self.X)


@dataclass(frozen=True)
class Case:
    name: str
    family: str
    source: str
    loss: str
    l1: float
    l2: float
    intercept: bool
    optimum: float | None = None
    folders: list[Path] = field(default_factory=list)

    def options(self, **changes: Any) -> dict[str, Any]:
        """For grnm.fit."""
        own = {"loss": self.loss, "l1": self.l1, "l2": self.l2, "intercept": self.intercept}
        return own | changes

    def definition(self) -> dict[str, Any]:
        return {"family": self.family, "source": self.source, **self.options()}

    def load(self) -> Data:
        return Data(*build(self.source, self.loss, self.folders))


def largest_l1(case: Case, data: Data) -> float:
    """The least l1 at which w = 0 is the answer."""
    residual = data.y - case.intercept * data.y.mean()
    scale = 2 if case.loss == "logistic" else 1
    return float(np.abs(data.X.T @ residual).max() / len(residual) / scale)


def read_table(table: Path, folders: list[Path]) -> list[Case]:
    with table.open() as file:
        return [
            Case(
                name=row["name"],
                family=row["family"],
                source=row["source"],
                loss=row["loss"],
                l1=float(row["l1"]),
                l2=float(row["l2"]),
                intercept=row["intercept"] == "yes",
                optimum=float(row["optimum"]) if row.get("optimum") else None,
                folders=folders,
            )
            for row in csv.DictReader(file, delimiter="\t")
        ]


def cases_of_file(file: Path) -> list[Case]:
    """l1 at 0.01 of its largest value, and LIBLINEAR's default l2."""
    case = Case(file.name, "files", file.name, "squared", 0, 0, False, None, [file.parent])
    if len(np.unique(case.load().y)) == 2:
        case = replace(case, loss="logistic")
    data = case.load()
    return [
        replace(case, name=f"{file.name}-l1", l1=0.01 * largest_l1(case, data)),
        replace(case, name=f"{file.name}-l2", l2=1 / len(data.y)),
    ]


def chosen(args: argparse.Namespace) -> list[Case]:
    beside = args.table.parent
    folders = [args.data] if args.data else [beside, beside / ".." / "data", DATASETS]
    table = read_table(args.table, folders)
    cases = [] if args.cases else table
    for word in args.cases:
        named = [case for case in table if word in (case.name, case.family)]
        if not named and not Path(word).is_file():
            raise SystemExit(f"{word} is neither a case or family of {args.table} nor a file")
        cases += named or cases_of_file(Path(word))
    return cases


def loaded(cases: list[Case], wanted: Callable[[Case], bool] = bool) -> Iterator[tuple[Case, Data]]:
    """Each wanted case with its data, which neighbours with one source share."""
    key, data = None, None
    for case in filter(wanted, cases):
        if data is None or key != (case.source, case.loss):
            key, data = (case.source, case.loss), case.load()
        yield case, data


def path_cases(args: argparse.Namespace) -> list[Case]:
    """The cases with an l1 term, less their l2; of those that then have one path, the first."""
    distinct: dict[tuple[str, str, bool], Case] = {}
    for case in chosen(args):
        if case.l1 > 0:
            key = (case.source, case.loss, case.intercept)
            distinct.setdefault(key, replace(case, l2=0, optimum=None))
    return list(distinct.values())
