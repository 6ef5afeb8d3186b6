"""Minimises any smooth convex function, in the manner of scipy.optimize.minimize."""

from __future__ import annotations

import inspect
import time
import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import Bounds, HessianUpdateStrategy, OptimizeResult

from . import _arrays, _core
from ._arrays import Floats
from ._coupling import take_coupling
from ._differences import HESSIAN_STEP, difference_gradient
from ._errors import ConvergenceWarning, Error, OptionError
from ._hessian import Hessian, PatternGrewError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Function = Callable[..., Any]
AnyHessian = Hessian | Callable[[Floats, Floats], Floats] | None


class _Objective:
    """The caller's value and gradient, checked and counted."""

    def __init__(
        self, fun: Function, jac: Any, args: tuple[Any, ...], bounds: tuple[Floats, Floats]
    ) -> None:
        self.differenced = jac is False or _asks_for_differences(jac)
        if not (self.differenced or jac is True or callable(jac)):
            raise OptionError(f"jac is {jac!r}: pass a function, True, or None for differences")
        self._fun, self._jac, self._args, self._bounds = fun, jac, args, bounds
        self.values = 0
        self.gradients = 0

    def __call__(self, x: Floats) -> tuple[float, Floats | None]:
        value, gradient = self._evaluate(x)
        if not np.isfinite(value):
            return value, None
        if self.differenced:
            gradient = difference_gradient(lambda y: self._evaluate(y)[0], x, value, *self._bounds)
        elif callable(self._jac):
            gradient = self._jac(x, *self._args)
        self.gradients += 1
        return value, _arrays.vector(np.atleast_1d(gradient), "jac(x)", x.size)

    def _evaluate(self, x: Floats) -> tuple[float, Any]:
        self.values += 1
        result = self._fun(x.copy(), *self._args)
        value, gradient = result if self._jac is True else (result, None)
        value = _arrays.floats(value, "fun(x)")
        if value.size != 1:
            raise Error(f"fun(x) must be one number, not of shape {value.shape}")
        return value.item(), gradient


def _asks_for_differences(derivative: Any) -> bool:
    """Whether it is absent, or one of SciPy's names for a difference scheme."""
    if isinstance(derivative, str):
        return derivative in {"2-point", "3-point", "cs"}
    return derivative is None


class _Progress:
    """Follows the iterates across restarts, and passes them to the caller's callback."""

    def __init__(self, x0: Floats, callback: Function | None, coupled: bool) -> None:
        # The interior point method evaluates the function for each iterate that is watched. So it
        # is not watched unless it must be, and its first restart goes back to x0.
        self._unwatched = coupled and callback is None
        self.x = x0
        self.iterations = 0
        self.factorizations = 0
        self._callback = callback
        try:
            names = set(inspect.signature(callback).parameters) if callback else set()
        except ValueError:  # Some built-in functions have no signature.
            names = set()
        self._wants_result = names == {"intermediate_result"}

    def follow(self) -> Callable[[dict[str, Any]], bool] | None:
        """The library's callback for a solve that goes on from the present iterate."""
        if self._unwatched:
            self._unwatched = False
            return None
        iterations, factorizations = self.iterations, self.factorizations

        def go_on(fields: dict[str, Any]) -> bool:
            self.x = fields["x"]
            self.iterations = iterations + fields["iteration"]
            self.factorizations = factorizations + fields["factorizations"]
            return fields["iteration"] == 0 or self._report(fields["objective"])

        return go_on

    def _report(self, objective: float) -> bool:
        if self._callback is None:
            return True
        try:
            if self._wants_result:
                result = OptimizeResult(x=self.x.copy(), fun=objective, nit=self.iterations)
                self._callback(intermediate_result=result)
            else:
                self._callback(self.x.copy())
        except StopIteration:
            return False
        return True


def _split_bounds(bounds: Any, size: int) -> tuple[Floats, Floats]:
    if isinstance(bounds, Bounds):
        lower, upper = bounds.lb, bounds.ub
    else:
        try:
            lower = [-np.inf if low is None else low for low, _ in bounds]
            upper = [np.inf if high is None else high for _, high in bounds]
        except (TypeError, ValueError):
            raise OptionError("bounds must be a Bounds, or a list of (lower, upper)") from None
    if {np.shape(lower), np.shape(upper)} - {(1,), (size,)}:
        raise OptionError(f"bounds must hold one pair, or one for each of the {size} variables")
    return _arrays.floats(lower, "bounds"), _arrays.floats(upper, "bounds")


def _hessian_of(hess: Any, hessp: Any, args: tuple[Any, ...], x0: Floats) -> AnyHessian:
    """None has the library difference the gradient, which also serves for SciPy's BFGS and SR1."""
    if callable(hess):
        return Hessian(lambda x: hess(x, *args), x0)
    if callable(hessp):
        return lambda x, v: _arrays.vector(np.atleast_1d(hessp(x, v, *args)), "hessp(x, v)", x.size)
    if hessp is None and (_asks_for_differences(hess) or isinstance(hess, HessianUpdateStrategy)):
        return None
    raise OptionError("hess and hessp must be functions, or None for differences of the gradient")


def _solve(
    objective: _Objective,
    hessian: AnyHessian,
    progress: _Progress,
    options: dict[str, Any],
) -> dict[str, Any]:
    """Solves, going on from the last iterate with what is left of the limits if a pattern grows."""
    start, left = time.monotonic(), dict(options)
    while True:
        iterations, factorizations = progress.iterations, progress.factorizations
        form = (hessian.products, hessian.pattern()) if isinstance(hessian, Hessian) else (True, [])
        try:
            minimum = _core.minimize(objective, hessian, *form, progress.x, left, progress.follow())
        except PatternGrewError:
            left["max_iter"] = options["max_iter"] - progress.iterations
            left["max_time"] = max(options["max_time"] - (time.monotonic() - start), 1e-9)
            continue
        summary = minimum.summary()
        summary["iterations"] += iterations
        summary["factorizations"] += factorizations
        return summary | {"x": minimum.x()}


def minimize(
    fun: Function,
    x0: ArrayLike,
    args: Any = (),
    *,
    jac: Function | bool | str | None = None,
    hess: Function | str | HessianUpdateStrategy | None = None,
    hessp: Function | None = None,
    l1: ArrayLike | None = None,
    bounds: Any = None,
    tol: float | None = None,
    max_iter: int | None = None,
    max_time: float | None = None,
    callback: Function | None = None,
    options: Mapping[str, Any] | None = None,
    **settings: Any,
) -> OptimizeResult:
    """Minimises fun(x) + sum_j l1_j |x_j| within bounds, for a twice differentiable convex fun.

    It also serves as `method=` of `scipy.optimize.minimize`, whose `options` are then passed here.

    Parameters
    ----------
    fun : callable
        `fun(x, *args)`; infinity means that x is outside the domain.
    x0 : array of shape (n,)
    jac : callable or True
        The gradient, `jac(x, *args)`; True if `fun` returns the value and the gradient.
        Without it, central differences of `fun` are taken: 2n calls for each gradient.
    hess : callable
        `hess(x, *args)`: the whole symmetric Hessian, dense, sparse or a LinearOperator.
        A sparse one may be given by either half.
    hessp : callable
        In place of hess: `hessp(x, v, *args)`, the Hessian times v.
        With neither, differences of the gradient are taken.
    l1 : float or array of shape (n,)
    bounds : scipy.optimize.Bounds, or a list of (lower, upper) with None for no bound
    constraints, differences, difference_l1
        As for `grnm.fit`. x0 need not meet the constraints.
    tol : float
        On the norm of the gradient, or of the smallest subgradient. By default x is found to
        working precision, whatever the scale of `fun`.
    max_iter, max_time : limits; by default 10000 iterations, and any number of seconds
    callback : callable
        `callback(x)` or `callback(intermediate_result)` after each step; it may raise
        StopIteration.
    options : dict, or the same as keywords
        p, step_l1, c1, c2, line_search, accelerated, linear_solver, difference_step and threads,
        as in C++; and SciPy's gtol, maxiter and disp.

    Returns an OptimizeResult with x, fun (the L1 term included), jac (of `fun` alone), nit, status
    (a name, such as "converged"), success, message, gradient_norm, nfev, njev, factorizations,
    method, linear_solver, infeasibility and multipliers.
    """
    settings = {**(options or {}), **settings}
    coupling = take_coupling(settings)
    args = args if isinstance(args, tuple) else (args,)
    x = np.atleast_1d(_arrays.floats(x0, "x0"))
    if x.ndim != 1:
        raise Error(f"x0 must be flat, not of shape {x.shape}")
    verbose = settings.pop("disp", False)
    for scipy_name, name in (("maxiter", "max_iter"), ("gtol", "tol")):
        if (value := settings.pop(scipy_name, None)) is not None:
            settings[name] = value
    settings = {
        "l1": l1,
        "tol": tol,
        "max_iter": 10000 if max_iter is None else max_iter,
        "max_time": np.inf if max_time is None else max_time,
    } | settings
    lower, upper = _split_bounds([(None, None)] if bounds is None else bounds, x.size)
    if bounds is not None:
        settings |= {"lower": lower, "upper": upper}
        x = np.clip(x, lower, upper)
    objective = _Objective(fun, jac, args, (lower, upper))
    if objective.differenced:
        settings.setdefault("difference_step", HESSIAN_STEP)

    hessian = _hessian_of(hess, hessp, args, x)
    settings = _arrays.settings(settings) | coupling
    summary = _solve(objective, hessian, _Progress(x, callback, bool(coupling)), settings)
    result = _result(summary, objective)
    if not result.success:
        warnings.warn(f"{result.status}: {result.message}", ConvergenceWarning, stacklevel=2)
    if verbose:
        print(result)
    return result


def _result(summary: dict[str, Any], objective: _Objective) -> OptimizeResult:
    gradient = objective(summary["x"].copy())[1]
    kept = ("x", "status", "gradient_norm", "factorizations", "method", "linear_solver")
    return OptimizeResult(
        {name: summary[name] for name in kept},
        fun=summary["objective"],
        infeasibility=summary["infeasibility"],
        multipliers=summary["multipliers"],
        jac=np.full_like(summary["x"], np.nan) if gradient is None else gradient.copy(),
        nit=summary["iterations"],
        success=summary["status"] == "converged",
        message=summary["message"] or "the gradient vanishes, to the accuracy asked for",
        nfev=objective.values,
        njev=objective.gradients,
    )
