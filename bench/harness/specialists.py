"""Time to within 1e-6 on generated cases, against the programs that are made for each kind."""

import argparse

from .constrained import race
from .results import Results
from .specialist_cases import all_cases
from .specialist_peers import PEERS


def main(args: argparse.Namespace) -> None:
    cases = all_cases(args.scale)
    if unknown := set(args.cases) - {*cases, *PEERS}:
        raise SystemExit(f"{', '.join(sorted(unknown))}: use one of {', '.join([*PEERS, *cases])}")
    results = Results(args.results, "specialists")
    for name, (family, make) in cases.items():
        if not args.cases or {name, family} & set(args.cases):
            race(name, family, make(), PEERS[family], args, results)
