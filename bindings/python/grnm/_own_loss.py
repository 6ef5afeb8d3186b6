"""A loss that is the caller's function."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._errors import OptionError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_Floats: TypeAlias = NDArray[np.float64]
LossFunction: TypeAlias = Callable[[_Floats, _Floats], "Sequence[ArrayLike]"]
ConjugateFunction: TypeAlias = Callable[[_Floats, _Floats], "ArrayLike"]

_PARTS = ("loss", "slope", "curvature")


def _one_a_row(values: ArrayLike, what: str, rows: int) -> _Floats:
    """A single number stands for all rows, but a loss that is one number has been summed."""
    if values is None or np.iscomplexobj(values):
        raise TypeError(f"its {what} is not an array of real numbers")
    array = np.asarray(values, np.float64)
    if array.shape == (rows,):
        return np.ascontiguousarray(array)
    if array.ndim == 0 and what in _PARTS[1:]:
        return np.full(rows, array)
    raise ValueError(f"its {what} has the shape {array.shape} for {rows} rows: give one a row")


# The solver tries scores at which a formula may overflow, and checks every result itself.
def _checked_loss(loss: LossFunction) -> Callable[[_Floats, _Floats], list[_Floats]]:
    def evaluate(z: _Floats, y: _Floats) -> list[_Floats]:
        with np.errstate(all="ignore"):
            parts = loss(z, y)
        stacked = isinstance(parts, np.ndarray) and parts.ndim == 2
        if not (stacked or isinstance(parts, Sequence)) or len(parts) != len(_PARTS):
            raise TypeError("it must return three arrays: each row's loss, slope and curvature")
        return [_one_a_row(part, what, len(z)) for part, what in zip(parts, _PARTS, strict=True)]

    return evaluate


def _checked_conjugate(conjugate: ConjugateFunction) -> Callable[[_Floats, _Floats], list[_Floats]]:
    def evaluate(theta: _Floats, y: _Floats) -> list[_Floats]:
        with np.errstate(all="ignore"):
            return [_one_a_row(conjugate(theta, y), "result", len(theta))]

    return evaluate


def take_own_loss(options: dict[str, Any]) -> dict[str, _core.OwnLoss]:
    """Takes the functions `loss` and `conjugate` out of `options`, and returns their setting."""
    loss, conjugate = options.get("loss"), options.pop("conjugate", None)
    if not callable(loss):
        if conjugate is not None:
            raise OptionError("conjugate is for a loss of your own: give a function as loss")
        if loss == "own":
            raise OptionError('in place of "own", give the function itself as loss')
        return {}
    if conjugate is not None and not callable(conjugate):
        raise OptionError(f"conjugate must be a function, not {type(conjugate).__name__}")
    options["loss"] = "own"
    checked = None if conjugate is None else _checked_conjugate(conjugate)
    return {"own_loss": _core.OwnLoss(_checked_loss(loss), checked)}
