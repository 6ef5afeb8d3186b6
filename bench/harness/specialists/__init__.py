"""Time to within 1e-6, against the programs that are made for each kind of problem."""

import argparse

from ..contest import Makers, run_suite
from . import defaults, effects, inverse, loops, paths, signals, single

CASES: Makers = {
    name: make
    for module in (inverse, effects, paths, defaults, single, signals, loops)
    for name, make in module.CASES.items()
}


def main(args: argparse.Namespace) -> None:
    run_suite("specialists", CASES, args)
