"""Group-lasso paths. A group is a factor of a table, or a run of markers on a chromosome."""

import importlib
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.sparse as sp

import grnm

from .. import judge, ours, peers
from ..cases import Case
from ..contest import Contest, Makers
from ..losses import LOSSES
from ..sources import Array, Site
from ..timing import Answer, Run, Settings, timed

JUDGED = range(99, -1, -25)  # Of the 100 points.


@dataclass(frozen=True)
class Grouping:
    """The groups are those of the set's side file, cut into runs of any `block` columns."""

    source: str
    loss: str
    min_rel: float = 0.01
    block: int = 0


GROUPINGS = {
    "datacar-groups": Grouping("datacar.svm|scaled", "poisson"),
    "insteval-groups": Grouping("insteval.svm", "squared"),
    "amazon-groups": Grouping("amazon_access.svm", "logistic"),
    "mice-groups": Grouping("mice_snp.svm|scaled", "squared", 0.05, 10),
}


class GroupPath:
    """mean(loss) + strength * sum_g sqrt(size_g) |w_g|, for the strengths in `case.l1s`."""

    def __init__(self, name: str, site: Site) -> None:
        own = GROUPINGS[name]
        case = Case(name, "groups", own.source, own.loss, 0, 0, True, site.folders)
        self.data = data = case.load()
        given = site.numbers(f"{own.source.partition('.')[0]}.groups")
        starts = np.flatnonzero(np.diff(given, prepend=np.nan))
        if len(starts) != len(set(given)):
            raise SystemExit(f"the columns of a group of {name} are not adjacent, as adelie needs")
        runs = zip(starts, [*starts[1:], len(given)], strict=True)
        self.starts = np.concatenate([np.arange(a, b, own.block or b - a) for a, b in runs])
        self.sizes = np.diff(self.starts, append=len(given))
        self.factors = np.sqrt(self.sizes)
        t = data.targets[:, 0]
        top = float(f"{self.dual_norm((t - t.mean()) / len(t)):.6g}")
        self.case = replace(case, l1=own.min_rel * top, l1_max=top)

    def norms(self, w: Array) -> Array:
        return np.sqrt(np.add.reduceat(w**2, self.starts))

    def dual_norm(self, theta: Array) -> float:
        return float(np.max(self.norms(self.data.X.T @ theta) / self.factors))

    def objective(self, k: int, w: Array, b: float) -> float:
        loss = judge.objective(replace(self.case, l1=0), self.data, w, np.array(b))
        return float(loss + self.case.l1s[k] * self.factors @ self.norms(w))

    def lower_bound(self, k: int, w: Array, b: float) -> float:
        loss, t = LOSSES[self.case.loss], self.data.targets
        theta = judge.dual_point(self.case, self.data, w, np.array(b))
        theta *= min(1, self.case.l1s[k] / self.dual_norm(theta[:, 0] / len(t)))
        return float(-loss.conjugate(theta, t).mean())

    def solve(self, X: Array, tol: float) -> grnm.Path:
        groups = np.repeat(np.arange(len(self.sizes)), self.sizes)
        grid = self.case.l1s
        return grnm.path(X, self.data.y, loss=self.case.loss, groups=groups, group_l1=grid, tol=tol)

    def optima(self) -> list[float]:
        """Dual values that NumPy finds to be next to the optimum."""
        fits, found = self.solve(self.data.columns, 1e-10).fits, []
        for k in JUDGED:
            point = k, fits[k].coef, float(fits[k].intercept)
            found.append(self.lower_bound(*point))
            if not self.objective(*point) <= found[-1] * (1 + judge.CERTAINTY):
                raise ArithmeticError(f"point {k} has no certified optimum")
        return found

    def objectives(self, weights: Array, intercepts: Array) -> Array:
        w = weights.toarray() if sp.issparse(weights) else np.asarray(weights)
        if len(w) != self.case.count:
            return np.inf
        return np.array([self.objective(k, w[k], intercepts[k]) for k in JUDGED])


def by_grnm(problem: GroupPath) -> Settings:
    def prepare(X: Array) -> Run:
        def run(tol: float) -> Answer:
            seconds, path = timed(lambda: problem.solve(X, tol))
            return Answer(seconds, path.coefs, path.intercepts)

        return run

    data = problem.data
    layouts = ours.layouts(data) | {"columns": data.columns}
    return {name: partial(prepare, X) for name, X in layouts.items() if name != "dense"}


def by_adelie(problem: GroupPath) -> Settings:
    options = {"groups": problem.starts, "penalty": problem.factors}
    return peers.adelie(problem.case, problem.data, **options)


def by_celer(problem: GroupPath) -> Settings:
    if problem.case.loss != "squared":
        return {}
    solve = partial(
        importlib.import_module("celer").celer_path,
        pb="grouplasso",
        groups=problem.sizes.tolist(),
        weights=problem.factors,
        max_iter=200,
        prune=1,
    )
    return {"path": peers.lasso_path(problem.case, problem.data, solve)}


def by_skglm(problem: GroupPath) -> Settings:
    package, case, data = importlib.import_module("skglm"), problem.case, problem.data
    squared = case.loss == "squared"
    kind = package.solvers.GroupBCD if squared else package.solvers.GroupProxNewton
    loss = getattr(package.datafits, f"{'Quadratic' if squared else case.loss.title()}Group")

    def follow(X: Array, y: Array, sizes: Array, grid: Array, tol: float) -> tuple[Array, Array]:
        means = np.zeros(X.shape[1]) if sp.issparse(X) else X.mean(axis=0)
        X = X if sp.issparse(X) else np.asfortranarray(X - means)
        places = np.r_[0, np.cumsum(sizes)].astype(np.int32), np.arange(X.shape[1], dtype=np.int32)
        points = [np.zeros(X.shape[1] + 1)]
        for strength in grid:
            penalty = package.penalties.WeightedGroupL2(strength, np.sqrt(sizes), *places)
            solver = kind(tol=100 * tol * strength, fit_intercept=True, max_iter=1000)
            w = points[-1].copy()
            points.append(solver.solve(X, y, loss(*places), penalty, w, X @ w[:-1] + w[-1])[0])
        found = np.array(points[1:])
        return found[:, :-1], found[:, -1] - found[:, :-1] @ means

    # Its Newton solver takes only a dense matrix.
    if not squared and np.prod(data.shape) > 1e8:
        return {}
    X = data.columns if squared or not data.sparse else data.columns.toarray(order="F")
    toy = sp.random(30, 20, 0.3, format="csc", random_state=0)  # Compiles it once for all children.
    labels = np.resize([1.0, 0.0 if case.loss == "poisson" else -1.0], 30)
    follow(toy if sp.issparse(X) else toy.toarray(), labels, np.full(4, 5), np.r_[0.01], 1e-4)
    return {kind.__name__: peers.function(partial(follow, X, data.y, problem.sizes, case.l1s))}


def contest(name: str, site: Site) -> Contest:
    problem = GroupPath(name, site)
    known = {"adelie": by_adelie, "celer": by_celer, "skglm": by_skglm}
    ways = {peer: partial(way, problem) for peer, way in known.items()}
    return Contest(problem.data.X, by_grnm(problem), ways, problem.objectives, problem.optima)


CASES: Makers = {name: partial(contest, name) for name in GROUPINGS}
