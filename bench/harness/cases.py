"""The problems: mean(loss(Xw + b, y)) + l1 |w|_1 + l2/2 |w|^2, with b unpenalised or absent."""

import argparse
import csv
import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .losses import LOSSES
from .sources import Array, build, content

ROOT = Path(__file__).resolve().parents[2]
SUITES = ROOT / "bench" / "suites"


class Data:
    """A matrix in each layout that an entrant may prefer, made before any clock starts."""

    weights: Array = None  # These two are for models/deviances.py.
    events: Array = None

    def __init__(self, X: Array, y: Array, loss: str) -> None:
        self.y, self.shape = y, X.shape
        self.targets = LOSSES[loss].targets(y)
        # Dense where most entries are stored, as a user would hold it.
        self.X = X.toarray() if sp.issparse(X) and X.nnz > 0.5 * np.prod(X.shape) else X
        self.sparse = sp.issparse(self.X)
        self.columns: Array = self.X.tocsc() if self.sparse else np.asfortranarray(self.X)

    @cached_property
    def csr(self) -> Array:
        return sp.csr_matrix(self.X)


class Rival(NamedTuple):
    """The winner of a race of all peers, and its loosest tolerance that was accurate enough."""

    peer: str
    setting: str
    tol: float

    @staticmethod
    def parse(text: str | None) -> "Rival | None":
        if not text:
            return None
        try:
            peer, setting, tol = text.split(":")
            return Rival(peer, setting, float(tol))
        except ValueError:
            raise SystemExit(f"the rival {text} is not PEER:SETTING:TOLERANCE") from None


@dataclass(frozen=True)
class Case:
    """One fit; or, with an `l1_max`, a path of `count` fits from there down to `l1`."""

    name: str
    family: str
    source: str
    loss: str
    l1: float
    l2: float
    intercept: bool
    folders: tuple[Path, ...]
    suite: str = "files"
    l1_max: float | None = None
    count: int = 100
    optima: tuple[float, ...] = ()  # If known. A path may give them for every so many points.
    rival: Rival | None = None

    @property
    def l1s(self) -> Array:
        return np.geomspace(self.l1_max, self.l1, self.count) if self.l1_max else np.r_[self.l1]

    def options(self, **changes: Any) -> dict[str, Any]:
        """For grnm.fit, or grnm.path."""
        l1 = self.l1s if self.l1_max else self.l1
        return {"loss": self.loss, "l1": l1, "l2": self.l2, "intercept": self.intercept} | changes

    def definition(self) -> dict[str, Any]:
        l1 = [self.l1_max, self.l1] if self.l1_max else self.l1
        return {"family": self.family, "source": self.source, **self.options(l1=l1)}

    def load(self) -> Data:
        return Data(*build(self.source, self.loss, self.folders), self.loss)


def largest_l1(case: Case, data: Data) -> float:
    """The least l1 at which w = 0 is the answer."""
    t = data.targets
    mean = t.mean(axis=0) if case.intercept else LOSSES[case.loss].mean(0 * t)
    return float(np.abs(data.X.T @ (mean - t)).max() / len(t))


def rows_of(table: Path) -> list[dict[str, str]]:
    with table.open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def read_suite(suite: str, folders: list[Path]) -> list[Case]:
    """`suite` is the name of one of ours, or a file."""
    ours = {table.stem: table for table in sorted(SUITES.glob("*.tsv"))}
    table = ours.get(suite, Path(suite))
    if not table.is_file():
        raise SystemExit(f"the suite {suite} is neither a file nor one of {', '.join(ours)}")
    cases = [
        Case(
            name=row["name"],
            family=row["family"],
            source=row["source"],
            loss=row["loss"],
            l1=float(row["l1"]),
            l2=float(row["l2"]),
            intercept=row["intercept"] == "yes",
            folders=(*folders, table.parent, ROOT / "datasets"),
            suite=table.stem,
            l1_max=float(row["l1_max"]) if row.get("l1_max") else None,
            optima=tuple(map(float, row["optimum"].split(","))) if row.get("optimum") else (),
            rival=Rival.parse(row.get("rival")),
        )
        for row in rows_of(table)
    ]
    for case in cases:
        if case.loss not in LOSSES:
            raise SystemExit(f"{table}: the loss of {case.name} is not one of {', '.join(LOSSES)}")
        if case.l1_max and case.l2:
            raise SystemExit(f"{table}: {case.name} is a path, which can have no l2")
    return cases


def cases_of_file(file: Path) -> list[Case]:
    """l1 at 0.01 of its largest value, and LIBLINEAR's default l2."""
    case = Case(file.name, "files", file.name, "squared", 0, 0, False, (file.parent,))
    if len(np.unique(case.load().y)) == 2:
        case = replace(case, loss="logistic")
    data = case.load()
    return [
        replace(case, name=f"{file.name}-l1", l1=0.01 * largest_l1(case, data)),
        replace(case, name=f"{file.name}-l2", l2=1 / len(data.y)),
    ]


def chosen(args: argparse.Namespace) -> list[Case]:
    table = [case for suite in args.suite for case in read_suite(suite, args.data)]
    cases = [] if args.cases else table
    for word in args.cases:
        named = [case for case in table if word in (case.name, case.family)]
        if not named and not Path(word).is_file():
            raise SystemExit(
                f"{word} is neither a case or family of {', '.join(args.suite)} nor a file"
            )
        cases += named or cases_of_file(Path(word))
    return cases


def has_other_copy(case: Case) -> bool:
    """Whether its file differs from the one that our suites' optima were certified on."""
    name = case.source.partition("|")[0]
    known = {row["file"]: row["sha256"] for row in rows_of(ROOT / "bench" / "data.tsv")}
    if name not in known:
        return False
    return not hashlib.sha256(content(name, case.folders)).hexdigest().startswith(known[name])


def loaded(cases: list[Case], wanted: Callable[[Case], bool] = bool) -> Iterator[tuple[Case, Data]]:
    """Each wanted case with its data, which neighbours with one source share."""
    key, data = None, None
    for case in filter(wanted, cases):
        if data is None or key != (case.source, case.loss):
            key, data = (case.source, case.loss), case.load()
        if case.optima and has_other_copy(case):
            print(f"{case.name}: its file differs from ours, so its listed optimum is not used")
            case = replace(case, optima=())
        yield case, data


def path_cases(args: argparse.Namespace) -> list[Case]:
    """The cases with an l1 term, less their l2; of those that then have one path, the first."""
    distinct: dict[tuple[str, str, bool], Case] = {}
    for case in chosen(args):
        if case.l1 > 0:
            key = (case.source, case.loss, case.intercept)
            distinct.setdefault(key, replace(case, l2=0, l1_max=None, optima=()))
    return list(distinct.values())
