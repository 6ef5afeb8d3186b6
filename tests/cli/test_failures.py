import os
import re
import resource
import shutil
import subprocess

import pytest
from programs import ENDLESS, HEART, grnm


@pytest.fixture
def model(tmp_path):
    file = tmp_path / "model.json"
    grnm("fit", HEART, "--l1", 0.1, "-o", file)
    return file


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def limit(kind, amount):
    return lambda: resource.setrlimit(kind, (amount, amount))


def test_bad_input_touches_no_output(model, tmp_path):
    (tmp_path / "data").write_text("1 1:1\n-1 1:0,5\n")
    before = contents(tmp_path)
    files = ["-o", model, "--trace", tmp_path / "trace", "--checkpoint", tmp_path / "checkpoint"]
    done = grnm("fit", tmp_path / "data", *files, "--json", exit=1)
    assert f"{tmp_path}/data: line 2" in done.stderr
    assert done.stdout == ""
    assert contents(tmp_path) == before


@pytest.mark.parametrize("flag", ["-o", "--trace", "--checkpoint"])
@pytest.mark.parametrize("name", ["missing/file", "."])
def test_an_unwritable_output_is_found_before_the_solve(flag, name, tmp_path):
    error = grnm("fit", HEART, *ENDLESS, flag, tmp_path / name, exit=1).stderr
    assert f"{tmp_path / name}: cannot write" in error


@pytest.mark.parametrize(
    "arguments",
    [
        ["fit", "data", "-o", "./data"],
        ["fit", "data", "-o", "link"],
        ["fit", "-", "-o", "data"],
        ["fit", HEART, "--weights", "data", "--checkpoint", "data"],
        ["fit", "data", "-o", "new", "--trace", "./new"],
        ["fit", "data", "--warm-start", "model.json", "--trace", "model.json"],
        ["fit", "data", "-o", "-", "--json"],
        ["fit", HEART, "--weights", "-", "-o", "data"],
        ["path", "data", "--plot", "data"],
        ["predict", "model.json", "data", "-o", "model.json"],
    ],
)
def test_an_output_never_replaces_an_input_or_another_output(arguments, model, tmp_path):
    shutil.copy(HEART, tmp_path / "data")
    (tmp_path / "link").symlink_to("data")
    before = contents(tmp_path)
    with (tmp_path / "data").open() as data:
        assert "same file" in grnm(*arguments, cwd=tmp_path, stdin=data, exit=2).stderr
    assert contents(tmp_path) == before


@pytest.mark.parametrize("command", ["cv", "table"])
def test_no_flag_that_names_a_file_shares_it_with_an_output(command, model, tmp_path):
    flags = re.findall(r"(--[a-z-]+) \S*(?:FILE|MODEL)", grnm(command, "--help").stdout)
    start, output = ([HEART], "--plot") if command == "cv" else ([model, HEART], "--covariance")
    (tmp_path / "side").write_text("1\n")
    assert len(flags) >= 9
    for flag in set(flags) - {output}:
        done = grnm(command, *start, flag, "side", output, "side", cwd=tmp_path, exit=2)
        assert "same file" in done.stderr, flag
    assert (tmp_path / "side").read_text() == "1\n"


@pytest.mark.parametrize("full", ["-o", "--checkpoint", "--trace", "--coefficients", "--plot"])
def test_one_output_that_fails_does_not_cost_the_others(full, tmp_path):
    others = {"-o", "--checkpoint", "--trace", "--coefficients", "--plot"} - {full}
    flags = [word for flag in others for word in (flag, tmp_path / flag)]
    exit = 0 if full == "--checkpoint" else 1
    done = grnm("path", HEART, "--count", 3, full, "/dev/full", *flags, exit=exit)
    assert done.stderr.count("No space left") == 1
    assert "converged" in done.stdout
    assert set(contents(tmp_path)) == others


@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_a_closed_pipe_under_an_output_ends_quietly_with_the_others_written(name, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    flags = ["--count", 3, "-o", name, "--plot", tmp_path / "plot"]
    assert grnm("path", HEART, *flags, stdout=writer, exit=1).stderr == ""
    os.close(writer)
    assert "</svg>" in (tmp_path / "plot").read_text()


@pytest.mark.parametrize(
    ("rows", "named"), [("1 0:1 1:2\n-1 1:1\n", "feature 0"), ("0.5 1:2\n1 1:1\n", "label 0.5")]
)
def test_what_liblinear_cannot_hold_is_found_before_the_solve(rows, named, tmp_path):
    flags = [*ENDLESS, "--model-format", "liblinear", "-o", tmp_path / "model"]
    error = grnm("fit", "-", *flags, input=rows, exit=1).stderr
    assert error.startswith("grnm: error: --model-format: ")
    assert named in error


def test_a_write_that_runs_out_of_room_leaves_the_old_model(model, tmp_path):
    before, small = contents(tmp_path), limit(resource.RLIMIT_FSIZE, 100)
    error = grnm("fit", HEART, "--l1", 0.01, "-o", model, preexec_fn=small, exit=1).stderr
    assert f"{model}: cannot write" in error
    assert contents(tmp_path) == before


def test_a_full_disk_under_standard_output_is_an_error(model):
    with open("/dev/full", "w") as full:
        assert "No space left" in grnm("predict", model, HEART, stdout=full, exit=1).stderr


def test_a_closed_pipe_ends_quietly_with_the_model_saved(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = grnm("fit", HEART, "--l1", 0.01, "-o", tmp_path / "model.json", stdout=writer, exit=1)
    os.close(writer)
    assert done.stderr == ""
    assert "converged" in (tmp_path / "model.json").read_text()


needs_address_space = pytest.mark.skipif(
    os.environ.get("GRNM_SANITIZE") == "1", reason="ASan reserves terabytes of address space"
)
TWO_THREADS = os.environ | {"OMP_NUM_THREADS": "2"}


@needs_address_space
def test_every_memory_limit_gives_the_answer_or_a_clear_error():
    exits = []
    for megabytes in [*range(150, 700, 25), 2000]:
        cap = limit(resource.RLIMIT_AS, megabytes << 20)
        done = grnm("cv", HEART, "--count", 5, preexec_fn=cap, env=TWO_THREADS, exit=None)
        assert done.returncode == 0 or "out of memory" in done.stderr, megabytes
        exits.append(done.returncode)
    assert set(exits) == {0, 1}
    assert exits[-1] == 0


@needs_address_space
def test_data_that_outgrows_memory_is_a_clear_error(model, tmp_path):
    before, cap = contents(tmp_path), limit(resource.RLIMIT_AS, 700 << 20)
    row = "1 " + " ".join(f"{j}:1" for j in range(1, 100))
    with subprocess.Popen(["yes", row], stdout=subprocess.PIPE) as rows:
        options = {"stdin": rows.stdout, "preexec_fn": cap, "env": TWO_THREADS}
        assert "memory" in grnm("fit", "-", "-o", model, exit=1, **options).stderr
    assert contents(tmp_path) == before
