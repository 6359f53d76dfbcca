"""The sections on matrices that change, and on one solve that uses several cores."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

import fastpursuit as fp

from ..shared.entrants import one_shot
from ..shared.problems import LARGE, Case, relative_errors
from ..shared.race import Entrant, Outcome, Side, race
from ..shared.stacks import STACKS, compiled_loop, draw_stack
from ..shared.tables import Comparison, Target, print_comparisons
from .settings import Settings


def stacks_section(settings: Settings) -> None:
    """Stacks of small matrices, timed for each matrix."""
    comparisons, loop = [], compiled_loop(fp.nopython)
    for method in settings.methods or ["omp", "htp"]:
        function, outcomes = getattr(fp, method), {}
        for case in settings.cases or STACKS:
            name = "auto" if method == "recover" else method
            workspace = fp.Solver(np.eye(case.m, case.n), case.k, name).workspace()
            solve = partial(function, k=case.k)
            sides = [partial(_in_python, solve), partial(_stacked, solve), partial(loop, workspace)]
            outcomes[case] = _race_stack(case, sides, settings.rounds)
        for side, route, target in [(1, "stack", Target(3, 8)), (2, "set_matrix", None)]:
            paired = {case: (found[side], found[0]) for case, found in outcomes.items()}
            comparisons.append(Comparison(f"{method}, {route}", "a Python loop", paired, target))
    print_comparisons(comparisons)


def cores_section(settings: Settings) -> None:
    """One large solve on two threads."""
    comparisons = []
    for method in settings.methods or ["htp", "omp"]:
        for route, entrants, target in [
            ("one-shot", [one_shot(method, threads=2), one_shot(method)], Target(1.4, 1.8)),
            ("Solver", _sharing_a_solver(method), None),
        ]:
            outcomes: dict[Case, Sequence[Outcome]] = {
                case: race(case, entrants, settings.rounds, calls=2)
                for case in settings.cases or [LARGE]
            }
            call = f"{method}, {route}, 2 threads"
            comparisons.append(Comparison(call, "itself, 1 thread", outcomes, target))
    print_comparisons(comparisons)


def _sharing_a_solver(method: str) -> list[Entrant]:
    """Enter one Solver with two threads and with one, as a large one takes seconds to prepare."""
    solvers: list[fp.Solver] = []

    def threaded(A: np.ndarray, k: int) -> Side:
        solvers[:] = [fp.Solver(A, k, "auto" if method == "recover" else method)]
        return Side(partial(solvers[0].solve, n_jobs=2))

    return [threaded, lambda A, k: Side(solvers[0].solve)]


def _in_python(solve: Callable[..., Any], A: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
    return [solve(matrix, signal).x for matrix, signal in zip(A, y, strict=True)]


def _stacked(solve: Callable[..., Any], A: np.ndarray, y: np.ndarray) -> np.ndarray:
    return solve(A, y).x


def _race_stack(case: Case, sides: Sequence[Callable[..., Any]], rounds: int) -> list[Outcome]:
    """Give every side the same fresh stack in each round, after a round that warms up."""
    seconds = np.empty((len(sides), rounds + 1))
    errors = np.empty((len(sides), rounds + 1, case.batch))
    for lap in range(rounds + 1):
        A, X, y = draw_stack(case, lap)
        for index in np.roll(np.arange(len(sides)), lap):
            start = time.perf_counter()
            answers = sides[index](A, y)
            seconds[index, lap] = (time.perf_counter() - start) / case.batch
            errors[index, lap] = relative_errors(np.transpose(answers), X.T)
    return [Outcome(s[1:], e[1:].ravel()) for s, e in zip(seconds, errors, strict=True)]
