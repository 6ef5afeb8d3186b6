"""Turns each step's results into Markdown. A run that was cut off counts at its limit."""

import math
from collections.abc import Iterable, Sequence
from statistics import geometric_mean, median

from .ablation import devices
from .command import OURS, PEER
from .linear import FORCED
from .ours import PROXIMAL
from .results import cell, counted, package_of
from .timing import Record
from .turns import DEFAULT

Cases = dict[str, Record]

CAP = 20  # A mean in which no ratio counts for more shows how much is owed to a few cases.
MANY_DEVICES = 15  # More than twice as many as matter on any one case.


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, ["---", *["---:"] * (len(heads) - 1)], *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


class AtMost(float):
    """A speed-up for which our own run was cut off, and counts at its limit."""


class AtLeast(float):
    """One for which the rival's was."""


def speed_up(case: Record, rivals: Sequence[str], ours: str = "grnm") -> float | None:
    """The fastest rival's time over ours: 0 if ours failed, and None if no rival ran."""
    entrants = case["entrants"]
    best = min((counted(entrants[name]) for name in rivals if name in entrants), default=math.inf)
    if best == math.inf or ours not in entrants:
        return None
    value = best / counted(entrants[ours])
    if "seconds" not in entrants[ours]:
        return AtMost(value) if value > 0 else value
    finished = any(entrants.get(name, {}).get("seconds") == best for name in rivals)
    return value if finished else AtLeast(value)


def peers_in(case: Record) -> list[str]:
    return [name for name in case["entrants"] if package_of(name) != "grnm"]


def over_peers(case: Record) -> float | None:
    return speed_up(case, peers_in(case))


def raced_by(team: Iterable[str], cases: Cases) -> Cases:
    names = set(team)
    return {key: case for key, case in cases.items() if names & set(case["entrants"])}


def ratio(value: float | None) -> str:
    if value is None:
        return ""
    text = f"{value:.2f}" if value < 10 else f"{value:.0f}"
    return {AtMost: "< ", AtLeast: "> "}.get(type(value), "") + text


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
    """Of the cases in which a peer ran."""
    raced = {key: case for key, case in cases.items() if over_peers(case) is not None}
    rows = []
    for group, members in groups(raced).items():
        ups = known(map(over_peers, members.values()))
        lost = sum(value < 1 for value in ups)
        capped = mean(min(value, CAP) for value in ups)
        rows.append([group, str(len(ups)), mean(ups), capped, ratio(min(ups)), str(lost)])
    heads = ["family", "cases", "mean", f"with none above {CAP}", "at worst", "lost"]
    return table(heads, rows) if rows else ""


def peers(cases: Cases) -> str:
    """Only the fastest is shown: the others were cut off soon after it."""
    rows = []
    for key, case in raced_by(["grnm"], cases).items():
        entrants, rival = case["entrants"], ["", ""]
        if names := peers_in(case):
            name = min(
                names, key=lambda name: ("seconds" not in entrants[name], counted(entrants[name]))
            )
            rival = [name, cell(entrants[name])]
        rows.append([key, cell(entrants["grnm"]), *rival, ratio(over_peers(case))])
    return table(["case", "grnm", "fastest peer", "its time", "ratio"], rows)


def proximal_summary(cases: Cases) -> str:
    rows = []
    for group, members in groups(raced_by(PROXIMAL, cases)).items():
        rows.append([group, str(len(members))])
        for rivals in (PROXIMAL, ["fista"]):
            ups = known(speed_up(case, rivals) for case in members.values())
            rows[-1] += [mean(ups), ratio(min(ups, default=None))]
    heads = ["family", "cases", "over the best of them", "at worst", "over FISTA", "at worst"]
    return table(heads, rows) if rows else ""


def proximal(cases: Cases) -> str:
    against: dict[str, Sequence[str]] = {"fista / grnm": ["fista"], "best / grnm": PROXIMAL}
    raced = raced_by(PROXIMAL, cases)
    return times(raced, ["grnm", *PROXIMAL], against) if raced else ""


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
    against: dict[str, Sequence[str]] = {f"{name} / in memory": [name] for name in OURS[1:]}
    return times(cases, [*OURS, PEER], against)


def saga(cases: Cases) -> str:
    rows = []
    for name, case in cases.items():
        ours, theirs = case["entrants"]["grnm"], case["entrants"]["sklearn"]
        excess = f"{theirs['excess']:.0e}" if "excess" in theirs else ""
        epochs = (str(entry.get("epochs", "")) for entry in (ours, theirs))
        figures = cell(ours), cell(theirs), ratio(speed_up(case, ["sklearn"]))
        rows.append([name, excess, *epochs, *figures])
    ratios = (speed_up(case, ["sklearn"]) for case in cases.values())
    rows.append(["geometric mean", *[""] * 5, mean(ratios)])
    heads = ["case", "to an excess of", "grnm's epochs", "sklearn's", "grnm", "sklearn", "ratio"]
    return table(heads, rows)


def factors(cases: Cases) -> str:
    return str(cases["factors"]["text"])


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


def provenance(cases: Cases) -> str:
    entries = [entry for case in cases.values() for entry in case["entrants"].values()]
    runs = sorted({(e["date"], e["hardware"], e["command"]) for e in entries})
    versions = sorted({f"{name} {v}" for e in entries for name, v in e["versions"].items()})
    lines = [f"Measured on {day}, on {machine}: `{words}`." for day, machine, words in runs]
    return "\n".join([*lines, f"Versions: {', '.join(versions)}."])
