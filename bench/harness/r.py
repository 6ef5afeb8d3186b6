"""Runs a peer that is written for R, and times it inside R."""

import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from .sources import Array
from .timing import Answer, Run

SERVER = """
input <- file("stdin", "r")
cat("ready\\n")
while (length(tol <- as.numeric(readLines(input, 1)))) {{
  start <- Sys.time()
  f <- {fit}
  seconds <- as.numeric(Sys.time() - start, units = "secs")
  writeBin(c(seconds, as.numeric({result})), "answer")
  cat("ready\\n")
}}
"""


def sent(file: Path, array: Array) -> str:
    """Writes a vector or a matrix, and gives the R code that reads it."""
    if sp.issparse(array):
        A = sp.csc_matrix(array)
        parts = {"i": A.indices, "p": A.indptr, "x": A.data}
        given = ", ".join(f"{k} = {sent(file.with_suffix(f'.{k}'), v)}" for k, v in parts.items())
        return f"Matrix::sparseMatrix({given}, dims = c{A.shape}, index1 = FALSE)"
    np.ravel(np.asarray(array, float), order="F").tofile(file)
    values = f"readBin('{file.name}', 'double', {np.size(array)})"
    return f"matrix({values}, {len(array)})" if np.ndim(array) == 2 else values


def in_r(
    setup: str, fit: str, result: str, answer: Callable[[Array], tuple[Array, Array]], **data: Array
) -> Run:
    """Three pieces of R see the `data`, and only `fit`, which also sees `tol`, is on the clock.

    `result` turns its value `f` into numbers, and `answer` those into weights and intercepts.
    """
    folder = Path(tempfile.mkdtemp())
    lines = [f"{name} <- {sent(folder / name, array)}" for name, array in data.items()]
    script = "\n".join([*lines, setup, SERVER.format(fit=fit, result=result)])
    (folder / "serve.R").write_text(script)
    with (folder / "log").open("w") as log:
        server = subprocess.Popen(
            ["Rscript", "serve.R"],
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
        )

    def wait() -> None:
        if "ready\n" not in (server.stdout or ()):
            raise RuntimeError(f"R stopped: {(folder / 'log').read_text()[-150:]}")

    def run(tol: float) -> Answer:
        print(tol, file=server.stdin, flush=True)
        wait()
        numbers = np.fromfile(folder / "answer")
        return Answer(numbers[0], *answer(numbers[1:]))

    wait()
    return run
