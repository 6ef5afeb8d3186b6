"""Cross-validation as a user would type it. Each program keeps its defaults, and is not judged."""

from functools import partial
from typing import Any

from sklearn import linear_model

import grnm

from .. import glmnet
from ..contest import Contest, Makers
from ..peers import on_one_thread
from ..r import in_r
from ..sources import Array
from ..timing import Run, clocked
from .data import correlated, intents, odd


def once(call: Any, *arguments: Any, **options: Any) -> Run:
    return clocked(lambda _: call(*arguments, **options), lambda _: None)


def as_glmnet(X: Array, y: Array, loss: str = "squared") -> Contest:
    """Only the number of folds and the standardisation are matched."""
    fit = f"cv.glmnet(X, y, family = '{glmnet.FAMILIES[loss]}')"
    theirs = partial(in_r, f"{glmnet.LOAD}; set.seed(1)", fit, "0", lambda _: (None, 0), X=X, y=y)
    ours = partial(once, grnm.cross_validate, X, y, loss=loss, folds=10, standardize=True)
    return Contest(X, {"default": ours}, {"glmnet": {"default": theirs}})


def as_sklearn(X: Array, y: Array, name: str) -> Contest:
    ours, theirs = (partial(once, getattr(m, name)().fit, X, y) for m in (grnm, linear_model))
    ways = {"default": theirs, "default-1": partial(on_one_thread, theirs)}
    return Contest(X, {"default": ours}, {"sklearn": ways})


CASES: Makers = {
    "clinc-cv": lambda site: as_glmnet(*odd(intents(site, 5)), "logistic"),
    "insteval-cv": lambda site: as_glmnet(*site.rows("insteval.svm")),
    "tall-cv": lambda site: as_glmnet(*correlated(site.size(100_000), 50)),
    "tall-LassoCV": lambda site: as_sklearn(*correlated(site.size(100_000), 50), "LassoCV"),
    "clinc-LogisticCV": lambda site: as_sklearn(*odd(intents(site)), "LogisticRegressionCV"),
}
