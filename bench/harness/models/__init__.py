"""Time to within 1e-6 for insurance losses, Cox paths, groups, constraints and kinks."""

import argparse

from ..contest import Makers, run_suite
from . import constrained, deviances, groups

CASES: Makers = {**deviances.CASES, **groups.CASES, **constrained.CASES}


def main(args: argparse.Namespace) -> None:
    run_suite("models", CASES, args)
