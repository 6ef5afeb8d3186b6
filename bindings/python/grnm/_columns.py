"""What a fit remembers of the columns of X, to find them again in the X that it predicts for."""

from __future__ import annotations

from collections import Counter
from copy import copy
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from . import _arrays, _labels
from ._arrays import Integers, Matrix
from ._errors import Error, OptionError, warn
from ._frames import BOOLEAN_LEVELS, Factor, Frame, Nonzeros, names_of, one_hot
from ._text import listed, text_of

# The options with an entry for each column of the matrix.
PER_COLUMN = ("penalty_factors", "lower", "upper", "groups")
INTERCEPT = "(intercept)"


class Columns(NamedTuple):
    """The width of the matrix, its feature numbers if given, and its names if X was a frame.

    `levels` is None unless the frame has a categorical column. Then it has an entry for each
    name, which is empty for a column of numbers. `options` are those of the fit that its standard
    errors depend on, and that a model does not keep. `classes` and `strata` are the labels that
    the library knows by their places here, if they are not numbers.
    """

    width: int
    features: Integers | None = None
    names: tuple[Any, ...] | None = None
    levels: tuple[tuple[str, ...], ...] | None = None
    options: dict[str, Any] | None = None
    classes: Any = None
    strata: Any = None

    @classmethod
    def from_table(cls, table: list[tuple[str, list[str]]]) -> Columns:
        """The inverse of `table`."""
        names, levels = tuple(name for name, _ in table), tuple(tuple(some) for _, some in table)
        width = sum(len(some) or 1 for some in levels)
        return cls(width, None, names, levels if any(levels) else None)

    def table(self) -> list[tuple[str, tuple[str, ...]]]:
        """Each name with its levels, for a model file. Columns known by number have none."""
        names = self.names or ()
        if self.levels is not None:
            return list(zip(map(text_of, names), self.levels, strict=True))
        named = self.features is None and all(isinstance(name, str) for name in names)
        return [(text_of(name), ()) for name in names] if named else []

    def groups(self) -> Integers | None:
        """For each column of the matrix, the place of its column in the frame, counted from 0.

        None if X was not a frame.
        """
        if self.names is None:
            return None
        sizes = 1 if self.levels is None else [len(levels) or 1 for levels in self.levels]
        return np.repeat(np.arange(len(self.names), dtype=np.int64), sizes)

    def feature_names(self) -> list[str]:
        """A name for each column of the matrix."""
        if self.names is None:
            numbers = range(1, self.width + 1) if self.features is None else self.features
            return self.names_at(np.asarray(numbers))
        if self.levels is None:
            return [text_of(name) for name in self.names]
        return [
            feature
            for name, levels in self.table()
            for feature in [f"{name}[{level}]" for level in levels] or [name]
        ]

    def names_at(self, numbers: Integers) -> list[str]:
        """The names of the features with these numbers."""
        if self.names is None:
            return [f"x{number}" for number in numbers]
        names = self.feature_names()
        places = numbers - 1 if self.features is None else self.features.searchsorted(numbers)
        return [names[j] for j in places]

    def places(self, chosen: Any) -> Integers:
        """The positions in the matrix of these names or positions; the intercept comes last."""
        items = [chosen] if isinstance(chosen, str | Integral) else list(chosen)
        by_name: dict[str, list[int]] = {INTERCEPT: [self.width]}
        if any(isinstance(item, str) for item in items):
            groups = self.groups()
            for j, name in enumerate(self.feature_names()):
                column = (
                    name if groups is None or not self.names else text_of(self.names[groups[j]])
                )
                for key in {name, column}:
                    by_name.setdefault(key, []).append(j)
        places = []
        for item in items:
            if isinstance(item, Integral) and not isinstance(item, bool):
                places.append(int(item))
            elif isinstance(item, str) and item in by_name:
                places += by_name[item]
            else:
                raise OptionError(f"columns has {item!r}: it takes positions and feature_names")
        if not places:
            raise OptionError("columns is empty: leave it out to get all of them")
        return np.array(places, np.int64)

    def spread(self, options: dict[str, Any]) -> None:
        """Brings the options that have an entry for each column or group into the matrix's order.

        Each level gets the option of its column, where one is given for each of the frame's. A
        column's levels are one group by default.
        """
        for name in PER_COLUMN if self.names is not None else ():
            if _is_labelled(options.get(name)):
                options[name] = _by_label(options[name], name, self.names, self.feature_names())
        groups = options.get("groups")
        if _is_labelled(factors := options.get("group_factors")):
            order = self.names if groups is None else _labels.in_order(groups, "groups")
            options["group_factors"] = np.asarray(_by_label(factors, "group_factors", order))
        if groups is not None:
            options["groups"] = _labels.ranks(groups, "groups")
        if self.levels is None:
            return
        for name in PER_COLUMN:
            if np.shape(options.get(name, ())) == (len(self.levels),):
                options[name] = np.asarray(options[name])[self.groups()]
        grouped = options.get("group_l1") is not None or options.get("over") == "group_l1"
        if options.get("groups") is None and (grouped or options.get("group_factors") is not None):
            options["groups"] = self.groups()

    def of_fit(self, options: dict[str, Any], classes: Any, strata: Any) -> Columns:
        """The same columns, which also remember the fit's options and labels."""
        factors = options.get("penalty_factors")
        kept = {
            "standardize": options.get("standardize"),
            "penalty_factors": None if factors is None else copy(factors),
            "intercept": options.get("intercept") != 0,
        }
        return Columns(self.width, self.features, self.names, self.levels, kept, classes, strata)

    def arrange(self, X: Matrix, weights: Any = None) -> Matrix:
        """X as a matrix with the fitted columns."""
        given = names_of(X)
        if self.levels is not None:
            return self._encode(X, given, weights)
        if given is None:
            return _arrays.matrix(X)
        places = None if self.names is None else _places_of(self.names, given)
        return Frame(X, given, weights).matrix(places)

    def _encode(self, X: Matrix, given: tuple[Any, ...] | None, weights: Any) -> Matrix:
        table = self.table()
        names = tuple(name for name, _ in table)
        if given is None:
            X = X if _arrays.is_sparse(X) else np.asanyarray(X)
            if X.ndim != 2 or (X.shape[1] == self.width and X.dtype.kind not in "OU"):
                return _arrays.matrix(X)
            if X.shape[1] != len(names) or _arrays.is_sparse(X):
                raise Error(
                    f"X has {X.shape[1]} columns: pass a frame like the fitted one, or a matrix "
                    f"with a column for each of the {self.width} feature_names"
                )
            given = names  # The frame's values, without its names.
        frame = Frame(X, given, weights)
        places = _exact_places(names, tuple(map(text_of, given)))
        columns: list[Nonzeros | Factor] = [
            _over_levels(frame.factor(j), name, levels) if levels else frame.nonzeros(j)
            for j, (name, levels) in zip(places, table, strict=True)
        ]
        return one_hot(columns, frame.rows)


def read_columns(X: Matrix, weights: Any = None, features: Any = None) -> tuple[Matrix, Columns]:
    """X as a matrix to fit, and what to remember of it. With `features`, a frame holds numbers."""
    names = names_of(X)
    if names is None:
        X = _arrays.matrix(X)
    else:
        frame = Frame(X, names, weights)
        if features is None and any(kinds := frame.categorical()):
            parts = [frame.factor(j) if kind else frame.nonzeros(j) for j, kind in enumerate(kinds)]
            levels = tuple(part.levels if isinstance(part, Factor) else () for part in parts)
            X = one_hot(parts, frame.rows)
            return X, Columns(X.shape[1], None, names, levels)
        X = frame.matrix()
    if features is not None:
        features = _arrays.feature_numbers(features, X.shape[1])
    return X, Columns(X.shape[1], features, names)


def _is_labelled(option: Any) -> bool:
    """Whether it is a pandas Series with an index of the caller's own."""
    index: Any = getattr(option, "index", None)
    return hasattr(index, "tolist") and index.tolist() != list(range(len(index)))


def _by_label(series: Any, option: str, *orders: Any) -> Any:
    """The Series in the first of these orders that has just its labels."""
    labels = series.index.tolist()
    place = {label: k for k, label in enumerate(labels)}
    known = [list(order) for order in orders if order is not None]
    for order in known:
        if order == labels:
            return series
        if len(place) == len(labels) == len(order) and place.keys() == set(order):
            return series.iloc[[place[label] for label in order]]
    if known and any(isinstance(label, str) for label in labels):
        warn(f"the labels of {option} are not those of what it is for: it is taken in its order")
    return series


def _over_levels(factor: Factor, name: str, levels: tuple[str, ...]) -> Factor:
    """The factor over the fitted levels, with a warning of any others."""
    known = set(levels)
    if known <= set(BOOLEAN_LEVELS) and set(factor.levels) <= {"0", "1"}:
        factor = factor._replace(levels=tuple(BOOLEAN_LEVELS[int(bit)] for bit in factor.levels))
    if unseen := [level for level in factor.levels if level not in known]:
        warn(f"column {name!r} has unseen levels, which count as zero: {listed(unseen)}")
    return factor.recoded(levels)


def _exact_places(fitted: tuple[str, ...], given: tuple[str, ...]) -> list[int]:
    """Where each fitted column is among those given, all of which must be there."""
    if given[: len(fitted)] == fitted:
        return list(range(len(fitted)))
    counts = Counter(given) | Counter(fitted)
    place = {name: j for j, name in enumerate(given)}
    for name in fitted:
        if name not in place:
            raise Error(f"X lacks the fitted column {name!r}")
        if counts[name] > 1:
            raise Error(f"the column name {name!r} is repeated, and the columns have moved")
    return [place[name] for name in fitted]


def _places_of(fitted: tuple[Any, ...], given: tuple[Any, ...]) -> list[int] | None:
    """Where each fitted column is among those given; None if they are to be taken in order."""
    if given[: len(fitted)] == fitted:
        return None if len(given) == len(fitted) else list(range(len(fitted)))
    place = {name: j for j, name in enumerate(given)}
    missing = [name for name in fitted if name not in place]
    distinct = len(place) == len(given) and len(set(fitted)) == len(fitted)
    if distinct and not missing:
        return [place[name] for name in fitted]
    if missing and not any(isinstance(name, str) for name in fitted):
        return None  # Numbers that a frame gave its columns by default name nothing.
    fault = f"X lacks the fitted column {missing[0]!r}" if missing else "a column name is repeated"
    known = set(fitted)
    if any(name in known and fitted[j : j + 1] != (name,) for j, name in enumerate(given)):
        raise Error(f"{fault}, and others have moved: pass the columns that were fitted")
    warn(f"{fault}: the columns are taken in their order")
    return None
