import os
from pathlib import Path

import pytest

pytest.register_assert_rewrite("reference")

from reference import load  # noqa: E402


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::grnm.ConvergenceWarning")


@pytest.fixture
def heart():
    return load("heart")


@pytest.fixture
def diabetes():
    return load("diabetes")


@pytest.fixture
def program():
    found = [p for p in Path(os.environ["GRNM_BUILD_DIR"]).rglob("grnm") if p.is_file()]
    if not found:
        pytest.skip("the grnm program is not built")
    return min(found, key=lambda path: len(path.parts))
