"""The reference problems in ../shared, beside the checkout, solved at default settings.

GRNM_SUITE=all adds the cases whose files take minutes to write.
"""

import os
import runpy

import pytest
from programs import SOURCE, report

SCRIPT = SOURCE.parent / "shared/suite/suite.py"
SUITE = runpy.run_path(str(SCRIPT)) if SCRIPT.exists() else None
CASES = SUITE["read_cases"]() if SUITE else {}
QUICK_CORRELATED = {"mpg7-4"}
SLOW = {"news20-l2", "levelling500", "alaska-l1"}


def wanted(case):
    slow = case.name in SLOW or (case.family == "correlated" and case.name not in QUICK_CORRELATED)
    return not slow or os.environ.get("GRNM_SUITE") == "all"


@pytest.mark.skipif(SUITE is None, reason="there is no ../shared")
@pytest.mark.parametrize("name", [name for name, case in CASES.items() if wanted(case)])
def test_reaches_the_certified_optimum(name, tmp_path):
    case, data, model = CASES[name], tmp_path / "data.svm", tmp_path / "model.json"
    X, y = SUITE["load"](case)
    SUITE["write"](X, y, data)
    result = report("fit", data, *case.flags(), "-o", model)
    data.unlink()

    objective = SUITE["objective"](case, X, y, *SUITE["read_model"](model, X.shape[1]))
    assert result["status"] == "converged"
    assert result["gap"] <= 1e-8
    assert objective == pytest.approx(case.optimum, rel=1e-8, abs=0)
    assert result["objective"] == pytest.approx(objective, rel=1e-10, abs=0)
    assert result["iterations"] <= 40
    if case.family == "network":
        assert result["linear_solver"] in ("cholmod", "supernodal")
