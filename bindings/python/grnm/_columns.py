"""What a fit remembers of the columns of X, to find them again in the X that it predicts for."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from . import _arrays, _core, _labels
from ._arrays import Integers, Matrix
from ._errors import Error, OptionError, warn
from ._frames import Frame, Table, names_of
from ._text import text_of

# The options that have an entry for each column of the matrix, or go by name.
PER_COLUMN = ("penalty_factors", "lower", "upper", "groups", "differences", "monotone", "baseline")
INTERCEPT = "(intercept)"


class Columns(NamedTuple):
    """The width of the matrix, its feature numbers if given, and its names if X was a frame.

    `levels` is None unless the frame has a categorical column. Then it has an entry for each
    name, which is empty for a column of numbers. Only an older pickle has `options`, which its
    standard errors need. `classes` and `strata` are the labels that the library knows by their
    places here, if they are not numbers.
    """

    width: int
    features: Integers | None = None
    names: tuple[Any, ...] | None = None
    levels: tuple[tuple[str, ...], ...] | None = None
    options: dict[str, Any] | None = None
    classes: Any = None
    strata: Any = None

    @classmethod
    def from_table(cls, table: Table) -> Columns:
        """The inverse of `table`."""
        names, levels = tuple(name for name, _ in table), tuple(tuple(some) for _, some in table)
        width = sum(len(some) or 1 for some in levels)
        return cls(width, None, names, levels if any(levels) else None)

    def table(self) -> Table:
        """Each name with its levels. Without a frame, feature 1 is "x1"."""
        numbers = range(1, self.width + 1) if self.features is None else self.features
        names = list(map(text_of, self.names)) if self.names else [f"x{k}" for k in numbers]
        return list(zip(names, self.levels or [()] * len(names), strict=True))

    def are_named(self) -> bool:
        """Whether a model file keeps the names. Those that are numbers name nothing."""
        texts = self.names is not None and all(isinstance(name, str) for name in self.names)
        return self.levels is not None or (texts and self.features is None)

    def feature_names(self) -> list[str]:
        """A name for each column of the matrix."""
        return _core.feature_names(self.table())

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
        if not items:
            raise OptionError("columns is empty: leave it out to get them all")
        if any(isinstance(v, bool) or not isinstance(v, str | Integral) for v in items):
            raise OptionError(f"columns is {chosen!r}: it takes positions and feature_names")
        names = [text_of(item) for item in items if isinstance(item, str)]
        found = iter(_core.find_features([*self.table(), (INTERCEPT, ())], names) if names else ())
        return np.concatenate([next(found) if isinstance(v, str) else [int(v)] for v in items])

    def convert(self, options: dict[str, Any]) -> None:
        """Brings the options for columns and groups into the forms that the library takes."""
        groups = options.get("groups")
        if _is_labelled(factors := options.get("group_factors")):
            order = self.names if groups is None else _labels.in_order(groups, "groups")
            options["group_factors"] = np.asarray(_by_label(factors, order))
        for option in PER_COLUMN:
            if options.get(option) is not None:
                options[option] = self._converted(option, options[option])
        if "table" not in options and (self.levels or dict in map(type, options.values())):
            options["table"] = self.table()

    def _converted(self, option: str, value: Any) -> Any:
        if self.names is not None and option != "differences" and _is_labelled(value):
            labels, names = list(map(text_of, value.index)), list(map(text_of, self.names))
            known = {*names, *self.feature_names()}.issuperset(labels)
            if len(set(labels)) == len(labels) and (
                known or len(labels) not in (len(names), self.width)
            ):
                value = dict(value.items())
            elif labels != names and any(isinstance(label, str) for label in value.index):
                warn(f"the labels of {option} are not the columns' names: it is taken in its order")
        if not isinstance(value, Mapping):
            return _labels.ranks(value, "groups") if option == "groups" else value
        values = _labels.ranks([*value.values()], option) if option == "groups" else value.values()
        return {
            text_of(name): float(v) if isinstance(v, Real) and option != "baseline" else text_of(v)
            for name, v in zip(value, values, strict=True)
        }

    def arrange(self, X: Matrix, weights: Any = None) -> Matrix:
        """X as a matrix with the fitted columns."""
        given, fitted = names_of(X), self.names or ()
        if given is None and self.levels is not None:
            X = X if _arrays.is_sparse(X) else np.asanyarray(X)
            if X.ndim == 2 and (X.shape[1] != self.width or X.dtype.kind in "OU"):
                if X.shape[1] != len(fitted) or _arrays.is_sparse(X):
                    raise Error(
                        f"X has {X.shape[1]} columns: pass a frame like the fitted one, or a "
                        f"matrix with a column for each of the {self.width} feature_names"
                    )
                given = fitted  # The frame's values, without its names.
        if given is None:
            return _arrays.matrix(X)
        frame = Frame(X, given, weights)
        by_number = self.levels is None and not any(isinstance(name, str) for name in fitted)
        if not fitted or (by_number and not set(given).issuperset(fitted)):
            return frame.matrix()  # Numbers that a frame gave its columns by default name nothing.
        texts = [list(map(text_of, names)) for names in (fitted, given)]
        places, warning = _core.match_columns(texts[0], texts[1], self.levels is None)
        if warning:
            warn(warning)
        if self.levels is None:
            return frame.matrix(places or None)
        return frame.encode(places or range(len(fitted)), self.levels, self.table())[0]


def read_columns(X: Matrix, weights: Any = None, features: Any = None) -> tuple[Matrix, Columns]:
    """X as a matrix to fit, and what to remember of it. With `features`, a frame holds numbers."""
    names = names_of(X)
    if names is None:
        X = _arrays.matrix(X)
    else:
        frame = Frame(X, names, weights)
        if features is None and any(kinds := frame.categorical()):
            X, table = frame.encode(range(len(names)), kinds)
            return X, Columns.from_table(table)._replace(names=names)
        X = frame.matrix()
    if features is not None:
        features = _arrays.feature_numbers(features, X.shape[1])
    return X, Columns(X.shape[1], features, names)


def _is_labelled(option: Any) -> bool:
    """Whether it is a pandas Series with an index of the caller's own."""
    index: Any = getattr(option, "index", None)
    return hasattr(index, "tolist") and index.tolist() != list(range(len(index)))


def _by_label(factors: Any, order: Any) -> Any:
    """The Series in the order of the groups, if it has just their labels."""
    labels = factors.index.tolist()
    if (
        order is not None
        and len(order) == len(set(labels)) == len(labels)
        and set(order) == set(labels)
    ):
        return factors.loc[list(order)]
    if order is not None and list(order) != labels and str in map(type, labels):
        warn("the labels of group_factors are not those of the groups: it is taken in its order")
    return factors
