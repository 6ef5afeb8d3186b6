"""Classes, strata, clusters, groups and folds take labels of any type, and treat them alike."""

import datetime
import hashlib
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import grnm

pytestmark = pytest.mark.filterwarnings("ignore::grnm.GridWarning")

RANDOM = np.random.default_rng(0)
CODES = np.arange(60) % 3
X = RANDOM.normal(size=(60, 3)) + CODES[:, None]
Y = X[:, 0] + RANDOM.normal(size=60)
TIMES = RANDOM.exponential(np.exp(-X[:, 0] - CODES))
DAYS = [datetime.datetime(2024, 1, day) for day in (1, 2, 30)]
LONG = [10**17 + k for k in range(3)]
LEVELS = {
    "text": ["a", "b", "c"],
    "negative": [-5, -1, 0],
    "from one": [1, 2, 3],
    "long": LONG,
    "dates": DAYS,
}
HOLDERS = {
    "list": list,
    "numpy": np.array,
    "pandas": pd.Series,
    "polars": pl.Series,
    "arrow": pa.array,
}
every_type = pytest.mark.parametrize("levels", LEVELS.values(), ids=LEVELS)
every_holder = pytest.mark.parametrize("hold", HOLDERS.values(), ids=HOLDERS)


def results(of):
    """What each kind of label leads to, where `of` turns codes into labels."""
    cv = {"l2": [1, 0.1], "threads": 1}
    return {
        "classes": lambda: grnm.fit(X, of(CODES), loss="multinomial", l2=0.1).coef,
        "strata": lambda: grnm.fit(X, TIMES, loss="cox", strata=of(CODES)).coef,
        "clusters": lambda: grnm.fit(X, Y).standard_errors(X, Y, clusters=of(CODES)),
        "folds": lambda: grnm.cross_validate(X, Y, fold_of_row=of(CODES), **cv).fold_losses,
        "whole": lambda: grnm.cross_validate(X, Y, clusters=of(CODES), folds=2, **cv).mean,
        "groups": lambda: (
            grnm.fit(X, Y, group_l1=0.1, groups=of([2, 0, 1]), group_factors=[1, 2, 3]).coef
        ),
    }


@every_type
@every_holder
def test_any_labels_do_what_their_codes_do(levels, hold):
    expected = results(np.array)
    for use, run in results(lambda codes: hold([levels[k] for k in codes])).items():
        np.testing.assert_allclose(run(), expected[use](), atol=1e-12, err_msg=use)


@every_type
@every_holder
def test_a_missing_label_is_refused(levels, hold):
    def with_a_gap(codes):
        return hold([None if i == 1 else levels[k] for i, k in enumerate(codes)])

    for run in results(with_a_gap).values():
        with pytest.raises(grnm.Error, match=r"(row|entry) 1 \(counted"):
            run()


def copies(fit, folder):
    fit.save(folder / "model")
    return fit, pickle.loads(pickle.dumps(fit)), grnm.load_model(folder / "model")


@pytest.mark.parametrize("levels", [["no", "yes"], LONG[:2]])
def test_a_classifier_predicts_its_own_labels(levels, tmp_path):
    codes = (Y > 1).astype(int)
    plain, y = grnm.fit(X, codes, l2=0.1), np.array(levels)[codes]
    for fit in copies(grnm.fit(X, y, l2=0.1), tmp_path):
        assert fit.labels.tolist() == levels
        assert fit.predict(X).tolist() == [levels[int(k)] for k in plain.predict(X)]
        assert fit.evaluate(X[codes == 1], y[codes == 1])["log_loss"] == pytest.approx(
            plain.evaluate(X[codes == 1], codes[codes == 1])["log_loss"]
        )
        with pytest.warns(UserWarning, match="label that the model lacks"):
            assert fit.evaluate(X, ["maybe"] * 60)["accuracy"] == 0


@pytest.mark.parametrize(
    ("loss", "cause"),
    [("auto", 'give loss="multinomial"'), ("logistic", "'a', 'b', 'c'"), ("poisson", "takes none")],
)
def test_text_that_does_not_suit_the_loss_is_refused(loss, cause):
    with pytest.raises(grnm.Error, match=cause):
        grnm.fit(X, np.array(["a", "b", "c"])[CODES], loss=loss)


@every_type
def test_strata_are_found_again_in_any_holder(levels, tmp_path):
    expected = grnm.fit(X, TIMES, loss="cox", strata=CODES).survival(X[:2], [1], strata=[2, 1])
    fitted = grnm.fit(X, TIMES, loss="cox", strata=pd.Series(levels)[CODES])
    for fit in copies(fitted, tmp_path):
        for hold in HOLDERS.values():
            chances = fit.survival(X[:2], [1], strata=hold([levels[2], levels[1]]))
            np.testing.assert_allclose(chances, expected)
        with pytest.raises(grnm.Error, match="stratum of row 0"):
            fit.survival(X[:1], [1], strata=[10**17 + 3])


def test_an_older_model_knows_text_strata_by_their_hashes():
    digests = [hashlib.blake2b(name, digest_size=6).digest() for name in (b"a", b"b", b"c")]
    hashes = np.array([int.from_bytes(digest) for digest in digests])
    fit = grnm.fit(X, TIMES, loss="cox", strata=hashes[CODES])
    assert fit.survival(X[:1], [1], strata=["b"]) == fit.survival(X[:1], [1], strata=hashes[1:2])


def test_digits_are_numbers_unless_that_would_merge_them():
    y = pd.Series(["0", "1"] * 30)
    fit = grnm.fit(X, y, l2=0.1)
    assert (fit.labels.tolist(), fit.evaluate(X, y)) == ([0, 1], fit.evaluate(X, y.astype(int)))
    for levels in (["01", "1", "2"], list(map(str, LONG))):
        fit = grnm.fit(X, pd.Series(levels)[CODES], loss="multinomial", l2=0.1)
        assert fit.labels.tolist() == levels


@pytest.mark.parametrize("y", [CODES % 2 * 1j, [1j, 0] * 30, [[1], [1, 2]]])
def test_what_is_no_label_is_refused(y):
    with pytest.raises(grnm.Error, match="real numbers"):
        grnm.fit(X, y)
