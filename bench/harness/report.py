"""Writes the summaries between their marks in the page, and every table into a page beside it."""

import argparse
from collections.abc import Callable
from functools import partial

from . import plots, tables
from .results import Results
from .tables import Cases

UNMEASURED = "Not measured."

# The marks of the page that have one step's table.
MARKS = {"command": tables.command, "scaling": tables.scaling, "factors": tables.factors}

# The sections of the page of cases, with their steps.
SECTIONS: dict[str, tuple[str, Callable[[Cases], str]]] = {
    "Fits and paths": ("race", tables.peers),
    "Proximal methods": ("race", tables.proximal),
    "Specialists": ("specialists", tables.peers),
    "Other models": ("models", tables.peers),
    "SAGA": ("saga", tables.saga),
    "Paths of the single fits": ("path", tables.peers),
    "Estimators at their defaults": ("estimators", tables.estimators),
    "Cross-validation": ("cv", tables.cv),
    "Linear solvers": ("linear", tables.linear),
    "Devices": ("ablation", tables.ablation),
}

HEAD = """# Benchmarks, case by case

`bench/run.py report` writes this page. [{0}]({0}) has the summary and the method.
Times are in milliseconds, and a ratio under 1 is a loss.
"""


def fill(page: str, mark: str, text: str) -> str:
    """A page without the mark gets it at its end, if there is a text."""
    opening, closing = f"<!-- {mark} -->\n", f"<!-- /{mark} -->\n"
    before, found, rest = page.partition(opening)
    if found and closing not in rest:
        raise SystemExit(f"the page has {opening.strip()} without {closing.strip()}")
    if not (found or text):
        return page
    return f"{before}{opening}\n{text or UNMEASURED}\n\n{closing}{rest.partition(closing)[2]}"


def with_provenance(table: Callable[[Cases], str], cases: Cases) -> str:
    text = table(cases) if cases else ""
    return text and f"{text}\n\n{tables.provenance(cases)}"


def main(args: argparse.Namespace) -> None:
    def cases_of(step: str) -> Cases:
        return Results(args.results, step).cases

    race = cases_of("race")
    every = race | cases_of("specialists") | cases_of("models")
    texts = {"summary": tables.summary(every), "proximal": tables.proximal_summary(race)}
    print(*filter(None, texts.values()), sep="\n\n")
    (args.page.parent / "plots").mkdir(parents=True, exist_ok=True)
    for mark, file, caption, draw in (
        ("summary", "profile", "Performance profile", partial(plots.profile, every)),
        ("proximal", "convergence", "Each family's median case", partial(plots.convergence, race)),
    ):
        if texts[mark]:
            draw(args.page.parent / "plots" / f"{file}.svg")
            texts[mark] += f"\n\n![{caption}](plots/{file}.svg)"
    texts |= {step: with_provenance(table, cases_of(step)) for step, table in MARKS.items()}

    page = args.page.read_text() if args.page.exists() else ""
    for mark, text in texts.items():
        page = fill(page, mark, text)
    args.page.write_text(page)

    details = HEAD.format(args.page.name)
    for title, (step, table) in SECTIONS.items():
        if text := with_provenance(table, cases_of(step)):
            details += f"\n## {title}\n\n{text}\n"
    args.page.with_stem(f"{args.page.stem}-cases").write_text(details)
