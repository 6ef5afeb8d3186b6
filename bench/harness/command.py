"""Time for the whole of `grnm fit` and of liblinear-train, from a text file to a model file.

Beside them are `grnm fit` from an .npz, and the fit of a matrix that is in memory already.
"""

import argparse
import json
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.datasets import dump_svmlight_file

from . import ours
from .cases import Case, Data, chosen, loaded
from .judge import judge, with_optima
from .peers import liblinear_flags
from .results import Results
from .sources import Array, content
from .timing import Answer, Run, Settings, best_setting, timed

PEER = "liblinear-train"
OURS = ("in memory", "from text", "from npz")


def read_ours(model: Path, n: int) -> tuple[Array, Array]:
    fields, w = json.loads(model.read_text()), np.zeros(n)
    w[np.array(fields["indices"], dtype=int) - 1] = fields["values"]
    return w, fields["intercept"]


def read_theirs(model: Path, n: int) -> tuple[Array, Array]:
    head, _, body = model.read_text().partition("\nw\n")
    w = np.array(body.split(), dtype=float)
    fields = {name: rest for name, *rest in map(str.split, head.splitlines())}
    labels = [float(label) for label in fields.get("label", [1, 0])]  # The first is positive.
    return np.sign(labels[0] - labels[1]) * np.r_[w, np.zeros(n - len(w))], 0.0


def setting(
    command: Callable[[float], list[str]], read: Callable[[], tuple[Array, Array]]
) -> Callable[[], Run]:
    def run(tol: float) -> Answer:
        call = partial(subprocess.run, command(tol), stdout=subprocess.DEVNULL, check=True)
        return Answer(timed(call)[0], *read())

    return lambda: run


def entrants(case: Case, data: Data, program: str, folder: Path) -> dict[str, Settings]:
    text, model, n = folder / "data.svm", folder / "model", data.shape[1]
    if "|" in case.source:
        dump_svmlight_file(data.csr, data.y, str(text), zero_based=False)
    else:
        text.write_bytes(content(case.source, case.folders))

    def fit(file: Path) -> Callable[[], Run]:
        flags = f"--loss {case.loss} --l1 {case.l1!r} --l2 {case.l2!r} --quiet".split()
        words = [program, "fit", str(file), "-o", str(model), *flags]
        words += ["--no-intercept"] * (not case.intercept)
        return setting(lambda tol: [*words, "--tol", str(tol)], partial(read_ours, model, n))

    def converted() -> Run:
        layout, npz = "csc" if case.l1 else "csr", folder / "data.npz"
        subprocess.run([program, "convert", text, npz, "--layout", layout, "--quiet"], check=True)
        return fit(npz)()

    def train(flags: str, tol: float) -> list[str]:
        return [PEER, *flags.split(), "-e", str(10 * tol), str(text), str(model)]

    # Debian's liblinear-train cannot leave an intercept unpenalised.
    kinds = {} if case.intercept else liblinear_flags(case, data.shape[0])
    theirs = {
        f"s{kind}": setting(partial(train, flags), partial(read_theirs, model, n))
        for kind, flags in kinds.items()
    }
    ways = (ours.settings(case, data), {"fit": fit(text)}, {"fit": converted})
    return dict(zip(OURS, ways, strict=True)) | ({PEER: theirs} if theirs else {})


def suits(case: Case) -> bool:
    return not case.l1_max and case.loss != "multinomial"


def main(args: argparse.Namespace) -> None:
    for program in (args.program, PEER):
        if not shutil.which(program):
            raise SystemExit(f"{program} is not found: give --program, and install liblinear-tools")
    results = Results(args.results, "command")
    for case, data in loaded(chosen(args), suits):
        results.open(case.name, case.definition())
        accepts = judge(with_optima(case, data), data)
        with tempfile.TemporaryDirectory() as folder:
            for name, settings in entrants(case, data, args.program, Path(folder)).items():
                earlier = results.earlier(case.name, name)
                entry = best_setting(settings, accepts, args.patience, earlier, args.repeats)
                results.add(case.name, name, entry)
        results.save(case.name)
