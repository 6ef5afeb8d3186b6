"""Turns each step's results into Markdown. A run that was cut off counts at its limit."""

import math
from collections.abc import Iterable, Sequence
from statistics import geometric_mean, median

from .ablation import devices
from .command import OURS, PEER
from .constrained_peers import PEERS as CONSTRAINED_PEERS
from .linear import FORCED
from .ours import PROXIMAL
from .race import PEERS
from .results import cell, counted
from .specialist_peers import PEERS as SPECIALISTS
from .timing import Record
from .turns import DEFAULT

Cases = dict[str, Record]

MANY_DEVICES = 15  # More than twice as many as matter on any one case.


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, ["---", *["---:"] * (len(heads) - 1)], *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


class AtMost(float):
    """A speed-up for which our own run was cut off, and counts at its limit."""


def speed_up(case: Record, rivals: Iterable[str], ours: str = "grnm") -> float | None:
    """The fastest rival's time over ours: 0 if ours failed, and None if no rival ran."""
    entrants = case["entrants"]
    best = min((counted(entrants[name]) for name in rivals if name in entrants), default=math.inf)
    if best == math.inf or ours not in entrants:
        return None
    value = best / counted(entrants[ours])
    return value if "seconds" in entrants[ours] or value == 0 else AtMost(value)


def raced_by(team: Iterable[str], cases: Cases) -> Cases:
    names = set(team)
    return {key: case for key, case in cases.items() if names & set(case["entrants"])}


def ratio(value: float | None) -> str:
    if value is None:
        return ""
    text = f"{value:.2f}" if value < 10 else f"{value:.0f}"
    return f"< {text}" if isinstance(value, AtMost) else text


def known(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]


def mean(values: Iterable[float | None]) -> str:
    """The geometric mean, with the numbers of our runs that were cut off or failed."""
    found = known(values)
    finished = [value for value in found if value > 0]
    counts = {
        "cut off": sum(isinstance(value, AtMost) for value in found),
        "failed": len(found) - len(finished),
    }
    notes = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    text = ratio(geometric_mean(finished)) if finished else ""
    return f"{text} ({notes})".strip() if notes else text


def times(cases: Cases, names: Sequence[str], against: dict[str, Sequence[str]]) -> str:
    """Milliseconds for each of `names` that ran, then ratios to the first of them."""
    ran = [name for name in names if any(name in case["entrants"] for case in cases.values())]
    ratios = [
        [speed_up(c, rivals, names[0]) for c in cases.values()] for rivals in against.values()
    ]
    rows = [
        [key]
        + [cell(case["entrants"][name]) if name in case["entrants"] else "" for name in ran]
        + [ratio(column[k]) for column in ratios]
        for k, (key, case) in enumerate(cases.items())
    ]
    rows.append(["geometric mean", *[""] * len(ran), *map(mean, ratios)])
    return table(["case", *ran, *against], rows)


def groups(cases: Cases) -> dict[str, Cases]:
    """The cases of each family, and after a suite's families those of the whole suite."""
    suites: dict[str, dict[str, Cases]] = {}
    for name, case in cases.items():
        families = suites.setdefault(case["suite"], {})
        families.setdefault(case["definition"]["family"], {})[name] = case
    found: dict[str, Cases] = {}
    for suite, families in suites.items():
        found |= {f"{suite}: {family}": members for family, members in families.items()}
        found[f"**{suite}**"] = {k: case for k, case in cases.items() if case["suite"] == suite}
    return found


def summary(cases: Cases) -> str:
    rows = []
    for group, members in groups(cases).items():
        row = [group, str(len(members))]
        for rivals in (PEERS, PROXIMAL):
            ups = known(speed_up(case, rivals) for case in members.values())
            row += [mean(ups), ratio(min(ups, default=None))]
        rows.append([*row, mean(speed_up(case, ["fista"]) for case in members.values())])
    heads = ["over the fastest peer", "at worst", "over the best proximal method", "at worst"]
    return table(["family", "cases", *heads, "over FISTA"], rows)


def peers(cases: Cases) -> str:
    text = times(cases, ["grnm", *PEERS], {"fastest peer / grnm": list(PEERS)})
    return f"![Performance profile](plots/profile.svg)\n\n{text}"


def proximal(cases: Cases) -> str:
    against: dict[str, Sequence[str]] = {"fista / grnm": ["fista"], "best / grnm": PROXIMAL}
    text = times(raced_by(PROXIMAL, cases), ["grnm", *PROXIMAL], against)
    return f"![Convergence on each family's median case](plots/convergence.svg)\n\n{text}"


def linear(cases: Cases) -> str:
    return times(cases, [DEFAULT, *FORCED], {"best forced / default": FORCED})


def usual_time(case: Record) -> float:
    """The default's time. Few devices touch any one case, so the median of all is steadier."""
    entrants = case["entrants"]
    if len(entrants) > MANY_DEVICES:
        return median(map(counted, entrants.values()))
    return counted(entrants[DEFAULT])


def slowdown(cases: Cases, device: str) -> str:
    """The mean ratio of the time without a device to the default's, where the default has one."""
    ran = [
        c for c in cases.values() if device in c["entrants"] and "seconds" in c["entrants"][DEFAULT]
    ]
    entries = [case["entrants"][device] for case in ran]
    ratios = (counted(case["entrants"][device]) / usual_time(case) for case in ran)
    text = mean(value for value in ratios if value < math.inf)
    if any("limit" in entry for entry in entries):
        text = f"> {text}"
    failed = sum("failure" in entry for entry in entries)
    return f"{text} ({failed} failed)".strip() if failed else text


def ablation(cases: Cases) -> str:
    columns = groups(cases)
    ran = dict.fromkeys(name for case in cases.values() for name in case["entrants"])
    described = {name: text for name, text in devices().items() if name in ran}
    rows = [
        [f"`{name}`", *(slowdown(members, name) for members in columns.values())]
        for name in described
    ]
    legend = "\n".join(f"- `{name}`: {text}" for name, text in described.items())
    return f"{table(['device off', *columns], rows)}\n\n{legend}"


def path(cases: Cases) -> str:
    rivals = ["glmnet", "celer"]
    against: dict[str, Sequence[str]] = {f"{name} / grnm": [name] for name in rivals}
    return times(cases, ["grnm", *rivals], against | {"faster / grnm": rivals})


def models(cases: Cases) -> str:
    rivals = ["glum", "glmnet", "adelie"]
    return times(cases, ["grnm", *rivals], {"fastest peer / grnm": rivals})


def group_paths(cases: Cases) -> str:
    rivals = ["adelie", "celer", "skglm"]
    return times(cases, ["grnm", *rivals], {"fastest peer / grnm": rivals})


def estimators(cases: Cases) -> str:
    rows = []
    for name, case in cases.items():
        ours, theirs = case["entrants"]["grnm"], case["entrants"]["sklearn"]
        judged = "objective" in ours and "objective" in theirs
        excess = f"{theirs['objective'] / ours['objective'] - 1:.0e}" if judged else ""
        rows.append([name, cell(ours), cell(theirs), ratio(speed_up(case, ["sklearn"])), excess])
    ratios = (speed_up(case, ["sklearn"]) for case in cases.values())
    rows.append(["geometric mean", "", "", mean(ratios), ""])
    return table(["case", "grnm", "sklearn", "sklearn / grnm", "sklearn's excess"], rows)


def cv(cases: Cases) -> str:
    return times(cases, ["path", "cv"], {"cv / path": ["cv"]})


def command(cases: Cases) -> str:
    return times(cases, [*OURS, PEER], {f"{name} / grnm": [name] for name in (*OURS[1:], PEER)})


def saga(cases: Cases) -> str:
    return times(cases, ["grnm", "sklearn"], {"sklearn / grnm": ["sklearn"]})


def specialists(cases: Cases) -> str:
    parts = []
    for family, rivals in SPECIALISTS.items():
        members = {k: case for k, case in cases.items() if case["definition"]["family"] == family}
        against: dict[str, Sequence[str]] = {"fastest peer / grnm": list(rivals)}
        parts += [times(members, ["grnm", *rivals], against)] if members else []
    return "\n\n".join(parts)


def scaling(cases: Cases) -> str:
    rows = []
    for name, case in cases.items():
        problem, two = case["definition"], case["entrants"]["threads=2"]
        smaller = cases[name.replace("large", "small")]["entrants"]["threads=2"]
        growth = counted(two) / counted(smaller) if "large" in name else None
        peak = max(entry["peak"] for entry in case["entrants"].values())
        sizes = (problem["rows"], problem["features"], problem["rows"] * problem["per_row"])
        figures = (growth, speed_up(case, ["threads=1"], "threads=2"), peak / two["stored"])
        rows.append([name, *(f"{size:,}" for size in sizes), cell(two), *map(ratio, figures)])
    heads = ["problem", "rows", "features", "entries", "ms", "time / smaller's"]
    return table([*heads, "1 thread / 2", "peak / matrix"], rows)


def constrained(cases: Cases) -> str:
    parts = []
    for family, rivals in CONSTRAINED_PEERS.items():
        members = {k: case for k, case in cases.items() if case["definition"]["family"] == family}
        against: dict[str, Sequence[str]] = {f"{name} / grnm": [name] for name in rivals}
        if family == "constraints":
            against = {"fastest / grnm": list(rivals)}
        parts += [times(members, ["grnm", *rivals], against)] if members else []
    for name, case in cases.items():
        if "peak" in (entry := case["entrants"]["grnm"]):
            share = entry["peak"] / entry["stored"]
            parts.append(
                f"{name} ends `{entry['status']}`, in {share:.2f} times its matrix's memory."
            )
    return "\n\n".join(parts)


def provenance(cases: Cases) -> str:
    entries = [entry for case in cases.values() for entry in case["entrants"].values()]
    runs = sorted({(e["date"], e["hardware"], e["command"]) for e in entries})
    versions = sorted({f"{name} {v}" for e in entries for name, v in e["versions"].items()})
    lines = [f"Measured on {day}, on {machine}: `{words}`." for day, machine, words in runs]
    return "\n".join([*lines, f"Versions: {', '.join(versions)}."])
