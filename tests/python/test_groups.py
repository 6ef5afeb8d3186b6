"""The group lasso and the sparse group lasso, against a plain solver and their own definitions."""

import json
import os
import pickle
import warnings

import numpy as np
import pytest
from group_reference import LOSSES, GroupProblem, sample
from scipy import optimize, sparse

import grnm

GROUPS = np.array([7, 2, 7, 40, 2, 2, 9, 7, 11, 11, 5, 5])


def largest(X, y, **options):
    return grnm.path(X, y, over="group_l1", count=1, **options).group_l1[0]


@pytest.fixture
def small():
    return sample(np.random.default_rng(0), "squared", 80, GROUPS.size)[:2]


@pytest.mark.parametrize("kind", LOSSES)
@pytest.mark.parametrize("extras", [False, True])
def test_each_loss_agrees_with_a_plain_solver(kind, extras):
    rng = np.random.default_rng(1)
    X, y, loss = sample(rng, kind, 120, GROUPS.size, 0.7)
    options = {"loss": loss, "groups": GROUPS}
    if extras:
        options |= {"l1": 0.004, "l2": 0.01, "standardize": True, "weights": rng.random(120)}
        options |= {"group_factors": np.array([1, 2, 0, 1, 3, 0.5])}
        options |= {"penalty_factors": np.r_[0, np.inf, rng.random(10)]}
        if kind not in ("several", "multinomial"):
            options["offsets"] = rng.normal(size=120) / 5
    options["group_l1"] = 0.3 * largest(X, y, **options)
    problem = GroupProblem(X, y, **options)
    w, b = problem.solve()
    assert 0 < np.count_nonzero(problem.norms(w)) < 6
    for solver, matrix in [("newton", X), ("newton", sparse.csr_matrix(X)), ("fista", X)]:
        fit = grnm.fit(matrix, y, solver=solver, tol=1e-10, **options)
        problem.check(fit, w, b)
        np.testing.assert_array_equal(np.atleast_2d(fit.coef) != 0, w != 0)
        np.testing.assert_allclose(np.atleast_2d(fit.coef), w, atol=1e-4)


def random_case(seed):
    rng = np.random.default_rng(seed)
    kind = LOSSES[seed % len(LOSSES)]
    rows, columns = rng.choice([12, 40, 200]), rng.choice([3, 30, 150])
    X, y, loss = sample(rng, kind, rows, columns, rng.choice([0.15, 1]))
    if rng.random() < 0.3:
        X[:, -1], X[:, -2] = X[:, 0], 0
    options = {"loss": loss, "standardize": rng.random() < 0.4, "intercept": rng.random() < 0.8}
    if rng.random() < 0.85:
        options["groups"] = rng.integers(0, 1 + columns // rng.choice([2, 5, 30]), columns)
    if "groups" in options and rng.random() < 0.3:
        options["group_factors"] = rng.uniform(0.3, 3, len(set(options["groups"])))
    if rng.random() < 0.3:
        options["weights"] = rng.uniform(0.1, 2, rows)
    if rng.random() < 0.3:
        options["penalty_factors"] = rng.choice([0, 1, 2, np.inf], columns, p=[0.2, 0.5, 0.2, 0.1])
    top = largest(X, y, **options) or 1.0
    options["group_l1"] = top * 10 ** rng.uniform(-3, 0.05)
    options["l1"] = (rng.random() < 0.5) * options["group_l1"] * 10 ** rng.uniform(-2, 1)
    options["l2"] = (rng.random() < 0.4) * 10 ** rng.uniform(-9, 0)
    layout = rng.choice(4)
    return (
        (np.array, np.asfortranarray, sparse.csr_matrix, sparse.csc_matrix)[layout](X),
        y,
        options,
    )


@pytest.mark.parametrize("seed", range(int(os.environ.get("GRNM_GROUP_CASES", "110"))))
def test_no_gap_is_false(seed):
    X, y, options = random_case(seed)
    problem = GroupProblem(X, y, **options)
    best = grnm.fit(X, y, tol=1e-9, **options)
    assert problem.residual(best) < 1e-4
    least = problem.objective(best.coef, best.intercept)
    early = [{"tol": 0.1}, {"tol": 1e-4}, {"max_iter": 1}, {"max_iter": 3, "linear_solver": "cg"}]
    for stop in [{"tol": 1e-9}, *early, {"solver": "fista", "max_iter": 60}]:
        with warnings.catch_warnings(action="ignore", category=grnm.ConvergenceWarning):
            fit = grnm.fit(X, y, **options, **stop)
        value = problem.objective(fit.coef, fit.intercept)
        assert fit.objective == pytest.approx(value, rel=1e-9)
        assert value * (1 - fit.gap) <= least * (1 + 1e-11), stop
        assert fit.status != "converged" or fit.gap <= stop.get("tol", 1e-8)


@pytest.mark.parametrize("linear_solver", ["auto", "dense", "cholmod", "cg", "qr"])
@pytest.mark.parametrize("l1", [0, 2e-4])
def test_crossed_factors_with_each_linear_solver(linear_solver, l1):
    rng = np.random.default_rng(2)
    sizes = np.array([200, 150, 3, 5])
    codes = rng.integers(0, sizes, (3000, 4)) + np.r_[0, np.cumsum(sizes)[:-1]]
    X = sparse.csr_matrix((np.ones(codes.size), codes.ravel(), 4 * np.arange(3001)))
    y = X[:, :353] @ rng.normal(size=353) + rng.normal(size=3000)
    options = {"loss": "squared", "groups": np.repeat(range(4), sizes), "group_l1": 2e-3, "l1": l1}
    fit = grnm.fit(X, y, linear_solver=linear_solver, tol=1e-10, **options)
    assert GroupProblem(X, y, **options).residual(fit) < 1e-7


@pytest.mark.parametrize("kind", ["squared", "logistic", "multinomial", "several"])
@pytest.mark.parametrize("l1", [0, 0.005])
def test_a_wide_path_starts_at_the_first_group_and_solves_each_point(kind, l1):
    X, y, loss = sample(np.random.default_rng(3), kind, 50, 300)
    options = {"loss": loss, "groups": np.arange(300) % 60, "l1": l1}
    path = grnm.path(np.asfortranarray(X), y, over="group_l1", count=30, **options)
    assert np.abs(path.coefs[0]).max() < 1e-12
    assert grnm.fit(X, y, group_l1=0.999 * path.group_l1[0], **options).coef.any()
    for fit in path.fits:
        assert GroupProblem(X, y, group_l1=fit.group_l1, **options).residual(fit) < 1e-5


def test_cox_meets_its_optimality_conditions():
    rng = np.random.default_rng(4)
    X, z, _ = sample(rng, "squared", 100, GROUPS.size)
    fit = grnm.fit(X, np.exp(-z), loss="cox", groups=GROUPS, group_l1=0.08, tol=1e-10)
    X = X[np.argsort(z)]  # From the last event to the first.
    risks = np.exp(X @ fit.coef)[:, None]
    gradient = np.mean(np.cumsum(risks * X, axis=0) / np.cumsum(risks, axis=0) - X, axis=0)
    assert 0 < np.count_nonzero(fit.coef) < GROUPS.size
    for name in set(GROUPS):
        w, g = fit.coef[name == GROUPS], gradient[name == GROUPS] / 0.08
        if w.any():
            np.testing.assert_allclose(g, -np.sqrt(w.size) * w / np.linalg.norm(w), atol=1e-5)
        assert np.linalg.norm(g) < np.sqrt(w.size) + 1e-5


def test_groups_of_one_are_the_lasso(small):
    np.testing.assert_allclose(
        grnm.fit(*small, group_l1=0.05).coef, grnm.fit(*small, l1=0.05).coef, atol=1e-7
    )


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_units_do_not_matter(small, unit):
    X, y = small
    options = {"groups": GROUPS, "tol": 1e-11}
    coef = grnm.fit(X, y, group_l1=0.05, **options).coef
    in_x = grnm.fit(X * unit, y, group_l1=0.05 * unit, **options).coef * unit
    in_y = grnm.fit(X, y * unit, group_l1=0.05 * unit, **options).coef / unit
    np.testing.assert_allclose([in_x, in_y], [coef, coef], atol=1e-6)


def test_a_list_is_the_grid_and_cross_validation_scores_it(small):
    X, y = small
    grid, folds = [0.3, 0.1, 0.01], np.arange(80) % 4
    assert grnm.path(X, y, groups=GROUPS, group_l1=[*grid, 0]).group_l1.tolist() == [*grid, 0]
    with warnings.catch_warnings(action="ignore", category=grnm.GridWarning):
        cv = grnm.cross_validate(X, y, groups=GROUPS, group_l1=grid, fold_of_row=folds)
    for k, value in enumerate(grid):
        fit = grnm.fit(X[folds != 0], y[folds != 0], groups=GROUPS, group_l1=value)
        held_out = np.mean((fit.predict(X[folds == 0]) - y[folds == 0]) ** 2) / 2
        assert cv.fold_losses[0, k] == pytest.approx(held_out, rel=1e-5)
    assert cv.fit.group_l1 == cv.best_group_l1 == grid[cv.mean.argmin()]


def test_a_categorical_column_is_one_group():
    pandas = pytest.importorskip("pandas")
    rng = np.random.default_rng(5)
    codes, age = rng.integers(0, 3, (90, 2)), rng.normal(size=90)
    frame = pandas.DataFrame(
        {"a": codes[:, 0].astype(str), "age": age, "b": codes[:, 1].astype(str)}
    )
    y = codes[:, 0] + age + rng.normal(size=90)
    X = np.c_[np.eye(3)[codes[:, 0]], age, np.eye(3)[codes[:, 1]]]
    expected = grnm.fit(X, y, groups=[0, 0, 0, 1, 2, 2, 2], group_l1=0.1).coef
    np.testing.assert_allclose(grnm.fit(frame, y, group_l1=0.1).coef, expected, atol=1e-7)
    assert not grnm.path(frame, y, over="group_l1", count=3).coefs[0].round(12).any()


def test_the_model_file_keeps_the_penalty_in_version_2(small, tmp_path):
    fit = grnm.fit(*small, groups=GROUPS, group_l1=0.05)
    fit.save(tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["version"] == 2
    for copy in grnm.load_model(tmp_path / "model.json"), pickle.loads(pickle.dumps(fit)):
        assert copy.group_l1 == 0.05
        np.testing.assert_array_equal(copy.predict(small[0]), fit.predict(small[0]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": GROUPS[1:]}, "groups has 11 values, but X has 12 columns"),
        ({"groups": GROUPS + 0.5}, "groups must be a whole number"),
        ({"group_factors": [1, 2]}, "group_factors has 2 values: give 1 or 6"),
        ({"group_factors": [1, 1, -1, 1, 1, 1]}, r"group_factors\[2\] is -1"),
        ({"group_l1": -1}, "group_l1 is -1"),
        ({"c1": 1}, "group_l1 cannot be used with the exact mode"),
        ({"step_l1": 0.1}, "group_l1 cannot be used with step_l1"),
        ({"loss": "quantile"}, "group_l1 cannot be used with the quantile loss"),
        ({"constraints": optimize.LinearConstraint(np.ones(12), 0, 1)}, "with constraints"),
        *[({"solver": name}, f"with the {name} solver") for name in ("cd", "prox-newton", "admm")],
    ],
)
def test_what_cannot_be_fitted_is_named(small, options, message):
    with pytest.raises(grnm.OptionError, match=message):
        grnm.fit(*small, **{"groups": GROUPS, "group_l1": 0.1} | options)


def test_groups_are_not_silently_ignored(small):
    with pytest.raises(grnm.OptionError, match="set over to group_l1"):
        grnm.path(*small, groups=GROUPS)
    with pytest.raises(grnm.Error, match="refit on its support"):
        grnm.fit(*small, groups=GROUPS, group_l1=0.1).standard_errors(*small)
