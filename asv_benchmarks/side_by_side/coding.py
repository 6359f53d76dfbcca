"""The sections on the greedy methods: real patches, complex data and a sparse A."""

import importlib
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import fastpursuit as fp

from ..shared import coding, patches
from ..shared.problems import draw
from ..shared.tables import Target, format_ratio, format_seconds, print_table
from .settings import Settings


class _Contest(NamedTuple):
    """One problem, as we and SPAMS are given it."""

    D: np.ndarray
    Y: np.ndarray
    k: int
    ours: Callable[[], Any]
    peer: Callable[[], Any]
    mask: Any = True


def _time(calls: Sequence[Callable[[], Any]], rounds: int) -> tuple[np.ndarray, list[Any]]:
    """Return each call's seconds in each interleaved round, after one that gives its answer."""
    answers, seconds = [call() for call in calls], np.empty((len(calls), rounds))
    for lap in range(rounds):
        for index in np.roll(np.arange(len(calls)), lap):
            start = time.perf_counter()
            calls[index]()
            seconds[index, lap] = time.perf_counter() - start
    return seconds, answers


def _plain(spams: Any, D: np.ndarray, Y: np.ndarray, dtype: type) -> Iterator[_Contest]:
    D, Y = np.asfortranarray(D, dtype), np.asfortranarray(Y, dtype)
    for k in (4, 8, 16):
        yield _Contest(
            D, Y, k, partial(fp.ols, D, Y, k), partial(spams.omp, Y, D, L=k, numThreads=1)
        )


def _masked(spams: Any, D: np.ndarray, Y: np.ndarray) -> Iterator[_Contest]:
    # A quarter of the patches keeps SPAMS's share of the run short.
    Y, k = np.asfortranarray(Y[:, : Y.shape[1] // 4]), coding.MASKED_K
    mask = coding.half_mask(Y.shape)
    peer = partial(spams.ompMask, Y, D, mask, L=k, numThreads=1)
    yield _Contest(D, Y, k, partial(fp.ols, D, Y, k, mask=mask), peer, mask)


def _in_sets(spams: Any, D: np.ndarray, Y: np.ndarray) -> Iterator[_Contest]:
    labels, k = coding.set_labels(), coding.SET_K
    Y, firsts = np.asfortranarray(Y[:, : len(labels)]), np.arange(0, len(labels), coding.SET_SIZE)
    peer = partial(spams.somp, Y, D, firsts.astype(np.int32), L=k, eps=0.0, numThreads=1)
    yield _Contest(D, Y, k, partial(fp.ols, D, Y, k, joint=labels), peer)


def _floor_products(route: str, m: int, k: int) -> float:
    """Return the multiply-adds that a signal needs, in units of the mn that Aᵀy takes."""
    if route == "masked":  # the norms, Aᵀy and k − 1 Gram rows, each on half the rows
        return (k + 1) / 2 + k**2 / (2 * m)
    if route == "sets":  # its gradient's updates, and its share of the set's Gram rows
        return 1 + (k + k**2 / (2 * coding.SET_SIZE)) / m
    return 1 + k**2 / (2 * m)


def patches_section(settings: Settings) -> None:
    """Batch ols on patches of a photograph, beside SPAMS, set-up included."""
    spams, Y = importlib.import_module("spams"), patches.photograph_patches()
    details, summary = [], []
    for route, peer_name, contests, target in [
        ("float64", "omp", partial(_plain, dtype=np.float64), Target(3, 6)),
        ("float32", "omp", partial(_plain, dtype=np.float32), Target(2.5, 5)),
        ("masked", "ompMask", _masked, Target(2.5, 5)),
        ("sets", "somp", _in_sets, Target(2, 4)),
    ]:
        ratios, shares = [], []
        for name, dictionary in patches.DICTIONARIES.items():
            for D, signals, k, ours, peer, mask in contests(spams, dictionary(), Y):
                out = np.empty((D.shape[1], signals.shape[1]), D.dtype)
                with threadpool_limits(1):
                    calls = [ours, peer, partial(np.dot, D.T, signals, out)]
                    seconds, (batch, codes, _) = _time(calls, settings.rounds)
                misfits = [
                    np.linalg.norm(mask * (signals - D @ X)) for X in (batch.to_sparse(), codes)
                ]
                shares.append(misfits[0] / misfits[1])
                ratios.append(np.median(seconds[1] / seconds[0]))
                over_floor = np.median(seconds[0] / seconds[2]) / _floor_products(route, len(D), k)
                times = map(format_seconds, np.median(seconds[:2], axis=1) / signals.shape[1])
                figures = *map(format_ratio, (ratios[-1], over_floor)), f"{shares[-1]:.4f}"
                details.append([route, name, k, *times, *figures])
        verdict = target.verdict(ratios) if max(shares) < 1.001 else "VOID: SPAMS fits better"
        if route != "masked" and min(shares) < 0.9:  # it does at times, in single precision
            verdict += "; SPAMS stopped early, which flatters its time"
        measured = map(format_ratio, (geometric_mean(ratios), min(ratios)))
        summary.append([route, f"spams.{peer_name}", *measured, *target.describe(), verdict])
    times = ["our time per signal", "SPAMS's"]
    ratios = ["speed-up", "ours / arithmetic floor", "our residual / SPAMS's"]
    print_table(["route", "dictionary", "k", *times, *ratios], details)
    print_table(
        ["route", "peer", "geometric mean", "worst case", "required", "aim", "verdict"], summary
    )


def _print_costs(rows: Sequence[tuple[str, str, np.ndarray, Target | None]]) -> None:
    """Print calls, what each is set beside, the seconds of both, and any target for their ratio."""
    table = []
    for call, peer, seconds, target in rows:
        ratio = np.median(seconds[0] / seconds[1])
        judged = (*target.describe(), target.verdict([ratio])) if target else ("", "", "")
        times = map(format_seconds, np.median(seconds, axis=1))
        table.append([call, peer, *times, format_ratio(ratio), *judged])
    print_table(
        ["call", "beside", "its time", "the other", "ratio", "required", "aim", "verdict"], table
    )


def _solve_each(solver: fp.Solver, Y: np.ndarray) -> list[fp.Result]:
    return [solver.solve(y) for y in Y.T]


def complex_section(settings: Settings) -> None:
    """Our time in complex128 over our time in float64, which does a quarter of the arithmetic."""
    case, rows = coding.COMPLEX, []
    problems = coding.draw_complex(case, case.batch), draw(case, case.batch)[::2]
    for method, target in [("omp", Target(3.5, 2.5, at_most=True)), ("ols", None)]:
        calls = [partial(getattr(fp, method), A, Y, case.k) for A, Y in problems]
        rows.append(
            (f"batch {method}, {case}", "float64", _time(calls, settings.rounds)[0], target)
        )
    problems = coding.draw_complex(coding.WIDE, 10), draw(coding.WIDE, 10)[::2]
    calls = [partial(_solve_each, fp.Solver(A, coding.WIDE.k, "htp"), Y) for A, Y in problems]
    rows.append(
        (
            f"Solver.solve for htp, {coding.WIDE}",
            "float64",
            _time(calls, settings.rounds)[0] / 10,
            None,
        )
    )
    _print_costs(rows)


def sparse_section(settings: Settings) -> None:
    """OMP on a sparse A, over one SciPy product with Aᵀ for each of its steps."""
    case, (by_columns, y), rows = coding.VERY_SPARSE, coding.draw_sparse(), []
    for A in (by_columns, by_columns.tocsr()):
        n_steps, transposed = fp.omp(A, y, case.k).n_iter, A.T
        for route, call, target in [
            ("one-shot", partial(fp.omp, A, y, case.k), Target(0.5, 0.2, at_most=True)),
            ("Solver.solve", partial(fp.Solver(A, case.k, "omp").solve, y), None),
        ]:
            seconds = _time([call, partial(_multiply, transposed, y, n_steps)], settings.rounds)[0]
            rows.append((f"{route}, {A.format}, {case}", f"{n_steps} products", seconds, target))
    _print_costs(rows)


def _multiply(matrix: Any, vector: np.ndarray, count: int) -> None:
    for _ in range(count):
        matrix @ vector
