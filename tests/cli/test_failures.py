import os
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
