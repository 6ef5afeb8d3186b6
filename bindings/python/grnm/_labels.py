"""Turns labels of any type into the numbers that the library takes.

Classes, strata, clusters, groups and folds are treated alike. Numbers that a double holds stand as
they are. Other labels are numbered in their sorted order. A missing one becomes NaN, which the
library refuses by its row, unless that has weight 0.
"""

from __future__ import annotations

import datetime
import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from numbers import Integral, Number
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import _arrays, _core
from ._arrays import Floats
from ._errors import Error, OptionError
from ._frames import names_of
from ._text import text_of

if TYPE_CHECKING:
    from numpy.typing import NDArray

_EXACT = 2**53  # A double holds every whole number up to this.


class Labels(NamedTuple):
    """A number for each label. Number k stands for `distinct[k]`; if that is None, for itself."""

    numbers: Floats
    distinct: NDArray[Any] | None = None


def read(labels: Any, what: str, weights: Any = None) -> Labels:
    """Labels that are given flat or as one column. Those of weight 0 count as missing."""
    values = _array(labels, what)
    kind = values.dtype.kind
    if kind in "bf" or (kind in "iu" and _is_exact(values)):
        return Labels(values.astype(np.float64, copy=False))
    present = ~np.isnat(values) if kind in "mM" else np.ones(values.size, bool)
    if weights is not None:
        present &= _arrays.vector(weights, "weights", values.size) != 0
    numbers = np.full(values.size, np.nan)
    if kind in "OT":
        distinct, numbers[present] = _unique_objects(values[present].tolist(), what)
    else:
        distinct, numbers[present] = np.unique(values[present], return_inverse=True)
    if kind == "O" and _are_doubles(distinct):
        places = np.nan_to_num(numbers, nan=-1).astype(np.int64)
        return Labels(np.append(distinct.astype(np.float64), np.nan)[places])
    return Labels(numbers, distinct)


def ranks(labels: Any, what: str, weights: Any = None) -> Floats:
    """Whole numbers in the labels' order, for groups and folds, which cannot take a NaN."""
    numbers = read(labels, what).numbers
    missing = np.isnan(numbers)
    if weights is not None and missing.any():
        missing &= _arrays.vector(weights, "weights", numbers.size) != 0
    if missing.any():
        raise OptionError(f"entry {missing.argmax()} (counted from 0) of {what} is missing")
    if what == "groups" and (numbers % 1 > 0).any():  # Likely factors, given in the wrong place.
        raise OptionError("each of groups must be a whole number, or a label that is no number")
    return np.unique(numbers, return_inverse=True)[1].astype(np.float64)


def clusters(labels: Any, rows: int) -> Floats:
    """The numbers of one or two columns of labels, row after row."""
    ways = [labels]
    if headings := names_of(labels):
        ways = [labels[heading] for heading in headings]
    elif isinstance(labels, list | tuple) and len(labels) and np.ndim(labels[0]) == 1:
        ways = [*(labels if len(labels) != rows else zip(*labels, strict=True))]
    elif getattr(labels, "ndim", 1) == 2:
        ways = [*labels.T]
    if len(ways) not in (1, 2):
        raise Error(f"clusters has {len(ways)} columns: it takes one or two")
    numbers = [_arrays.vector(read(way, "clusters").numbers, "clusters", rows) for way in ways]
    return np.column_stack(numbers).ravel()


def in_order(labels: Any, what: str) -> list[Any]:
    """The labels that occur, in the order of their numbers."""
    found = read([*labels.values()] if isinstance(labels, Mapping) else labels, what)
    return list(np.unique(found.numbers) if found.distinct is None else found.distinct)


def names(distinct: NDArray[Any] | None) -> list[str]:
    """The labels as a model file spells them."""
    texts = [] if distinct is None else [_name(label) for label in distinct]
    if len(set(texts)) < len(texts):
        twice = next(text for text in texts if texts.count(text) > 1)
        raise Error(f"two labels of different types are both written {twice!r}: use one type")
    return texts


def from_names(texts: list[str]) -> NDArray[Any] | None:
    """The inverse of `names`. Labels are text, unless they are whole numbers and some are long."""
    if not texts:
        return None
    if all(text.removeprefix("-").isdecimal() and text == str(int(text)) for text in texts):
        numbers = np.array([int(text) for text in texts], object)
        if not _is_exact(numbers):
            return numbers
    return np.array(texts, object)


def recode(labels: Any, what: str, fitted: NDArray[Any] | None) -> Floats:
    """The numbers that a fit gave these labels. Those that it did not see get new ones."""
    numbers, distinct = read(labels, what)
    if fitted is not None:
        return _core.renumber(numbers, names(distinct), names(fitted))
    if distinct is None:
        return numbers
    return np.append(_unnamed(distinct), np.nan)[np.nan_to_num(numbers, nan=-1).astype(np.int64)]


def recode_classes(y: Any, fitted: NDArray[Any] | None) -> Floats:
    """The same for a classifier's y, in which digits are numbers if they were in the fit."""
    if fitted is None:
        with suppress(Error):
            return _arrays.floats(y, "y")
    return recode(y, "y", fitted)


def targets(y: Any, options: dict[str, Any], weights: Any) -> tuple[Any, NDArray[Any] | None]:
    """y for a fit, and its classes if they had to be numbered."""
    loss = options.get("loss") or "auto"
    if (type(y) is np.ndarray and y.dtype.kind in "bfc") or not _is_one_column(y):
        return y, None
    numbers, distinct = read(y, "y", weights)
    if distinct is None:
        return numbers, None
    by_value = _as_numbers(distinct)
    if _are_digits(distinct) and by_value is not None and np.unique(by_value).size == distinct.size:
        return y, None
    also_numbers = by_value is not None and distinct.dtype.kind not in "SU"
    if _core.takes_as_classes(loss, list(map(_name, distinct)), also_numbers):
        return numbers, distinct
    if loss == "auto":
        options["loss"] = "squared"  # As doubles, these labels might be only two.
    return y, None


def _is_one_column(y: Any) -> bool:
    try:
        return (shape := np.shape(y))[1:] in ((), (1,)) and shape != ()
    except ValueError:
        return False


def _are_digits(distinct: NDArray[Any]) -> bool:
    """Whether this is a column of text that may be read as numbers, as a frame's may."""
    return distinct.dtype == object and any(isinstance(label, str) for label in distinct)


def _array(labels: Any, what: str) -> NDArray[Any]:
    """A flat array, of objects where NumPy's own choice of type would change a label."""
    if np.ma.isMaskedArray(labels):
        labels = labels.tolist()
    listing = getattr(labels, "to_list", None) or getattr(labels, "to_pylist", None)
    wide = listing is not None and str(getattr(labels, "dtype", "")).endswith("Int128")
    try:
        values = np.array(listing(), object) if listing and wide else np.asarray(labels)
    except (TypeError, ValueError) as error:
        raise Error(f"{what} must be a flat list of labels: {error}") from None
    kind = values.dtype.kind
    if not isinstance(labels, np.ndarray) and (
        kind in "SU" or (kind == "f" and (np.abs(values) >= _EXACT).any())
    ):
        values = np.array(listing() if listing else labels, object)
    if values.shape[1:] not in ((), (1,)):
        raise Error(f"{what} must be flat, not of shape {values.shape}")
    if kind == "c":
        raise Error(f"{what} must hold real numbers or other labels, not {values.dtype}")
    return values.ravel()


def _is_exact(whole: NDArray[Any]) -> bool:
    return whole.size == 0 or bool(int(whole.min()) >= -_EXACT and int(whole.max()) <= _EXACT)


def _as_numbers(distinct: NDArray[Any]) -> Floats | None:
    try:
        return None if distinct.dtype.kind in "mM" else distinct.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        return None


def _are_doubles(distinct: NDArray[Any]) -> bool:
    """Whether these objects are numbers that stay distinct as doubles, and the whole ones exact."""
    for label in distinct:
        if not isinstance(label, Number | np.bool_):
            return False
        if isinstance(label, Integral) and abs(int(label)) > _EXACT:
            return False
    numbers = _as_numbers(distinct)
    return numbers is not None and np.unique(numbers).size == numbers.size


def _unique_objects(labels: Sequence[Any], what: str) -> tuple[NDArray[Any], list[float]]:
    try:
        # NaN, NaT and pandas' NA are not known to equal themselves.
        found = [v for v in dict.fromkeys(labels) if v is not None and str(v == v) == "True"]
    except TypeError as error:
        raise Error(f"{what} has something that cannot be a label: {error}") from None
    try:
        found.sort()
    except TypeError:
        found.sort(key=_name)
    number = {label: k for k, label in enumerate(found)}
    return np.fromiter(found, object, len(found)), [number.get(label, np.nan) for label in labels]


def _name(label: Any) -> str:
    """The same for one instant or span in any library and unit."""
    if isinstance(label, bytes):
        return label.decode(errors="backslashreplace")
    if isinstance(label, datetime.datetime) and label.tzinfo is not None:
        label = label.astimezone(datetime.UTC).replace(tzinfo=None)
    label = getattr(label, "asm8", label)  # NumPy's form of a pandas time keeps its nanoseconds.
    if isinstance(label, datetime.date | np.datetime64):
        return str(np.datetime_as_string(np.datetime64(label), "auto"))
    if isinstance(label, datetime.timedelta | np.timedelta64):
        return str(np.timedelta64(label, "ns"))
    return text_of(label)


def _unnamed(distinct: NDArray[Any]) -> Sequence[float]:
    """For a model with no names: older ones keep a hash of a text, and round a long number."""
    numbers = _as_numbers(distinct)
    is_text = any(isinstance(label, str | bytes) for label in distinct)
    if not is_text and numbers is not None and np.unique(numbers).size == numbers.size:
        return list(numbers)
    texts = (v if isinstance(v, bytes) else str(v).encode(errors="surrogatepass") for v in distinct)
    return [int.from_bytes(hashlib.blake2b(text, digest_size=6).digest()) for text in texts]
