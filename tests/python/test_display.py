"""The repr of a result, its plot, and the progress bar."""

import io
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import grnm

NAMES = [r"$\nonsense{$", "_hidden", "<b>&--></b>", "red\x1b[31m\n", "\u202eabc"]
SHOWN = [r"$\nonsense{$", "_hidden", "<b>&--></b>", r"red\x1b[31m\n", r"\u202eabc"]
FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 5)), columns=NAMES)
Y = FRAME.to_numpy() @ [5, 4, 3, 2, 1]


def test_a_repr_lists_the_largest_weights_as_text(heart):
    rows = [line.split() for line in repr(grnm.fit(FRAME[NAMES[::-1]], Y)).split("\n")[2:]]
    assert [(name, float(weight)) for name, weight in rows] == list(
        zip(SHOWN, [5, 4, 3, 2, 1], strict=True)
    )
    assert repr(grnm.fit(*heart, l2=1)).endswith("and 3 smaller")
    assert repr(grnm.fit(*heart, l1=9)).count("\n") == 1
    assert "class 2" in repr(grnm.fit(FRAME, np.arange(60) % 3, loss="multinomial", l2=1))
    assert "3 fits" in repr(grnm.path(*heart, count=3))


def test_a_path_is_drawn_with_its_names_as_text():
    path = grnm.path(FRAME, Y, count=5)
    ax = path.plot(Figure().subplots())
    np.testing.assert_array_equal([line.get_ydata() for line in ax.lines], path.coefs.T)
    np.testing.assert_array_equal(ax.lines[0].get_xdata(), path.l1)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg := io.StringIO(), format="svg")
    assert set(SHOWN) <= set(ElementTree.fromstring(svg.getvalue()).itertext())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("l1", "curves"), [([9], 0), ([0], 15), ([0.1, 0], 15)])
def test_any_path_can_be_drawn(l1, curves):
    path = grnm.path(FRAME, np.arange(60) % 3, loss="multinomial", l1=l1, l2=0.1)
    assert len(path.plot(Figure().subplots()).lines) == curves


def test_a_cross_validation_is_drawn(heart):
    cv = grnm.cross_validate(*heart, count=8)
    curve, best, sparse = cv.plot(Figure().subplots()).lines
    np.testing.assert_array_equal(curve.get_xydata().T, [cv.l1, cv.mean])
    assert (best.get_xdata()[0], sparse.get_xdata()[0]) == (cv.best_l1, cv.l1_1se)


def test_the_axes_name_the_penalty_and_the_metric(heart):
    assert grnm.path(*heart, over="l2", count=3).plot(Figure().subplots()).get_xlabel() == "l2"
    cv = grnm.cross_validate(*heart, over="l2", count=8, metric="auc")
    ax = cv.plot(Figure().subplots())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("l2", "held-out auc")
    np.testing.assert_array_equal(ax.lines[0].get_xdata(), cv.l2)


def test_matplotlib_is_needed_only_to_draw(heart, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    path = grnm.path(*heart, count=2)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        path.plot()


def test_a_bar_counts_the_fits_if_asked(heart, capsys):
    grnm.path(*heart, count=4)
    assert capsys.readouterr().err == ""
    grnm.path(*heart, count=4, progress=True)
    assert "4/4 fits" in capsys.readouterr().err


class Terminal(io.StringIO):
    """Presses Ctrl-C at the first line that it is given."""

    def isatty(self):
        return True

    def write(self, text):
        first = self.tell() == 0
        super().write(text)
        if first:
            raise KeyboardInterrupt


def test_long_work_draws_in_a_terminal_and_can_be_interrupted_there(heart, monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    grnm.fit(*heart, l1=0.01, progress=False)
    monkeypatch.setattr("grnm._progress._PATIENCE", 0.1)
    with pytest.raises(KeyboardInterrupt):
        grnm.fit(*heart, l1=0.01, c1=1e12, max_iter=10**12)
    assert sys.stderr.getvalue().startswith("\rgrnm: fitting")


@pytest.mark.parametrize("over", ["l1", "l2"])
@pytest.mark.parametrize("noise", [pd.Categorical(np.arange(300) % 30), None])
def test_a_standardised_path_names_the_main_predictor_whatever_its_units(over, noise):
    random = np.random.default_rng(0)
    X = pd.DataFrame(random.normal(size=(300, 20))).add_prefix("x")
    X["income"] = random.normal(3e4, 1e4, 300)
    y = X["income"] / 1e4 + random.normal(size=300)
    path = grnm.path(X if noise is None else X.assign(shop=noise), y, standardize=True, over=over)
    assert path.plot(Figure().subplots()).get_legend().get_texts()[0].get_text() == "income"
