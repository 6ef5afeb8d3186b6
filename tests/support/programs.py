"""Runs grnm's programs as a user would, and judges their models with NumPy."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from sklearn.datasets import load_svmlight_file

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("GRNM_BUILD_DIR", SOURCE / "build/release"))
GRNM = BUILD / "grnm"
HEART = SOURCE / "datasets/heart_scale.svm"
DIABETES = SOURCE / "datasets/diabetes.svm"

# Long enough for a loaded machine under sanitizers: it catches hangs, and measures nothing.
PATIENCE = 120
# With these flags the steps are so short that a fit runs until it is stopped.
ENDLESS = ["--l1", 0.01, "--c1", 1e12, "--max-iter", 10**12]


def words(command):
    return [word if isinstance(word, bytes) else str(word) for word in command]


def run(*command, exit=0, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": PATIENCE} | options
    done = subprocess.run(words(command), errors="surrogateescape", **options)
    assert exit is None or done.returncode == exit, f"{done.stdout}\n{done.stderr}"
    return done


def start(*command, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(words(command), text=True, **pipes | options)


def grnm(*arguments, **options):
    return run(GRNM, *arguments, **options)


def report(*arguments, **options):
    """The object that --json prints."""
    return json.loads(grnm(*arguments, "--json", **options).stdout)


def wait_for(file, process):
    deadline = time.monotonic() + PATIENCE
    while not file.exists():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.01)


def generate(kind, file, rows, features, *flags):
    script = SOURCE / "datasets/generate.py"
    run(sys.executable, script, kind, file, "--rows", rows, "--features", features, *flags)
    return file


def write_numbers(file, numbers):
    file.write_text("".join(f"{float(number)!r}\n" for number in numbers))
    return file


def relabel(source, target, label):
    """Copies a data file, with label(row, old label) for each label."""
    rows = (line.split(" ", 1) for line in source.read_text().splitlines())
    target.write_text("".join(f"{label(i, float(y))} {x}\n" for i, (y, x) in enumerate(rows)))
    return target


def load(file):
    X, y = load_svmlight_file(str(file), zero_based=False)
    return X.toarray(), y


def read_model(file):
    return json.loads(Path(file).read_text())


def coefficients(file, features):
    model, w = read_model(file), np.zeros(features)
    w[np.array(model["indices"], dtype=int) - 1] = model["values"]
    return w, model["intercept"]


def logistic_objective(data, model, l1):
    X, y = load(data)
    w, b = coefficients(model, X.shape[1])
    return np.logaddexp(0, -y * (X @ w + b)).mean() + l1 * np.abs(w).sum()
