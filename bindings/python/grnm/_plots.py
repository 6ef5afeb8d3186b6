"""Pictures of a path and of a cross-validation. matplotlib is imported only to draw one."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._arrays import Floats, Integers, Matrix, is_sparse
from ._model import Fit
from ._text import printable

_NAMED = 10  # As many as matplotlib has colours.
_DRAWN = 200  # More curves would only fill the plot with grey.
_LONGEST_NAME = 40
_SAMPLED = 1000  # Rows enough to rank columns by their spread.

Spreads = tuple[Integers, Floats]  # Increasing feature numbers, and their standard deviations.


def spreads(X: Matrix, fits: list[Fit]) -> Spreads:
    """Those of the columns that a path uses, roughly: they only choose the curves to name."""
    used = np.unique(np.concatenate([fit.indices for fit in fits[::-10]]))
    features = fits[0]._features
    places = used - 1 if features is None else features.searchsorted(used)
    sample = X[:: max(X.shape[0] // _SAMPLED, 1)]
    if not is_sparse(X):
        return used, sample[:, places].std(axis=0, dtype=np.float64)
    entries = sample.tocoo()
    wanted = np.isin(entries.col, places)
    column, values = places.searchsorted(entries.col[wanted]), entries.data[wanted] * 1.0
    rows = sample.shape[0]
    means = np.bincount(column, values, used.size) / rows
    zeros = rows - np.bincount(column, minlength=used.size)
    squares = np.bincount(column, (values - means[column]) ** 2, used.size) + zeros * means**2
    return used, np.sqrt(squares / rows)


def _units(used: Integers, known: Spreads | None) -> Floats:
    """What each weight is multiplied by to rank it. An unknown spread counts as a typical one."""
    if known is None or not (seen := known[1] > 0).any():
        return np.ones(used.size)
    units = np.full(used.size, np.median(known[1][seen]))
    units[used.searchsorted(known[0][seen])] = known[1][seen]
    return units


def _axes(ax: Any, penalty: str, grid: Floats) -> Any:
    """The given axes or new ones, with the penalty along the bottom."""
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("plot() needs matplotlib: pip install matplotlib") from error
        ax = pyplot.subplots(layout="constrained")[1]
    if grid.min() > 0:
        ax.set_xscale("log")
    elif grid.max() > 0:
        ax.set_xscale("symlog", linthresh=grid[grid > 0].min())
    ax.set_xlabel(penalty)
    return ax


def _legend(ax: Any, lines: list[Any], names: list[str], beside: bool) -> None:
    """A legend of plain text: matplotlib would typeset "$a$", and leave out "_a"."""
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {}
    legend = ax.legend(lines, ["-"] * len(lines), fontsize="small", **place)
    for text, name in zip(legend.get_texts(), map(printable, names), strict=True):
        short = name if len(name) <= _LONGEST_NAME else f"{name[:19]}...{name[-18:]}"
        text.set(text=short, parse_math=False, usetex=False)


def _varied_penalty(fits: list[Fit]) -> tuple[str, Floats]:
    """The penalty that a path runs over, and its values."""
    names = "l1", "group_l1", "difference_l1", "l2", "difference_l2"
    grids = [(name, np.array([getattr(fit, name) for fit in fits])) for name in names]
    return next((grid for grid in grids if np.ptp(grid[1]) > 0), grids[0])


def plot_path(fits: list[Fit], known: Spreads | None, ax: Any) -> Any:
    """A curve for each of the weights that grow largest along the path, in the penalty's units."""
    penalty, grid = _varied_penalty(fits)
    own_figure = ax is None  # Only then is there sure to be room beside the axes.
    ax = _axes(ax, penalty, grid)
    used = np.unique(np.concatenate([fit.indices for fit in fits]))
    outputs = np.size(fits[0].intercept)

    def weights(fit: Fit) -> Floats:
        dense = np.zeros((outputs, used.size))
        dense[:, used.searchsorted(fit.indices)] = fit.values
        return dense.ravel()

    sizes = np.zeros(outputs * used.size)
    for fit in fits:
        np.maximum(sizes, np.abs(weights(fit)), out=sizes)
    sizes *= np.tile(_units(used, known), outputs)
    count = np.count_nonzero(sizes)
    drawn = np.argsort(-sizes, kind="stable")[: min(count, _DRAWN)]
    ax.set_ylabel("weight" if count <= _DRAWN else f"weight (the largest {_DRAWN} of {count})")
    if count == 0:
        return ax

    curves = np.array([weights(fit)[drawn] for fit in fits])
    lines = ax.plot(grid, curves, marker="o" if len(fits) == 1 else None)
    for line in lines[_NAMED:]:
        line.set(color="0.8", linewidth=0.8, zorder=1)
    output, place = np.divmod(drawn[:_NAMED], used.size)
    names = fits[0]._columns.names_at(used[place])
    if outputs > 1:
        names = [
            f"{name}, {fits[0]._output_names()[c]}" for name, c in zip(names, output, strict=True)
        ]
    _legend(ax, lines[:_NAMED], names, beside=own_figure)
    return ax


def plot_validation(
    grid: tuple[str, Floats],
    mean: tuple[str, Floats],
    se: Floats,
    marks: dict[str, float],
    ax: Any,
) -> Any:
    """The mean over the folds in a band of one standard error, and a line at each mark."""
    (penalty, x), (metric, y) = grid, mean
    ax = _axes(ax, penalty, x)
    (line,) = ax.plot(x, y, marker=".")
    ax.fill_between(x, y - se, y + se, color=line.get_color(), alpha=0.2, linewidth=0)
    for (name, at), style in zip(marks.items(), ("--", ":"), strict=True):
        ax.axvline(at, color="0.3", linestyle=style, label=f"{name}: {at:.3g}")
    ax.set_ylabel(f"held-out {metric}")
    ax.legend(fontsize="small")
    return ax
