"""The section on memory: over a million solves, and as a batch grows tenfold."""

import importlib
import time
from collections.abc import Callable
from functools import partial

import numba
import numpy as np

import fastpursuit as fp

from ..shared import workloads
from ..shared.allocations import traced_bytes
from ..shared.problems import BATCH, LARGE, Case, draw
from ..shared.tables import format_seconds, print_table
from .settings import Settings

LOOP_CASE = Case(32, 64, 3)
SOLVES = 1_000_000


def memory_section(settings: Settings) -> None:
    """Memory over a million solves, in a batch ten times the size, and in one-shot calls."""
    for method in settings.methods or ["omp"]:
        _million_solves(method)
        _tenfold_batch(method)
        _one_shot(method)
    _operators()


def _million_solves(method: str) -> None:
    nopython = importlib.import_module("fastpursuit.nopython")
    process = importlib.import_module("psutil").Process()
    A, _, Y = draw(LOOP_CASE, 1000)
    signals = np.ascontiguousarray(Y.T)
    solver = fp.Solver(A, LOOP_CASE.k, method=method)

    def python_loop() -> None:
        for y in signals:
            solver.solve(y)

    @numba.njit
    def compiled_loop(workspace: object, signals: np.ndarray, x: np.ndarray) -> None:
        for y in signals:
            nopython.solve(workspace, y, x, False)

    loops: dict[str, Callable[[], None]] = {
        "Solver.solve": python_loop,
        "nopython.solve": partial(compiled_loop, solver.workspace(), signals, np.zeros(A.shape[1])),
    }
    rows = []
    for name, loop in loops.items():
        loop()
        before, start = process.memory_info().rss, time.perf_counter()
        for _ in range(SOLVES // len(signals)):
            loop()
        each, after = (time.perf_counter() - start) / SOLVES, process.memory_info().rss
        memory = map(_megabytes, (before, after - before))
        rows.append([f"{name}, {method}", LOOP_CASE, f"{SOLVES:,}", format_seconds(each), *memory])
    print_table(["call", "case", "solves", "time per solve", "resident memory", "growth"], rows)


def _tenfold_batch(method: str) -> None:
    case = BATCH[0]
    A, _, Y = draw(case, case.batch)
    rows = []
    for batch in (Y, np.tile(Y, 10)):
        solve = partial(getattr(fp, method), A, batch, case.k)
        solve()
        start = time.perf_counter()
        solve()
        seconds = time.perf_counter() - start
        count = batch.shape[1]
        times = map(format_seconds, (seconds, seconds / count))
        memory = map(_megabytes, traced_bytes(solve))
        rows.append([method, case._replace(batch=count), *times, *memory])
    print_table(["call", "case", "time", "per signal", "result", "working memory"], rows)


def _one_shot(method: str) -> None:
    A, _, Y = draw(LARGE, 1)
    solve = partial(getattr(fp, method), A, Y[:, 0], LARGE.k)
    solve()
    memory = map(_megabytes, (A.nbytes, traced_bytes(solve).working))
    print_table(["call", "case", "matrix", "working memory"], [[method, LARGE, *memory]])


def _operators() -> None:
    rows = []
    for n in (2**16, 2**20):
        solve = workloads.operator_solve("htp", n)
        start = time.perf_counter()
        solve()
        seconds = format_seconds(time.perf_counter() - start)
        count, peak = workloads.count_applications("htp", n), sum(traced_bytes(solve))
        rows.append(
            ["htp, partial DCT", Case(n // 4, n, n // 64), count, seconds, _megabytes(peak)]
        )
    print_table(["call", "case", "applications", "time", "peak memory"], rows)


def _megabytes(count: int) -> str:
    return f"{count / 1e6:.2f} MB"
