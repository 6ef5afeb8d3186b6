"""Writes each table between its marks in the page, and the plots into plots/ beside it."""

import argparse

from . import plots, tables
from .results import Results

# For each step, the marks that it fills. The last also gets the command, hardware and versions.
SECTIONS = {
    "race": {"summary": tables.summary, "proximal": tables.proximal, "peers": tables.peers},
    "path": {"path": tables.path},
    "models": {"models": tables.models},
    "groups": {"groups": tables.group_paths},
    "estimators": {"estimators": tables.estimators},
    "cv": {"cv": tables.cv},
    "command": {"command": tables.command},
    "scaling": {"scaling": tables.scaling},
    "linear": {"linear": tables.linear},
    "constrained": {"constrained": tables.constrained},
    "specialists": {"specialists": tables.specialists},
    "saga": {"saga": tables.saga},
    "ablation": {"ablation": tables.ablation},
}


def fill(page: str, mark: str, text: str) -> str:
    """A page without the mark gets it at its end."""
    opening, closing = f"<!-- {mark} -->\n", f"<!-- /{mark} -->\n"
    before, found, rest = page.partition(opening)
    if found and closing not in rest:
        raise SystemExit(f"the page has {opening.strip()} without {closing.strip()}")
    return f"{before}{opening}\n{text}\n\n{closing}{rest.partition(closing)[2]}"


def main(args: argparse.Namespace) -> None:
    page = args.page.read_text() if args.page.exists() else ""
    for step, marks in SECTIONS.items():
        cases = Results(args.results, step).cases
        if not cases:
            continue
        for count, (mark, table) in enumerate(marks.items(), 1):
            note = f"\n\n{tables.provenance(cases)}" if count == len(marks) else ""
            page = fill(page, mark, table(cases) + note)
        if step == "race":
            print(tables.summary(cases))
            (args.page.parent / "plots").mkdir(parents=True, exist_ok=True)
            plots.profile(cases, args.page.parent / "plots" / "profile.svg")
            plots.convergence(cases, args.page.parent / "plots" / "convergence.svg")
    args.page.parent.mkdir(parents=True, exist_ok=True)
    args.page.write_text(page)
