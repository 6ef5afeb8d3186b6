import pickle
import warnings

import numpy as np
import pytest
from scipy import sparse
from sklearn import linear_model
from sklearn.model_selection import GridSearchCV, PredefinedSplit

import grnm
from reference import losses


def test_curve_agrees_with_scikit_learn(diabetes):
    X, y = diabetes
    folds = np.arange(y.size) % 4
    weights = np.random.default_rng(0).uniform(0.5, 2, y.size)
    cv = grnm.cross_validate(X, y, count=20, fold_of_row=folds, weights=weights, tol=1e-13)
    peer = linear_model.LassoCV(alphas=20, eps=0.01, cv=PredefinedSplit(folds), tol=1e-12)
    peer.set_params(max_iter=10**6).fit(X.toarray(), y, sample_weight=weights)
    np.testing.assert_allclose(cv.l1, peer.alphas_, rtol=1e-10)
    np.testing.assert_allclose(cv.fold_losses, peer.mse_path_.T / 2, rtol=1e-6)
    assert cv.best_l1 == pytest.approx(peer.alpha_)
    np.testing.assert_allclose(cv.fit.predict(X), peer.predict(X), rtol=1e-5)


@pytest.mark.filterwarnings("ignore::grnm.GridWarning")
@pytest.mark.parametrize("standardize", [False, True])
def test_folds_equal_fits_on_their_rows(heart, standardize):
    X, y = heart
    folds = np.arange(y.size) % 3
    options = {"standardize": standardize, "tol": 1e-13}
    cv = grnm.cross_validate(X, y, count=8, fold_of_row=folds, one_standard_error=True, **options)
    for fold in range(3):
        path = grnm.path(X[folds != fold], y[folds != fold], l1=cv.l1, **options)
        held_out = [losses("logistic", f.scores(X), y)[0][folds == fold].mean() for f in path.fits]
        np.testing.assert_allclose(cv.fold_losses[fold], held_out, rtol=1e-6)
    np.testing.assert_allclose(cv.mean, cv.fold_losses.mean(axis=0))
    np.testing.assert_allclose(cv.se, cv.fold_losses.std(axis=0, ddof=1) / np.sqrt(3))
    best = cv.mean.argmin()
    assert cv.best_l1 == cv.l1[best]
    assert cv.fit.l1 == cv.l1_1se == cv.l1[cv.mean <= cv.mean[best] + cv.se[best]].max()


@pytest.mark.filterwarnings("ignore::grnm.GridWarning")
def test_the_seed_fixes_the_folds(heart):
    first, again, other = (grnm.cross_validate(*heart, count=3, seed=s).mean for s in (7, 7, 8))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.filterwarnings("ignore::grnm.GridWarning")
@pytest.mark.parametrize("seed", range(4))
def test_a_rare_class_is_in_every_training_set(heart, seed):
    X, y = heart
    y = np.where(np.arange(y.size) < 2, 1.0, 0.0)
    cv = grnm.cross_validate(X, y, count=4, min_rel=0.3, seed=seed)
    assert cv.status == "converged"
    assert np.isfinite(cv.mean).all()


def in_mixed_units(scale, noise=0.1):
    random = np.random.default_rng(0)
    X = random.normal(size=(500, 6)) * [scale, 1, 1, 1, 1, 1]
    return X, X @ [1 / scale, 1, 1, 1, 0, 0] + noise * random.normal(size=500)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [1e2, 1e4, 1e6])
def test_the_default_grid_goes_on_to_the_noise(scale):
    X, y = in_mixed_units(scale)
    cv = grnm.cross_validate(X, y)
    assert cv.status == "converged"
    assert cv.mean.min() == pytest.approx(0.1**2 / 2, rel=0.15)
    np.testing.assert_allclose(cv.l1[1:] / cv.l1[:-1], 0.01 ** (1 / 99))
    at_once = grnm.cross_validate(X, y, l1=cv.l1)
    np.testing.assert_allclose(cv.fold_losses, at_once.fold_losses, rtol=1e-4)


def test_the_default_grid_stays_when_its_best_is_inside(heart):
    assert grnm.cross_validate(*heart).l1.size == 100


@pytest.mark.filterwarnings("ignore::grnm.GridWarning")
def test_the_grid_ends_where_the_loss_falls_for_ever():
    X, y = in_mixed_units(1, noise=0)
    exact, separable = (X, y), (X + np.sign(X), np.sign(X[:, 1]))
    for data in (exact, separable):
        cv = grnm.cross_validate(*data)
        assert cv.status == "converged"
        assert cv.mean.min() < 1e-5


@pytest.mark.parametrize(
    ("grid", "size"),
    [
        ({"min_rel": 0.01}, 100),
        ({"count": 10, "min_rel": 0.1}, 10),
        ({"l1": [0.1, 1, 0.5]}, 3),
    ],
    ids=str,
)
def test_a_chosen_grid_is_kept_and_warned_of(grid, size):
    with pytest.warns(grnm.GridWarning, match="smallest"):
        assert grnm.cross_validate(*in_mixed_units(10), **grid).l1.size == size


def test_a_list_that_starts_too_low_is_warned_of():
    random = np.random.default_rng(0)
    with pytest.warns(grnm.GridWarning, match="largest"):
        grnm.cross_validate(random.normal(size=(60, 30)), random.normal(size=60), l1=[1e-2, 1e-3])


def test_l2_by_auc_is_scikit_learns_grid_search(heart):
    X, y = heart
    folds, l2 = np.arange(y.size) % 3, np.array([10, 0.1, 1e-3, 1e-4])
    cv = grnm.cross_validate(X, y, l2=l2, metric="auc", fold_of_row=folds, tol=1e-14)
    peer = linear_model.LogisticRegression(solver="newton-cholesky", tol=1e-12)
    grid = {"C": 1 / (l2 * 180)}
    search = GridSearchCV(peer, grid, scoring="roc_auc", cv=PredefinedSplit(folds)).fit(X, y)
    np.testing.assert_allclose(cv.mean, search.cv_results_["mean_test_score"], atol=1e-9)
    assert cv.over == "l2"
    assert cv.fit.l2 == cv.best_l2 == cv.l2[search.best_index_] <= cv.l2_1se
    assert pickle.loads(pickle.dumps(cv)).best_l2 == cv.best
    assert grnm.path(X, y, l1=0.01, l2=[0.5]).l2.tolist() == [0.5]


@pytest.mark.parametrize("noise", [1, 0])
def test_large_folds_are_solved_as_far_as_their_scores_can_show(noise):
    random = np.random.default_rng(0)
    X = sparse.random(2400, 1100, 0.01, "csc", random_state=random)
    y = X[:, :100] @ random.normal(size=100) + noise * random.normal(size=2400) / 3
    options = {"folds": 3, "count": 20, "min_rel": 1e-2 if noise else 1e-5}
    with warnings.catch_warnings(action="ignore", category=grnm.GridWarning):
        rough, exact = (grnm.cross_validate(X, y, tol=tol, **options) for tol in (1e-8, 1e-9))
    assert rough.best == exact.best
    assert rough.fit.gap <= 1e-8
    assert (abs(rough.mean - exact.mean) <= 0.1 * exact.se).all()
