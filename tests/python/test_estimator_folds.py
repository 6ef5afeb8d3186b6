"""Folds that lack a class, and metadata routing."""

import numpy as np
import pytest
import sklearn
from sklearn import linear_model
from sklearn.exceptions import UndefinedMetricWarning, UnsetMetadataPassedError
from sklearn.metrics import get_scorer
from sklearn.model_selection import GroupKFold, KFold, TimeSeriesSplit

import grnm

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")

RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=(200, 2))
Y = (X[:, 0] + RANDOM.normal(size=200) > 0).astype(int)
WEIGHTS = RANDOM.uniform(1, 5, 200)
GROUPS = np.arange(200) % 7
# An easy third class, all in the first fold.
X3 = X + np.outer(np.arange(200) < 20, [0, 6])
Y3 = np.where(np.arange(200) < 20, 2, Y)


@pytest.fixture
def routing():
    with sklearn.config_context(enable_metadata_routing=True):
        yield


@pytest.mark.parametrize("fit_intercept", [True, False])
def test_each_class_is_the_mean_of_the_folds_that_had_it(fit_intercept):
    model = grnm.LogisticRegressionCV(Cs=[1.0], cv=KFold(5), refit=False)
    scores = model.set_params(fit_intercept=fit_intercept).fit(X3, Y3).decision_function(X3)
    peer = linear_model.LogisticRegression(fit_intercept=fit_intercept, tol=1e-9)
    trains = [train for train, _ in KFold(5).split(X3)]
    folds = [peer.fit(X3[train], Y3[train]).decision_function(X3) for train in trains[1:]]
    # A multinomial fit of two classes is the logistic one with twice the C.
    first = peer.set_params(C=2).fit(X3[trains[0]], Y3[trains[0]]).decision_function(X3)
    odds = np.mean([first, *(fold[:, 1] - fold[:, 0] for fold in folds)], axis=0)
    np.testing.assert_allclose(scores[:, 1] - scores[:, 0], odds, atol=1e-4)
    third = np.mean([fold[:, 2] - fold[:, :2].mean(axis=1) for fold in folds], axis=0)
    np.testing.assert_allclose(scores[:, 2] - scores[:, :2].mean(axis=1), third, atol=1e-4)
    assert max(abs(path).max() for path in model.coefs_paths_.values()) < 10


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("refit", [True, False])
@pytest.mark.parametrize(
    "scoring", [None, "neg_log_loss", "neg_brier_score", "f1_macro", "roc_auc_ovr", "roc_auc_ovo"]
)
@pytest.mark.parametrize("classes", [2, 3])
def test_any_scorer_chooses_although_folds_lack_classes(classes, scoring, refit):
    # The first training fold has one class, and so has the last held-out fold.
    x, y = (X, Y) if classes == 2 else (X3, Y3)
    order = np.random.default_rng(1).permutation(200)
    rows = np.concatenate([np.flatnonzero(y == 0)[:60], order, np.flatnonzero(y == 1)[:60]])
    options = {"Cs": [1e-6, 1], "cv": TimeSeriesSplit(5), "scoring": scoring, "refit": refit}
    model = grnm.LogisticRegressionCV(**options).fit(x[rows], y[rows])
    assert np.isfinite(model.scores_[1][1:4]).all()
    if "auc" not in str(scoring):  # A ranking hardly depends on C.
        assert model.C_[0] > 1e-6
        assert np.mean(model.predict(x) == y) > 0.65


@pytest.mark.parametrize("refit", [True, False])
def test_a_fold_without_a_score_has_no_say(refit):
    def scorer(model, x, y):
        if 2 not in y:
            raise ValueError("a class is missing")
        return abs(model.coef_).sum()

    folds = [(np.arange(1, 200, 2), np.arange(0, 200, 2)), (np.arange(100), np.arange(100, 200))]
    model = grnm.LogisticRegressionCV(Cs=[0.01, 1], cv=folds, scoring=scorer, refit=refit)
    with pytest.warns(UndefinedMetricWarning, match="1 of the 2 folds"):
        assert model.fit(X3, Y3).C_[0] == 1


def test_a_broken_scorer_is_not_hidden():
    with pytest.raises(ValueError, match="multi_class"):
        grnm.LogisticRegressionCV(scoring="roc_auc").fit(X3, Y3)


@pytest.mark.usefixtures("routing")
@pytest.mark.parametrize("wanted", [True, False, "held_out"])
def test_the_scorer_gets_what_it_requests(wanted):
    scorer = get_scorer("accuracy").set_score_request(sample_weight=wanted)
    params = {"sample_weight": WEIGHTS} | ({wanted: WEIGHTS[::-1]} if wanted == "held_out" else {})
    model = grnm.LogisticRegressionCV(Cs=[1.0], cv=GroupKFold(3), scoring=scorer)
    model.fit(X, Y, groups=GROUPS, **params)
    weights = {True: WEIGHTS, False: np.ones(200), "held_out": WEIGHTS[::-1]}[wanted]
    for fold, (train, test) in enumerate(GroupKFold(3).split(X, Y, GROUPS)):
        peer = linear_model.LogisticRegression(tol=1e-8).fit(X[train], Y[train], WEIGHTS[train])
        assert model.scores_[1][fold] == pytest.approx(peer.score(X[test], Y[test], weights[test]))
    right = np.average(model.predict(X) == Y, weights=weights)
    assert model.score(X, Y, **params) == pytest.approx(right)


@pytest.mark.usefixtures("routing")
def test_weights_need_a_request_unless_the_scorer_is_a_name():
    model = grnm.LogisticRegressionCV(Cs=2).fit(X, Y, WEIGHTS)
    right = np.average(model.predict(X) == Y, weights=WEIGHTS)
    assert model.score(X, Y, WEIGHTS) == pytest.approx(right)
    with pytest.raises(UnsetMetadataPassedError):
        model.set_params(scoring=get_scorer("accuracy")).fit(X, Y, WEIGHTS)


@pytest.mark.usefixtures("routing")
@pytest.mark.parametrize("name", ["LassoCV", "ElasticNetCV"])
def test_groups_reach_the_splitter(name):
    ours, theirs = (
        getattr(package, name)(alphas=5, cv=GroupKFold(3), tol=1e-8).fit(X, Y, groups=GROUPS)
        for package in (grnm, linear_model)
    )
    np.testing.assert_allclose(ours.mse_path_, theirs.mse_path_, rtol=1e-6)


@pytest.mark.parametrize("name", ["LassoCV", "LogisticRegressionCV"])
def test_groups_need_routing(name):
    with pytest.raises(ValueError, match="enable_metadata_routing"):
        getattr(grnm, name)(cv=GroupKFold(3)).fit(X, Y, groups=GROUPS)


def test_a_scorer_sees_the_parameters_under_trial(heart):
    seen = set()

    def scorer(estimator, X, y):
        seen.add((estimator.C, estimator.l1_ratio, estimator.fit_intercept))
        return estimator.score(X, y)

    search = {"Cs": [0.1, 10], "l1_ratios": [0, 1], "fit_intercept": False}
    grnm.LogisticRegressionCV(scoring=scorer, **search).fit(*heart)
    assert seen == {(C, ratio, False) for C in (0.1, 10) for ratio in (0, 1)}
