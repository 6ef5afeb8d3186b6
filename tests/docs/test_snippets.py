"""Runs the manual's snippets as a reader would. A text block after one is what it must print."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def snippets(page, language):
    blocks = re.findall(r"^```(\w*)\n(.*?)^```$", (ROOT / "docs" / page).read_text(), re.M | re.S)
    found = [
        (code, after[1] if after[0] == "text" else "")
        for (kind, code), after in zip(blocks, [*blocks[1:], ("", "")], strict=True)
        if kind == language
    ]
    assert found, f"{page} has no {language} block"
    return found


@pytest.fixture
def run(tmp_path):
    (tmp_path / "datasets").symlink_to(ROOT / "datasets")
    return lambda *command: subprocess.check_output(command, cwd=tmp_path, text=True)


@pytest.fixture
def installed(run, tmp_path, monkeypatch):
    prefix = tmp_path / "prefix"
    run(os.environ["CMAKE"], "--install", os.environ["GRNM_BUILD_DIR"], "--prefix", prefix)
    pkg_config = next(prefix.rglob("grnm.pc")).parent
    monkeypatch.setenv("CMAKE_PREFIX_PATH", str(prefix))
    monkeypatch.setenv("PKG_CONFIG_PATH", str(pkg_config))
    monkeypatch.setenv("LD_LIBRARY_PATH", str(pkg_config.parent))


@pytest.mark.parametrize(
    "page",
    [
        "python.md",
        "migrating.md",
        "constraints.md",
        "inference.md",
        "own-loss.md",
        "tables.md",
        "racing.md",
    ],
)
def test_python(page, run):
    code, output = map("".join, zip(*snippets(page, "python"), strict=True))
    assert run(sys.executable, "-W", "error::UserWarning", "-c", code) == output


@pytest.mark.parametrize("page", ["tutorial.md", "tutorial-minimize.md"])
def test_tutorial_prints_and_draws_what_it_shows(page, run, tmp_path):
    test_python(page, run)
    shown = set(re.findall(r"!\[.*\]\(plots/(.*)\)", (ROOT / "docs" / page).read_text()))
    assert shown
    assert shown == {picture.name for picture in tmp_path.glob("*.svg")}


@pytest.mark.usefixtures("installed")
def test_c(run, tmp_path):
    [(build, _)] = snippets("c.md", "sh")
    for code, output in snippets("c.md", "c"):
        (tmp_path / "example.c").write_text(code)
        run("sh", "-ec", build)
        assert run("./example") == output


@pytest.mark.usefixtures("installed")
def test_cpp(run, tmp_path):
    [(project, _)] = snippets("cpp.md", "cmake")
    (tmp_path / "CMakeLists.txt").write_text(project)
    for code, output in snippets("cpp.md", "cpp") + snippets("minimize.md", "cpp"):
        (tmp_path / "example.cpp").write_text(code)
        run(os.environ["CMAKE"], "-S", ".", "-B", "build")
        run(os.environ["CMAKE"], "--build", "build", "--clean-first")
        assert run("build/example") == output
