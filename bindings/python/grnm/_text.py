"""Shows names, which are the user's text, without letting them act on a terminal."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence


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


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    shown = (letter for letter in text if not unicodedata.combining(letter))
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in shown)


def aligned(names: Sequence[str], *columns: Sequence[str]) -> list[str]:
    """The lines of a table, with the names to the left and the other columns to the right."""
    names = [printable(name) for name in names]
    left = min(max(map(_width, names)), 48)  # One long name should not push every line aside.
    widths = [max(map(len, column)) + 2 for column in columns]
    return [
        name + " " * (left - _width(name)) + "".join(map(str.rjust, cells, widths))
        for name, *cells in zip(names, *columns, strict=True)
    ]
