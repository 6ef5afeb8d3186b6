"""Shows names, which are the user's text, without letting them act on a terminal."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from . import _core


def text_of(value: object) -> str:
    """A name or a level as valid Unicode. The level 2 is the same as 2.0."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(value).encode(errors="backslashreplace").decode()


def printable(text: str) -> str:
    """The text with an escape, such as \\x1b, for each character that is not simply shown."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def listed(names: Sequence[str], most: int = 10) -> str:
    """The first few names in quotes, for a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more


def aligned(names: Sequence[str], outputs: Sequence[str], numbers: Iterable[Any]) -> list[str]:
    """The lines of a table of weights, from pairs of a heading and its numbers."""
    columns = [(printable(heading), column.tolist()) for heading, column in numbers]
    return _core.weight_lines([*map(printable, names)], [*map(printable, outputs)], columns)
