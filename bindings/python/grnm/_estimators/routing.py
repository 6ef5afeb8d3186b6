"""scikit-learn's metadata routing, for the estimators that cross-validate."""

from __future__ import annotations

import inspect
from typing import Any

from sklearn import get_config
from sklearn.metrics import get_scorer
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from .._errors import warn


def routing_enabled() -> bool:
    """Whether the user has turned routing on."""
    return bool(get_config()["enable_metadata_routing"])


def _takes_weights(scorer: Any) -> bool:
    metric = getattr(scorer, "_score_func", scorer)  # There is no public way to the metric.
    parameters = inspect.signature(metric).parameters
    return "sample_weight" in parameters or any(
        p.kind == p.VAR_KEYWORD for p in parameters.values()
    )


def scorer_for(scoring: Any) -> Any:
    """The scorer of this name or function. A name cannot request the weights, so it gets them."""
    scorer = get_scorer(scoring)
    if isinstance(scoring, str) and routing_enabled():
        scorer.set_score_request(sample_weight=_takes_weights(scorer))
    return scorer


def make_router(estimator: Any, scorer: Any = None) -> Any:
    """`fit` passes metadata to the splitter, and `fit` and `score` to the scorer, if any."""
    router = MetadataRouter(owner=type(estimator).__name__).add_self_request(estimator)
    router.add(
        splitter=estimator.cv, method_mapping=MethodMapping().add(caller="fit", callee="split")
    )
    if scorer is not None:
        methods = MethodMapping().add(caller="fit", callee="score")
        methods.add(caller="score", callee="score")
        router.add(scorer=scorer, method_mapping=methods)
    return router


def route(
    estimator: Any, method: str, sample_weight: Any, params: dict[str, Any], scorer: Any = None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords for the splitter and for the scorer.

    Without routing, a scorer has the weights if it takes them.
    """
    weights = {} if sample_weight is None else {"sample_weight": sample_weight}
    if routing_enabled() and (weights or params):
        routed = process_routing(estimator, method, **weights, **params)
        return routed.get("splitter", {}).get("split", {}), routed.get("scorer", {}).get(
            "score", {}
        )
    if params:
        raise ValueError(
            f"Passing extra keyword arguments to {type(estimator).__name__}.{method} "
            f"({', '.join(params)}) is only supported if enable_metadata_routing=True: "
            "set that with sklearn.set_config"
        )
    if weights and scorer is not None and not _takes_weights(scorer):
        warn(f"the scorer {scorer!r} takes no sample_weight, so the scores are not weighted")
        return {}, {}
    return {}, weights
