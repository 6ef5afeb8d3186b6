import numpy as np
import pytest
from scipy import optimize, sparse, special
from scipy.sparse.linalg import aslinearoperator

import grnm

RANDOM = np.random.default_rng(0)
A, B = RANDOM.normal(size=(40, 6)), RANDOM.normal(size=40)
FAR = np.full(6, 10.0)


def fun(x):
    return special.logsumexp(A @ x + B)


def jac(x):
    return special.softmax(A @ x + B) @ A


def hess(x):
    return (A.T * special.softmax(A @ x + B)) @ A - np.outer(jac(x), jac(x))


OPTIMUM = optimize.minimize(fun, np.zeros(6), jac=jac, hess=hess, method="trust-exact", tol=1e-9)


@pytest.mark.parametrize(
    "second",
    [
        {"hess": hess},
        {"hess": lambda x: sparse.csr_array(hess(x))},
        {"hess": lambda x: aslinearoperator(hess(x))},
        {"hessp": lambda x, v: hess(x) @ v},
        {},
        {"hess": "2-point"},
        {"hess": optimize.BFGS()},
        {"hess": hess, "p": 3},
        {"hess": hess, "c1": 10, "step_l1": 0.1},
        {"hess": hess, "accelerated": True},
    ],
)
def test_each_form_and_mode(second):
    seen = []
    result = grnm.minimize(fun, FAR, jac=jac, callback=seen.append, **second)
    assert (result.status, result.success) == ("converged", True)
    np.testing.assert_allclose(result.x, OPTIMUM.x, atol=1e-6)
    assert result.fun == pytest.approx(OPTIMUM.fun, 1e-12)
    assert len(seen) == result.nit
    assert np.array_equal(seen[-1], result.x)
    assert not np.array_equal(seen[0], seen[-1])
    assert (FAR == 10).all()


def test_as_a_scipy_method():
    values = []
    result = optimize.minimize(
        lambda x, scale: (scale * fun(x), scale * jac(x)),
        FAR,
        args=(2,),
        jac=True,
        hess=lambda x, scale: scale * hess(x),
        bounds=[(0, None)] * 6,
        method=grnm.minimize,
        tol=1e-10,
        callback=lambda intermediate_result: values.append(intermediate_result.fun),
        options={"maxiter": 200, "p": 3},
    )
    peer = optimize.minimize(fun, FAR, jac=jac, bounds=[(0, None)] * 6, tol=1e-14)
    np.testing.assert_allclose(result.x, peer.x, atol=1e-6)
    assert values[-1] == result.fun == pytest.approx(2 * peer.fun)


def test_scipys_options_and_jac():
    with pytest.warns(grnm.ConvergenceWarning):
        result = grnm.minimize(fun, FAR, jac=jac, hess=hess, l1=0.1, options={"maxiter": 2})
    assert result.nit == 2
    assert np.array_equal(result.jac, jac(result.x))


@pytest.mark.parametrize(("factor", "offset"), [(1, 0), (1e-30, 0), (1e30, 0), (1, 100)])
def test_values_are_enough(factor, offset):
    result = grnm.minimize(lambda x: factor * fun(x) + offset, np.ones(6))
    assert result.success
    np.testing.assert_allclose(result.x, OPTIMUM.x, atol=1e-6)


def test_differences_of_values_stay_within_bounds():
    slopes, upper = np.array([1, -1.5, -9, -1]), np.array([5, 5, 2, 0])

    def cost(x):
        assert (x >= 0).all()
        assert (x <= upper).all()
        return np.sum(x**1.5 + slopes * x)

    result = grnm.minimize(cost, np.zeros(4), bounds=optimize.Bounds(0, upper))
    assert result.success
    np.testing.assert_allclose(result.x, [0, 1, 2, 0], atol=1e-8)


def test_a_large_term_does_not_hide_a_small_one():
    result = grnm.minimize(lambda x: (x[0] - 1e14) ** 2 + (x[1] - 1) ** 2, [0, 0])
    assert result.x == pytest.approx([1e14, 1])


def test_l1_and_bounds_have_a_closed_form():
    target, l1 = np.array([3.0, -2, 0.4, -5]), np.array([1, 0.5, 1, 0])
    result = grnm.minimize(
        lambda x: (x - target) @ (x - target) / 2,
        [0, 0, 0, 0],
        jac=lambda x: x - target,
        hess=lambda x: sparse.identity(4),
        l1=l1,
        bounds=optimize.Bounds(-4, np.inf),
    )
    assert result.x == pytest.approx([2, -1.5, 0, -4])
    assert result.fun == pytest.approx((1 + 0.25 + 0.16 + 1) / 2 + 2 + 0.75)


def test_a_sparse_pattern_may_grow():
    """The coupling terms have no curvature at the start, so SciPy stores none of them."""
    n = 30
    D, target = sparse.diags([1.0, -1.0], [0, 1], (n - 1, n), "csr"), np.arange(n) % 3.0

    def value(x):
        return np.sum((D @ x) ** 4) + np.sum((x - target) ** 2)

    def gradient(x):
        return D.T @ (4 * (D @ x) ** 3) + 2 * (x - target)

    def hessian(x):
        return D.T @ sparse.diags(12 * (D @ x) ** 2) @ D + 2 * sparse.identity(n)

    assert hessian(np.zeros(n)).nnz == n
    seen = []
    result = grnm.minimize(value, np.zeros(n), jac=gradient, hess=hessian, callback=seen.append)
    assert np.linalg.norm(gradient(result.x)) <= 1e-8
    assert len(seen) == result.nit < 30
    with pytest.warns(grnm.ConvergenceWarning):
        assert grnm.minimize(value, np.zeros(n), jac=gradient, hess=hessian, max_iter=3).nit == 3


def test_infinity_is_outside_the_domain():
    def gradient(x):
        assert x[0] > 0
        return 1 - 1 / x

    result = grnm.minimize(
        lambda x: x[0] - np.log(x[0]) if x[0] > 0 else np.inf,
        50,
        jac=gradient,
        hess=lambda x: 1 / x**2,
    )
    assert result.x == pytest.approx([1])


def stop(x):
    raise StopIteration


@pytest.mark.parametrize(
    ("status", "changes"),
    [
        ("iteration_limit", {"max_iter": 2}),
        ("interrupted", {"callback": stop}),
        ("numerical_error", {"hess": lambda x: hess(x) * np.nan}),
        (
            "not_convex",
            {"fun": lambda x: -x @ x, "jac": lambda x: -2 * x, "hess": lambda x: -2 * np.eye(6)},
        ),
        ("no_minimum", {"fun": np.sum, "jac": np.ones_like, "hess": lambda x: np.zeros((6, 6))}),
    ],
)
def test_statuses(status, changes):
    with pytest.warns(grnm.ConvergenceWarning, match=status):
        result = grnm.minimize(**{"fun": fun, "x0": FAR, "jac": jac, "hess": hess} | changes)
    assert (result.status, result.success) == (status, False)


@pytest.mark.parametrize("name", ["fun", "jac", "hess", "callback"])
def test_the_callers_exception_comes_through(name):
    arguments = {"fun": fun, "x0": FAR, "jac": jac, "hess": hess, "callback": len}
    inner = arguments[name]

    def fail_after_the_start(x):
        if not np.array_equal(x, FAR):
            raise KeyError(name)
        return inner(x)

    with pytest.raises(KeyError, match=name):
        grnm.minimize(**arguments | {name: fail_after_the_start})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"jac": "5-point"}, "jac"),
        ({"hess": np.eye(6)}, "hessp"),
        ({"options": {"difference_step": 0}}, "difference_step"),
        ({"fun": jac}, "one number"),
        ({"jac": lambda x: x[1:]}, r"jac\(x\) must have shape \(6,\)"),
        ({"hess": lambda x: np.eye(5)}, r"hess\(x\) must have shape"),
        ({"bounds": [(0, 1)] * 5}, "6 variables"),
        ({"constraints": [{"type": "eq", "fun": fun}]}, "constraints"),
        ({"l2": 1}, "l2"),
        ({"p": 1}, "p"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(grnm.Error, match=message):
        grnm.minimize(**{"fun": fun, "x0": FAR, "jac": jac, "hess": hess} | changes)


@pytest.mark.parametrize("half", [sparse.triu, sparse.tril])
def test_a_sparse_hessian_by_either_half(half):
    H, b = sparse.diags([-1, 2.0001, -1], [-1, 0, 1], shape=(400, 400)), np.sin(np.arange(400))
    result = grnm.minimize(
        lambda x: x @ (H @ x) / 2 - b @ x,
        0 * b,
        jac=lambda x: H @ x - b,
        hess=lambda x: half(H),
        max_iter=50,
    )
    assert result.method == "newton"
    np.testing.assert_allclose(result.x, np.linalg.solve(H.toarray(), b), atol=1e-8)
