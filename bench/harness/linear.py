"""The automatic choice of linear solver against each forced one."""

import argparse

from .turns import Variant, compare

FORCED = ("dense", "cholmod", "supernodal", "cg", "qr")


def main(args: argparse.Namespace) -> None:
    compare("linear", {name: Variant({"linear_solver": name}) for name in FORCED}, args)
