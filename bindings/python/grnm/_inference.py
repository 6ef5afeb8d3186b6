"""Standard errors: their options, and the table of tests."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypedDict

from ._arrays import Floats
from ._text import aligned, printable

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_SHOWN = 60  # The most rows in a repr.
UNDETERMINED = {
    "aliased": "the weights are those without them",
    "excluded": "the fit held them at zero",
    "diverging": "the loss falls for ever along them",
    "negative": "their two-way variance is below zero",
}


class RowOptions(TypedDict, total=False):
    """What goes with the rows of X, as in `fit`."""

    weights: ArrayLike | None
    offsets: ArrayLike | None
    events: ArrayLike | None
    strata: ArrayLike | None
    start: ArrayLike | None
    exposure: ArrayLike | None
    features: ArrayLike | None


class InferenceOptions(RowOptions, total=False):
    """The keyword arguments of `Fit.standard_errors`, which describes them."""

    clusters: ArrayLike | None
    correction: bool
    intercept: bool
    standardize: bool
    penalty_factors: ArrayLike | None
    threads: int


Kind = Literal["model", "robust"]
Chosen = Iterable[Any] | str | int | None


@dataclass(frozen=True, eq=False)
class Table:
    """A test and an interval for each weight. Print it, or pass `to_dict()` to a data frame.

    The arrays have an entry for each of `names`, and a row of them for each of `outputs` if there
    are several. With `aliased` columns, `weights` are those that predict the same without them.
    The `excluded` were held at zero, the `diverging` have no finite best value, and the `negative`
    have such a variance: these have a weight and no test. With `degrees_of_freedom`, `z` is t.
    `log_likelihood` and `aic` are as R's, or None if the loss is not a likelihood.
    """

    names: list[str]
    outputs: list[str]
    weights: Floats
    standard_errors: Floats
    z: Floats
    p: Floats
    lower: Floats
    upper: Floats
    aliased: list[str]
    kind: str
    level: float
    dispersions: Floats
    excluded: list[str] = field(default_factory=list)
    diverging: list[str] = field(default_factory=list)
    negative: list[str] = field(default_factory=list)
    degrees_of_freedom: float | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    exponentiated: bool = False

    def to_dict(self) -> dict[str, Any]:
        """The columns of the table, by the names that the command line gives them."""
        columns: dict[str, Any] = {"name": self.names * len(self.outputs)}
        if len(self.outputs) > 1:
            columns["output"] = [output for output in self.outputs for _ in self.names]
        numbers = {"weight": self.weights, "std_error": self.standard_errors, "z": self.z}
        numbers |= {"p": self.p, "lower": self.lower, "upper": self.upper}
        return columns | {name: values.ravel() for name, values in numbers.items()}

    def __str__(self) -> str:
        return self._text(self.weights.size)

    def __repr__(self) -> str:
        return self._text(_SHOWN)

    def _text(self, rows: int) -> str:
        shown = {"weight": self.exponentiated and "ratio", "z": self.degrees_of_freedom and "t"}
        columns = {shown.get(name) or name: some[:rows] for name, some in self.to_dict().items()}
        lines = aligned(columns.pop("name"), columns.pop("output", ()), columns.items())
        if rows < self.weights.size:
            lines.append(f"and {self.weights.size - rows} more: print() shows all")
        lines.append(f"{self.kind} errors, {100 * self.level:g}% intervals")
        if self.dispersions.size:
            lines[-1] += ", dispersion " + " ".join(f"{value:g}" for value in self.dispersions)
        if self.degrees_of_freedom:
            lines[-1] += f", t with {self.degrees_of_freedom:.10g} degrees of freedom"
        if self.aic is not None:
            lines.append(f"log-likelihood {self.log_likelihood:.10g}, AIC {self.aic:.10g}")
        for kind, remark in UNDETERMINED.items():
            if some := getattr(self, kind, None):  # An older pickle lacks some.
                lines.append(f"{kind}: {printable(', '.join(some[:rows]))} ({remark})")
        return "\n".join(lines)
