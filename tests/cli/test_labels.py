"""Labels of classes, strata, clusters, groups and folds, in side files."""

import numpy as np
import pytest
from programs import DIABETES, HEART, grnm, load, report
from sklearn.linear_model import Ridge
from sklearn.model_selection import PredefinedSplit, cross_val_score

SPELLINGS = [lambda k: k - 1, lambda k: 10**17 + k, lambda k: f"site #{k}", lambda k: k * 1.0]


def write_labels(file, numbers, spell=int):
    file.write_text("".join(f"{spell(int(number))}\n" for number in numbers))
    return file


@pytest.mark.parametrize("spell", SPELLINGS)
def test_the_spelling_of_labels_changes_nothing(spell, tmp_path):
    def results(spell):
        rows = write_labels(tmp_path / "rows", np.arange(442) % 4, spell)
        columns = write_labels(tmp_path / "columns", np.arange(10) % 3, spell)
        model = tmp_path / "model.json"
        grnm("fit", DIABETES, "--loss", "cox", "--strata", rows, "-o", model)
        # Other rows, which lack the first stratum.
        write_labels(tmp_path / "new", 1 + np.arange(442) % 3, spell)
        survival = grnm("predict", model, DIABETES, "--strata", tmp_path / "new", "--survival", 99)
        grnm("fit", DIABETES, "-o", model)
        return [
            survival.stdout,
            report("table", model, DIABETES, "--clusters", rows)["weights"],
            report("fit", DIABETES, "--groups", columns, "--group-l1", 1)["objective"],
            report("cv", DIABETES, "--fold-of-row", rows, "--count", 3)["mean"],
        ]

    assert results(spell) == results(int)


@pytest.mark.parametrize("spell", SPELLINGS[1:3])
def test_classes_from_a_side_file_keep_their_names(spell, tmp_path):
    model, classes = tmp_path / "model.json", np.arange(6) % 3
    (tmp_path / "data").write_text("".join(f"{1 + k}:1\n" for k in classes))
    names = write_labels(tmp_path / "names", classes, spell)
    rows = [tmp_path / "data", "--labels", "no", "--targets", names]
    grnm("fit", *rows, "--loss", "multinomial", "--l2", 0.01, "-o", model)
    assert grnm("predict", model, *rows[:3]).stdout == names.read_text()
    assert report("predict", model, *rows)["accuracy"] == 1


def test_a_missing_label_is_refused_with_its_line(tmp_path):
    file = write_labels(tmp_path / "folds", range(270), lambda k: "NA" if k == 9 else k % 3)
    assert "folds: line 10" in grnm("cv", HEART, "--fold-of-row", file, exit=1).stderr


def test_given_folds_score_as_in_scikit_learn(tmp_path):
    (X, y), folds = load(DIABETES), 1 + np.arange(442) % 2
    file = write_labels(tmp_path / "folds", folds)
    result = report("cv", DIABETES, "--l2", "1,0.1", "--fold-of-row", file, "--metric", "rmse")
    options = {"cv": PredefinedSplit(folds), "scoring": "neg_root_mean_squared_error"}
    expected = [-cross_val_score(Ridge(221 * l2), X, y, **options).mean() for l2 in (1, 0.1)]
    assert result["folds"] == 2
    assert result["mean"] == pytest.approx(expected, rel=1e-5)


def test_folds_by_query_hold_out_whole_queries():
    # Each query has a feature of its own, which says nothing of another query.
    rows = "".join(f"{(-1) ** q * 5} qid:{q} {1 + q}:1\n" for q in range(20) for _ in range(8))
    flags = ["cv", "-", "--loss", "squared", "--l2", "1e-3,1e-4", "--metric", "rmse"]
    assert min(report(*flags, "--fold-of-row", "qid", input=rows)["mean"]) >= 5
    assert min(report(*flags, input=rows)["mean"]) < 1
    assert "--fold-of-row qid" in grnm(*flags, input=rows).stderr
    assert "no qid" in grnm("cv", HEART, "--fold-of-row", "qid", exit=1).stderr
