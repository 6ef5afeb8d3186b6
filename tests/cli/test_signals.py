import json
import os
import pty
import signal
import subprocess
import time

import pytest
from programs import (
    ENDLESS,
    GRNM,
    HEART,
    PATIENCE,
    generate,
    logistic_objective,
    report,
    start,
    wait_for,
)


@pytest.fixture
def launch():
    """Starts grnm, and kills it if the test leaves it running."""
    processes = []

    def launch(*arguments, **options):
        processes.append(start(GRNM, *arguments, **options))
        return processes[-1]

    yield launch
    for process in processes:
        with process:
            process.kill()


def stop(process, number, exit):
    process.send_signal(number)
    assert process.wait(PATIENCE) == exit
    return process.stdout.read()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_the_best_model_so_far(number, launch, tmp_path):
    model, checkpoint = tmp_path / "model.json", tmp_path / "checkpoint.json"
    files = ["-o", model, "--checkpoint", checkpoint, "--checkpoint-every", 0.05]
    process = launch("fit", HEART, *ENDLESS, *files, "--json")
    wait_for(checkpoint, process)
    result = json.loads(stop(process, number, exit=3))
    assert result["status"] == "interrupted"
    assert "interrupted" in model.read_text()
    assert result["objective"] == pytest.approx(logistic_objective(HEART, model, 0.01), rel=1e-12)
    assert report("fit", HEART, "--l1", 0.01, "--warm-start", model)["status"] == "converged"


@pytest.mark.parametrize("command", ["fit", "path"])
def test_a_signal_does_not_wait_for_a_factorisation(command, launch, tmp_path):
    # Random rows fill the factor completely: about 10^12 operations in one call.
    data = generate("tall", tmp_path / "data", 30000, 15000, "--per-row", 10)
    model, checkpoint = tmp_path / "model.json", tmp_path / "checkpoint.json"
    flags = ["--l1", 0, "--l2", 1e-6, "--linear-solver", "cholmod", "--checkpoint-every", 0]
    process = launch(command, data, *flags, "-o", model, "--checkpoint", checkpoint, "--json")
    wait_for(checkpoint, process)
    time.sleep(1)
    result = json.loads(stop(process, signal.SIGTERM, exit=3))
    assert result["status"] == "interrupted"
    assert result["iterations"] in (0, [0])
    assert "interrupted" in model.read_text()


def test_an_interrupted_path_keeps_its_finished_points(launch, tmp_path):
    # At the first l1 every weight is zero. The second point needs a long factorisation.
    data = generate("tall", tmp_path / "data", 30000, 15000, "--per-row", 10)
    table, checkpoint = tmp_path / "weights.csv", tmp_path / "checkpoint.json"
    flags = ["--l1", "9,0", "--l2", 1e-6, "--linear-solver", "cholmod", "--checkpoint-every", 0]
    files = ["--coefficients", table, "--checkpoint", checkpoint]
    process = launch("path", data, *flags, *files, "--json")
    wait_for(checkpoint, process)
    time.sleep(1)
    result = json.loads(stop(process, signal.SIGINT, exit=3))
    assert result["statuses"] == ["converged", "interrupted"]
    assert result["l1"] == [9, 0]
    assert "\n9,intercept," in table.read_text()


def test_a_signal_during_a_blocked_read_writes_nothing(launch, tmp_path):
    process = launch("fit", "-", "-o", tmp_path / "model.json", stdin=subprocess.PIPE)
    # More than a pipe holds, so this returns only once the program is reading.
    process.stdin.write(HEART.read_text() * 100)
    process.stdin.flush()
    stop(process, signal.SIGINT, exit=1)
    assert "interrupted" in process.stderr.read()
    assert not list(tmp_path.iterdir())


def test_a_killed_job_goes_on_from_its_checkpoint(launch, tmp_path):
    checkpoint = tmp_path / "checkpoint.json"
    process = launch("fit", HEART, *ENDLESS, "--checkpoint", checkpoint, "--checkpoint-every", 0)
    wait_for(checkpoint, process)
    stop(process, signal.SIGKILL, exit=-signal.SIGKILL)
    assert "interrupted" in checkpoint.read_text()
    report("fit", HEART, "--l1", 0.01, "--warm-start", checkpoint, "--checkpoint", checkpoint)
    assert "converged" in checkpoint.read_text()


def test_progress_is_drawn_on_a_terminal_only(launch):
    arguments = ["fit", HEART, *ENDLESS, "--max-time", 0.5, "--json"]
    screen, terminal = pty.openpty()
    process = launch(*arguments, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    assert json.loads(process.communicate(timeout=PATIENCE)[0])["status"] == "time_limit"
    assert os.read(screen, 4096).startswith(b"\riteration ")
    os.close(screen)
    os.close(terminal)
    assert launch(*arguments).communicate(timeout=PATIENCE)[1].startswith("grnm: warning")
