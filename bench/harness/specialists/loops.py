"""Many fits in a loop of Python, with no intercept. An answer has the weights of each."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.optimize

import grnm

from ..contest import Contest, Makers
from ..peers import liblinear_run
from ..sources import Array, Site
from ..timing import Answer, Run, clocked
from .data import correlated, intents

Fits = list[tuple[Array, Array]]

LOSSES: dict[str, Callable[[Array, Array], Array]] = {
    "squared": lambda z, y: (z - y) ** 2 / 2,
    "logistic": lambda z, y: np.logaddexp(0, -y * z),
    "squared-hinge": lambda z, y: np.maximum(0, 1 - y * z) ** 2,
}


def each(fits: Fits, solve: Callable[[Array, Array], Array]) -> Run:
    return clocked(lambda _: [solve(X, y)[0] for X, y in fits])


def by_liblinear(fits: Fits, kind: int) -> Run:
    runs = [liblinear_run(X, y, f"-q -s {kind} -c 1") for X, y in fits]

    def run(tol: float) -> Answer:
        answers = [one(tol) for one in runs]
        return Answer(sum(a.seconds for a in answers), [a.weights for a in answers], 0.0)

    return run


def loop(fits: Fits, peer: str, theirs: Callable[[], Run], **options: Any) -> Contest:
    def by_grnm(tol: float) -> Array:
        return [grnm.fit(X, y, intercept=False, tol=tol, **options).coef for X, y in fits]

    def objective(weights: Array, _: Array) -> float:
        loss, l2 = LOSSES[options["loss"]], options.get("l2", 0)
        pairs = zip(fits, weights, strict=True)
        return float(sum(loss(X @ w, y).mean() + l2 / 2 * w @ w for (X, y), w in pairs))

    ours = {"default": lambda: clocked(by_grnm)}
    return Contest(fits[0][0], ours, {peer: {"loop": theirs}}, objective)


def tiny(site: Site, loss: str = "squared") -> Fits:
    """2,000 sets of 100 rows and 10 columns."""
    count = site.size(200_000) // 100
    X, y = correlated(100 * count, 10, loss)
    y = 2 * y - 1 if loss == "logistic" else y
    return list(zip(np.split(X, count), np.split(y, count), strict=True))


def least_squares(site: Site) -> Contest:
    fits, solve = tiny(site), partial(np.linalg.lstsq, rcond=None)
    return loop(fits, "numpy", partial(each, fits, solve), loss="squared")


def nonnegative(site: Site) -> Contest:
    fits = tiny(site)
    return loop(fits, "scipy", partial(each, fits, scipy.optimize.nnls), loss="squared", lower=0)


def logistic(site: Site) -> Contest:
    fits = tiny(site, "logistic")
    return loop(fits, "liblinear", partial(by_liblinear, fits, 0), loss="logistic", l2=0.01)


def labels(site: Site) -> Contest:
    """Each of 50 classes against the rest."""
    X, y = intents(site)
    fits = [(X, np.where(y == label, 1.0, -1.0)) for label in range(50)]
    theirs = partial(by_liblinear, fits, 1)
    return loop(fits, "liblinear", theirs, loss="squared-hinge", l2=1 / len(y))


CASES: Makers = {
    "clinc-50-labels": labels,
    "tiny-ols": least_squares,
    "tiny-nnls": nonnegative,
    "tiny-logistic": logistic,
}
