import re

import pytest
from programs import HEART, SOURCE, grnm, report

COMMANDS = ["fit", "predict", "path", "cv", "bench", "info", "show", "table", "convert"]


def test_version_is_the_projects():
    version = re.search(r"project\(grnm VERSION (\S+)", (SOURCE / "CMakeLists.txt").read_text())
    assert re.fullmatch(rf"grnm {version[1]}\nBLAS: \S.*\n", grnm("--version").stdout)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples_and_the_manual_has_every_flag(command):
    assert re.search(rf"^  {command} ", grnm("--help").stdout, re.MULTILINE)
    text = grnm(command, "--help").stdout
    assert f"Examples:\n  grnm {command} " in text
    flags = set(re.findall(r"--[a-z][a-z0-9-]*", text))
    assert "--json" in flags
    assert flags <= set(re.findall(r"--[a-z][a-z0-9-]*", (SOURCE / "docs/cli.md").read_text()))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ([], "no command"),
        (["train", HEART], '"train"'),
        (["fit"], "DATA"),
        (["predict", "model.json"], "DATA"),
        (["fit", HEART, "--lambda", 1], "--lambda"),
        (["fit", HEART, "--l1"], "--l1"),
        (["fit", HEART, "--l1", "0,5"], '"0,5" is not a number'),
        (["fit", HEART, "--l1", "nan"], '"nan" is not a number'),
        (["fit", HEART, "--l1", -1], "--l1: -1 is negative"),
        (["fit", HEART, "--l1", 1, "--l1-rel", 1], "--l1-rel"),
        (["fit", HEART, "--loss", "svm"], "squared-hinge"),
        (["fit", HEART, "--max-iter", 2.5], "whole number"),
        (["fit", HEART, "--model-format", "xml"], "liblinear"),
        (["fit", HEART, "-o", ""], "empty"),
        (["fit", "--output=", "a.svm", "b.svm"], "--output= has an empty value"),
        (["fit", "--l2=", 1, HEART], "--l2= has an empty value"),
        (["fit", "-", "--weights", "-"], "read only once"),
        (["fit", HEART, "--labels", "no"], "--targets"),
        (["convert", HEART], "OUTPUT"),
        (["convert", HEART, "b.svm"], ".npz"),
        (["fit", HEART, "-p", 4], "p "),
        (["fit", HEART, "--threads", 10**6], "threads"),
        (["cv", HEART, "--folds", 1], "--folds"),
        (["path", HEART, "--l1", "0.1,,0.01"], "not a number"),
    ],
)
def test_bad_usage_exits_with_2_and_names_the_fault(arguments, named):
    done = grnm(*arguments, exit=2)
    assert done.stdout == ""
    assert named in done.stderr
    assert done.stderr.count("\n") == 1


@pytest.mark.parametrize("name", ["[x]", "[x,x]", "[]", "++", "x=", "fit"])
def test_a_file_name_is_taken_as_it_is(name, tmp_path):
    (tmp_path / "x").write_text("1 1:1\n")
    (tmp_path / name).write_text("1 1:1\n2 1:3\n4 1:1\n")
    assert report("info", name, cwd=tmp_path)["rows"] == 3


@pytest.mark.parametrize(
    ("flags", "method"),
    [([], "newton"), (["--solver", "cd"], "cd"), (["--loss", "hinge"], "interior-point")],
)
def test_the_summary_names_the_method_that_ran(flags, method):
    assert report("fit", HEART, "--l2", 0.1, *flags)["method"] == method
    assert re.search(rf"^method +{method}$", grnm("fit", HEART, "--l2", 0.1, *flags).stdout, re.M)
