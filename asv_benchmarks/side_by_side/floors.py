"""The section that sets our times beside the matrix products that a solver would need anyway."""

import timeit
from collections.abc import Callable
from functools import partial
from statistics import fmean, median

import numpy as np

import fastpursuit as fp

from ..shared.entrants import one_shot, prepared
from ..shared.problems import BATCH, LARGE, SINGLE, Case, draw
from ..shared.race import race
from ..shared.tables import format_ratio, format_seconds, print_table
from .settings import Settings


def floors_section(settings: Settings) -> None:
    """Our times in units of one matrix-vector product, or one matrix product for a batch."""
    methods = settings.methods or ["omp", "htp"]
    cases = settings.cases or [*SINGLE, LARGE, *BATCH]
    rows = [
        _single_row(method, case, settings.rounds)
        for method in methods
        for case in cases
        if not case.batch
    ]
    times = ["gemv", "one-shot", "prepared"]
    ratios = ["one-shot / (iterations × gemv)", "prepared / (iterations × gemv)"]
    print_table(["call", "case", "iterations", *times, *ratios], rows)
    rows = [_batch_row(case, settings.rounds) for case in cases if case.batch]
    print_table(
        ["call", "case", "gemm (AᵀY)", "our time", "ours / gemm", "ours / arithmetic floor"], rows
    )


def _single_row(method: str, case: Case, rounds: int) -> list[object]:
    A, _, Y = draw(case, 3)
    iterations = fmean(getattr(fp, method)(A, y, case.k).n_iter for y in Y.T)
    gemv = _seconds(partial(np.dot, Y[:, 0].copy(), A), rounds, number=10)
    ours = [side.seconds for side in race(case, [one_shot(method), prepared(method)], rounds)]
    ratios = [format_ratio(seconds / (iterations * gemv)) for seconds in ours]
    return [method, case, f"{iterations:.1f}", *map(format_seconds, [gemv, *ours]), *ratios]


def _batch_row(case: Case, rounds: int) -> list[object]:
    A, _, Y = draw(case, case.batch)
    gemm = _seconds(partial(np.dot, A.T, Y, np.empty((case.n, case.batch))), rounds, number=1)
    # Per signal, AᵀY takes mn multiply-adds and Gram-based OMP nk²/2; AᵀA takes mn²/2 once.
    # The floor does all of them at the speed of gemm.
    floor = gemm * (1 + case.k**2 / (2 * case.m) + case.n / (2 * case.batch))
    ours = race(case, [one_shot("omp")], rounds)[0].seconds
    ratios = map(format_ratio, (ours / gemm, ours / floor))
    return ["omp", case, *map(format_seconds, (gemm, ours)), *ratios]


def _seconds(call: Callable[[], object], rounds: int, number: int) -> float:
    call()
    return median(timeit.repeat(call, repeat=rounds, number=number)) / number
