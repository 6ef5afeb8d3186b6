import json
import os
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from programs import (
    BUILD,
    DIABETES,
    ENDLESS,
    HEART,
    PATIENCE,
    SOURCE,
    generate,
    read_model,
    relabel,
    report,
    run,
    start,
    wait_for,
    write_numbers,
)

GRNM_MPI = BUILD / "grnm-mpi"


@pytest.fixture(autouse=True)
def on_this_machine_only(monkeypatch):
    settings = {"pml": "ob1", "btl": "self,vader", "oob_tcp_if_include": "lo", "plm": "isolated"}
    settings |= {"btl_vader_single_copy_mechanism": "none", "rmaps_base_oversubscribe": "1"}
    settings |= {"mpi_yield_when_idle": "1", "hwloc_base_binding_policy": "none"}
    settings |= {"odls_base_sigkill_timeout": "0"}
    for name, value in settings.items():
        monkeypatch.setenv(f"OMPI_MCA_{name}", value)
    monkeypatch.setenv("OMPI_ALLOW_RUN_AS_ROOT", "1")
    monkeypatch.setenv("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")


def mpirun(ranks):
    return [os.environ.get("MPIEXEC", "mpirun"), "-n", ranks]


def assert_same_optimum(ranks, *arguments):
    alone = report(*arguments)
    together = json.loads(run(*mpirun(ranks), GRNM_MPI, *arguments, "--json").stdout)
    assert together["status"] == "converged"
    assert together["objective"] == pytest.approx(alone["objective"], rel=1e-8, abs=0)
    assert (together["rows"], together["features"]) == (alone["rows"], alone["features"])
    assert together["ranks"] == ranks
    if ranks > 1:
        assert together["bytes_sent"] > together["rounds"] > 0


@pytest.fixture(scope="module", params=["tall", "wide", "network"])
def shaped(request, tmp_path_factory):
    kind = request.param
    rows, features = {"tall": (5000, 50), "wide": (600, 20000), "network": (10000, 900)}[kind]
    return generate(kind, tmp_path_factory.mktemp(kind) / "data.svm", rows, features)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_every_shape(shaped, ranks):
    assert_same_optimum(ranks, "fit", shaped, "--l1-rel", 0.05, "--threads", 2)


@pytest.mark.parametrize("l1", [0, 0.01])
def test_groups(l1, tmp_path):
    groups = write_numbers(tmp_path / "groups", np.arange(13) % 5)
    assert_same_optimum(2, "fit", HEART, "--groups", groups, "--group-l1", 0.03, "--l1", l1)


@pytest.mark.parametrize(
    "loss", ["squared", "logistic", "poisson", "huber", "squared-hinge", "multinomial"]
)
def test_every_loss_with_side_files(loss, tmp_path):
    classes = 2 if loss in ("logistic", "squared-hinge") else 4
    data = relabel(HEART, tmp_path / "data", lambda i, y: (2 * (i % 3 == 0) + (y > 0)) % classes)
    random = np.random.default_rng(0)
    flags = ["--loss", loss, "--l1-rel", 0.1, "--l2", 1e-3, "--standardize", "--lower", -0.2]
    flags += ["--weights", write_numbers(tmp_path / "s", random.uniform(0, 2, 270))]
    flags += ["--penalty-factors", write_numbers(tmp_path / "f", random.uniform(0.5, 2, 13))]
    if loss != "multinomial":
        flags += ["--offsets", write_numbers(tmp_path / "o", random.normal(size=270))]
    assert_same_optimum(3, "fit", data, *flags)


@pytest.mark.parametrize(
    "loss",
    [["gamma"], ["tweedie", "--power", 1.2], ["negative-binomial", "--theta", 3], ["binomial"]],
    ids=lambda loss: loss[0],
)
def test_amounts_counts_and_proportions(loss, tmp_path):
    data = relabel(DIABETES, tmp_path / "data", lambda i, y: y / 400)
    assert_same_optimum(2, "fit", data, "--loss", *loss, "--l1-rel", 0.1, "--standardize")


def test_path():
    assert_same_optimum(2, "path", DIABETES, "--count", 10)


def test_ranks_with_one_class_or_no_rows(tmp_path):
    (tmp_path / "data").write_text("1 0:1 5:2\n-1 7:1\n")
    assert_same_optimum(3, "fit", tmp_path / "data", "--l2", 0.1)


def messages(stderr):
    return [line for line in stderr.splitlines() if line.startswith("grnm:")]


@pytest.mark.parametrize(
    ("flags", "exit", "named"),
    [
        (["bad.svm"], 1, "bad.svm: line 271"),
        ([HEART, "--trace", "missing/trace"], 1, "missing/trace"),
        ([HEART, "--weights", "missing"], 1, "missing"),
        ([HEART, "--weights", "-"], 2, "is a pipe"),
        ([HEART, "--warm-start", "/dev/stdin"], 2, "is a pipe"),
        ([HEART, "--l1", -1], 2, "--l1"),
    ],
)
def test_a_failure_is_one_message_and_leaves_the_model(flags, exit, named, tmp_path):
    (tmp_path / "bad.svm").write_text(HEART.read_text() + "1 1:x\n")
    (tmp_path / "model").write_text("old")
    done = run(*mpirun(3), GRNM_MPI, "fit", *flags, "-o", "model", cwd=tmp_path, exit=exit)
    (message,) = messages(done.stderr)
    assert named in message
    assert (tmp_path / "model").read_text() == "old"


def test_a_side_file_that_only_rank_0_can_see(tmp_path):
    weights = write_numbers(tmp_path / "weights", [1] * 270)
    fit = [GRNM_MPI, "fit", HEART, "--l1", 0.01, "--weights"]
    done = run(*mpirun(1), *fit, weights, ":", "-n", 2, *fit, tmp_path / "absent", exit=1)
    (message,) = messages(done.stderr)
    assert "absent" in message


@pytest.mark.parametrize("flags", [[], ["--weights", "weights"], ["--loss", "gamma"]])
def test_messages_are_those_of_one_process(flags, tmp_path):
    relabel(HEART, tmp_path / "data", lambda i, y: 2 - i // 90)
    write_numbers(tmp_path / "weights", [1] * 250 + [-1] * 20)
    fit = ["fit", "data", "--l2", 0.1, *flags]
    alone = run(BUILD / "grnm", *fit, cwd=tmp_path, exit=None)
    together = run(*mpirun(3), GRNM_MPI, *fit, cwd=tmp_path, exit=alone.returncode)
    assert messages(together.stderr) == messages(alone.stderr) != []


def test_standard_input_among_files_and_an_npz(tmp_path):
    report("convert", HEART, tmp_path / "data.npz")
    weights = write_numbers(tmp_path / "weights", range(810))
    fit = ["fit", HEART, "-", tmp_path / "data.npz", "--l2", 0.1, "--weights", weights]
    together = run(*mpirun(3), GRNM_MPI, *fit, "--json", input=HEART.read_text())
    expected = report(*fit, input=HEART.read_text())["objective"]
    assert json.loads(together.stdout)["objective"] == pytest.approx(expected, rel=1e-8)


def last_rank(launcher):
    return int(Path(f"/proc/{launcher.pid}/task/{launcher.pid}/children").read_text().split()[-1])


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_job_goes_on_after_one_rank_is_stopped(number, tmp_path):
    saved = tmp_path / "checkpoint.json"
    flags = [*ENDLESS, "--max-time", PATIENCE, "--checkpoint", saved, "--checkpoint-every", 0.05]
    with start(*mpirun(2), GRNM_MPI, "fit", HEART, *flags) as launcher:
        wait_for(saved, launcher)
        os.kill(last_rank(launcher), number)
        launcher.communicate(timeout=PATIENCE)
    assert launcher.returncode == (3 if number == signal.SIGTERM else 128 + number)
    assert "interrupted" in saved.read_text()
    run(*mpirun(2), GRNM_MPI, "fit", HEART, "--l1", 0.01, "--warm-start", saved, "-o", saved)
    assert len(read_model(saved)["indices"]) == report("fit", HEART, "--l1", 0.01)["nonzeros"]


def test_a_users_own_communicators():
    lines = run(*mpirun(3), BUILD / "tests/mpi/mpi_user", HEART).stdout.splitlines()
    first, second, odd = sorted(tuple(map(float, line.split())) for line in lines)
    assert (first[1] + second[1], odd[1]) == (270, 270)
    assert first[2] == second[2] == pytest.approx(report("fit", HEART, "--l1", 0.01)["objective"])
    assert odd[2] == pytest.approx(report("fit", HEART, "--l1", 0.1)["objective"])


def test_the_benchmark_at_toy_size(tmp_path):
    flags = ["--program", GRNM_MPI, "--gigabytes", 0.001, "--folder", tmp_path, "--repeats", 1]
    assert "times as fast" in run(sys.executable, SOURCE / "bench/mpi.py", *flags, "--print").stdout
