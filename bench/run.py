#!/usr/bin/env python3
"""Times grnm against the proximal methods and the installed peers. See docs/benchmarks.md.

publish      measures all that the page shows, or the parts that are named, and rewrites it
race         time to within 1e-6 of the optimum, in memory
specialists  eight more kinds of problem, against the best program for each
models       insurance losses, Cox and group paths, constraints, quantile and hinge
saga         grnm's SAGA against scikit-learn's, on the sparse logistic cases
command      `grnm fit` from text and from .npz, beside the fit in memory and liblinear-train
scaling      ten times the entries, and two threads against one
factors      CHOLMOD's numeric factor against grnm's
path         a path of 100 values of l1, against glmnet and celer
estimators   grnm's estimators against scikit-learn's, at their defaults
cv           5-fold cross-validation against one path
linear       the automatic choice of linear solver against each forced one
ablation     each speed device off in turn
report       writes the results so far into the page, with plots
all          race, path, estimators, cv, command, scaling, linear and report, in turn
"""

import argparse
import importlib
import os
import warnings
from pathlib import Path

HERE = Path(__file__).resolve().parent
STEPS = ("race", "path", "estimators", "cv", "command", "scaling", "linear", "report")
OTHER_STEPS = ("publish", "specialists", "models", "saga", "factors", "ablation", "all")


def names(text: str) -> list[str]:
    return text.split(",")


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("step", choices=(*STEPS, *OTHER_STEPS), metavar="STEP")
    add("cases", nargs="*", help="names of cases or families, or LIBSVM files (default: all)")
    add(
        "--suite",
        "--table",
        type=names,
        default=["shipped"],
        help="shipped,first,field or files",
    )
    add("--data", type=Path, action="append", default=[], help="a folder of data; may be repeated")
    add("--solvers", type=names, help="the entrants (default: all)")
    add("--rival", action="store_true", help="of the peers, only the one that the suite names")
    add("--patience", type=float, default=15, help="seconds allowed for any one run")
    add("--fista-patience", type=float, default=5, help="seconds allowed for FISTA")
    add("--cutoff", type=float, default=2, help="end a run at this times the best peer's time")
    add("--peer-cap", type=float, default=20, help="end a peer's run at this times grnm's time")
    add("--devices", type=names, help="for `ablation` (default: all in lib/core/tuning.hpp)")
    add("--cap", type=float, default=4, help="end a variant of a fit at this times the default")
    add("--repeats", type=int, default=3, help="runs of each entrant that takes under a second")
    add("--count", type=int, default=100, help="points on a path")
    add("--entries", type=float, default=1e8, help="of the larger problems in `scaling`")
    add("--scale", type=float, default=1, help="multiplies the generated specialists and models")
    add("--program", default="grnm", help="the grnm program, for `command` and `factors`")
    add("--multicore", type=Path, help="the folder where liblinear-multicore is installed")
    add("--results", type=Path, default=HERE / "results", help="the folder of JSON files")
    add("--page", type=Path, default=HERE.parent / "docs" / "benchmarks.md")
    args = parser.parse_intermixed_args()
    if args.repeats < 1:
        parser.error("--repeats must be at least 1")
    if not args.scale > 0:
        parser.error("--scale must be positive")
    return args


def main() -> None:
    args = parse()
    # These hold OpenBLAS to old kernels. It reads them as it loads, so the imports come after.
    for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        os.environ.pop(name, None)
    os.environ["OMP_PROC_BIND"] = "FALSE"  # Or adelie binds this process, and all entrants.
    warnings.simplefilter("ignore")
    for step in STEPS if args.step == "all" else [args.step]:
        importlib.import_module(f"harness.{step}").main(args)


if __name__ == "__main__":
    main()
