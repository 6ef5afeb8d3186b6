"""Times a setting: its loosest tolerance whose answer is good enough, best of a few runs.

Each setting runs in a child process of its own, which is ended when a run passes its limit.
"""

import contextlib
import multiprocessing
import os
import resource
import signal
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple, TypeVar

from threadpoolctl import threadpool_limits

from .sources import Array

T = TypeVar("T")
Record = dict[str, Any]
Accepts = Callable[[Array, Array], bool]

CORES = len(os.sched_getaffinity(0))
MEMORY = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
TOLERANCES = [float(f"1e-{k}") for k in range(2, 15)]
LEAST_LIMIT = 0.25  # Seconds. Below this a first, cold run says little about the best.
SETTLE = 0.15  # Seconds for which BLAS threads may spin, once started or after the judge's call.


class Answer(NamedTuple):
    seconds: float
    weights: Array
    intercepts: Array


Run = Callable[[float], Answer]  # Of a tolerance.
Settings = Mapping[str, Callable[[], Run]]  # Each prepares, off the clock, a way to run.


def timed(call: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def clocked_pair(fit: Callable[[float], T], answer: Callable[[T], tuple[Array, Array]]) -> Run:
    """Only `fit` is on the clock. `answer` takes the weights and intercepts from its result."""

    def run(tol: float) -> Answer:
        seconds, result = timed(lambda: fit(tol))
        return Answer(seconds, *answer(result))

    return run


def clocked(fit: Callable[[float], T], weights: Callable[[T], Array] = lambda w: w) -> Run:
    """The same where there is no intercept."""
    return clocked_pair(fit, lambda result: (weights(result), 0.0))


def best_of(repeats: int, run: Callable[[], float]) -> float:
    """A run of a second or more is not repeated."""
    first = run()
    return min([first, *(run() for _ in range(repeats - 1 if first < 1 else 0))])


def serve(work: Callable[[], Iterator[Record]], pipe: Connection, scratch: str) -> None:
    os.setsid()
    tempfile.tempdir = scratch
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY * 3 // 4,) * 2)
    threadpool_limits(CORES)
    try:
        for news in work():
            pipe.send(news)
    except Exception as error:
        pipe.send({"failure": f"{type(error).__name__}: {error}"[:200]})
    pipe.send(None)


def in_child(work: Callable[[], Iterator[Record]]) -> Record:
    """Merges what `work` yields. After news with a `deadline`, more must come in that time."""
    record: Record = {}
    ours, theirs = multiprocessing.Pipe()
    with tempfile.TemporaryDirectory() as scratch:
        child = multiprocessing.get_context("fork").Process(
            target=serve, args=(work, theirs, scratch)
        )
        child.start()
        theirs.close()
        try:
            while ours.poll(record.pop("deadline", None)) and (news := ours.recv()) is not None:
                record |= news
        except EOFError:
            record["failure"] = "its process ended"
        finally:
            assert child.pid is not None
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
            child.kill()
            child.join()
    return record


def computed(call: Callable[[], T]) -> T:
    """The result of a call that uses threads, which would hang every later fork of this process."""
    record = in_child(lambda: iter([{"result": call()}]))
    if "failure" in record:
        raise ChildProcessError(record["failure"])
    result: T = record["result"]
    return result


def climb(
    prepare: Callable[[], Run], accepts: Accepts, loosest: float, limit: float, repeats: int
) -> Iterator[Record]:
    run = prepare()
    deadline = 1.05 * limit + 0.05  # The answer is fetched off the clock.
    for tol in (tol for tol in TOLERANCES if tol <= loosest):
        yield {"tol": tol, "deadline": deadline}
        seconds, weights, intercepts = run(tol)
        yield {}
        if accepts(weights, intercepts):
            more = repeats - 1 if seconds < 1 else 0
            time.sleep(SETTLE if more else 0)
            for _ in range(more):
                yield {"seconds": seconds, "deadline": deadline}
                seconds = min(seconds, run(tol).seconds)
            yield {"seconds": seconds}
            return
    yield {"failure": "no tolerance is accurate enough"}


def best_setting(
    settings: Settings, accepts: Accepts, limit: float, earlier: Record, repeats: int
) -> Record:
    """An entrant's `seconds` and `setting`; or else the `limit` that it passed, or its `failure`.

    `tolerances` holds each setting's loosest that is not known to fall short. Given an `earlier`
    record, a setting starts there, and the setting that won goes first.
    """
    tolerances = dict(earlier.get("tolerances", {}))
    best: Record = {"tolerances": tolerances}
    failures = []
    for name in sorted(settings, key=lambda name: name != earlier.get("setting")):
        allowed = min(limit, max(1.2 * best.get("seconds", limit), LEAST_LIMIT))
        loosest = tolerances.get(name, TOLERANCES[0])
        record = in_child(partial(climb, settings[name], accepts, loosest, allowed, repeats))
        tolerances[name] = record.get("tol", loosest)
        if "failure" in record:
            failures.append(record["failure"])
        if record.get("seconds", float("inf")) < best.get("seconds", float("inf")):
            best |= {"setting": name, "seconds": record["seconds"]}
    if "seconds" in best:
        return best
    return best | ({"failure": failures[0]} if len(failures) == len(settings) else {"limit": limit})


threadpool_limits(1)  # See computed().
