"""The tables of how well k columns are chosen among correlated ones, beside other libraries."""

import argparse
import importlib
import itertools
import time
from collections.abc import Callable
from functools import partial
from statistics import geometric_mean, median
from typing import Any

import numpy as np

import fastpursuit as fp

from ..shared import coherent, patches
from ..shared.tables import format_ratio, format_seconds, print_table

METHODS = ("omp", "ols", "recover", "best_subset")
SIZES = (2, 3, 4, 6, 8, 10, 15)
_ROUNDS = 5


def _median_seconds(calls: dict[str, Callable[[], Any]]) -> dict[str, float]:
    """Time the calls in turn, several times over, after a round that warms up."""
    laps: dict[str, list[float]] = {name: [] for name in calls}
    for _, (name, call) in itertools.product(range(1 + _ROUNDS), calls.items()):
        start = time.perf_counter()
        call()
        laps[name].append(time.perf_counter() - start)
    return {name: median(seconds[1:]) for name, seconds in laps.items()}


def dictionaries(args: argparse.Namespace) -> None:
    """Residuals on 8×8 patches over those of SPAMS's omp: geometric mean, and worst patch."""
    spams, rows, times = importlib.import_module("spams"), [], []
    Y = patches.photograph_patches()
    few = np.asfortranarray(Y[:, : 5 * args.trials])
    for name, make in patches.DICTIONARIES.items():
        D = make()
        for k in (4, 8, 16):
            peer = np.linalg.norm(few - D @ spams.omp(few, D, L=k, numThreads=1), axis=0)
            ratios = [getattr(fp, method)(D, few, k).residual_norm / peer for method in METHODS]
            rows.append([name, k, *(f"{geometric_mean(r):.3f}, {r.max():.3f}" for r in ratios)])
        # The quick methods need many patches to pay off the Gram matrix.
        signals = {method: Y if method in ("omp", "ols") else few for method in METHODS}
        seconds = _median_seconds({m: partial(getattr(fp, m), D, signals[m], 8) for m in METHODS})
        each = [seconds[method] / signals[method].shape[1] for method in METHODS]
        times.append([name, *(f"{format_seconds(t)}, {format_ratio(t / each[0])}" for t in each)])
    print_table(["dictionary", "k", *METHODS], rows)
    print_table(["time for a patch at k = 8, and over omp's", *METHODS], times)


def _abess(X: np.ndarray, y: np.ndarray, k: int) -> np.ndarray:
    model = importlib.import_module("abess").LinearRegression(support_size=k, thread=1)
    return model.fit(X, y).coef_


def _coefficients(solve: Callable[..., Any], *problem: Any) -> np.ndarray:
    return solve(*problem).x


def regression(args: argparse.Namespace) -> None:
    """Squared residuals over forward stepwise regression's at k = 2 to 15, and time for all k."""
    ours = {"omp": fp.omp, "ols": fp.ols, "recover": fp.recover}
    ours |= {f"best_subset, effort={e}": partial(fp.best_subset, effort=e) for e in range(4)}
    solvers = {"abess": _abess} | {name: partial(_coefficients, f) for name, f in ours.items()}
    rows = []
    for name in ("eyedata", "gasoline") if args.data else ():
        with np.load(args.data / f"{name}.npz") as data:
            X, y = (data[key] - data[key].mean(axis=0) for key in "Xy")
        y *= 1000 / y.std()  # abess stops exchanging at a gain that is absolute, not relative

        def energies(solve: Callable[..., Any], X: Any = X, y: Any = y) -> np.ndarray:
            return np.array([np.sum((y - X @ solve(X, y, k)) ** 2) for k in SIZES])

        seconds = _median_seconds({label: partial(energies, f) for label, f in solvers.items()})
        for label, solve in solvers.items():
            ratios = energies(solve) / energies(solvers["ols"])
            times = format_seconds(seconds[label]), format_ratio(seconds["abess"] / seconds[label])
            rows.append(
                [name, label, f"{geometric_mean(ratios):.3f}", f"{ratios.max():.3f}", *times]
            )
    print_table(["data", "call", "geometric mean", "worst", "time", "speed over abess"], rows)


def _is_right(problem: coherent.Mixture, result: fp.Result) -> bool:
    return np.array_equal(result.support, problem.support)


def _is_within_a_step(problem: coherent.Mixture, result: fp.Result) -> bool:
    steps = (np.subtract.outer(problem.support, result.support) + 1) % problem.A.shape[1]
    return len(result.support) <= len(problem.support) and (steps <= 2).any(axis=1).all()


def _is_optimal(problem: coherent.Mixture, result: fp.Result) -> bool:
    A, y, _ = problem
    subsets = itertools.combinations(A.T, len(result.support))
    least = min(np.linalg.lstsq(np.transpose(B), y, rcond=None)[1][0] for B in subsets)
    return result.residual_norm**2 <= least * (1 + 1e-9)


def supports(args: argparse.Namespace) -> None:
    """Shares of problems with correlated columns on which the columns are the right ones."""
    rng = np.random.default_rng(args.seed)

    def drawn(draw: Callable[..., coherent.Mixture]) -> list[coherent.Mixture]:
        return [draw(rng) for _ in range(args.trials)]

    equations = [one for degree in range(2, 6) for one in coherent.lorenz_equations(degree)]
    cases = [
        ("80×14 features: the optimum", drawn(coherent.drifting_features), _is_optimal, {}),
        ("Lorenz equations, degrees 2 to 5", equations, _is_right, {}),
        ("close tones, within a step", drawn(coherent.close_tones), _is_within_a_step, {}),
        ("blurred spikes", drawn(coherent.blurred_spikes), _is_right, {}),
    ]
    if args.data:
        library = np.load(args.data / "minerals.npy").astype(float)
        mixtures = drawn(partial(coherent.mixed_spectra, library))
        cases.append(("mineral spectra, positive=True", mixtures, _is_right, {"positive": True}))
    rows = []
    for label, problems, judge, options in cases:
        verdicts = [
            [judge(p, getattr(fp, m)(p.A, p.y, len(p.support), **options)) for m in METHODS]
            + [judge(p, fp.recover(p.A, p.y, **options))]
            for p in problems
        ]
        rows.append([label, *(f"{share:.0%}" for share in np.mean(verdicts, axis=0))])
    print_table(["problem", *METHODS, "recover without k"], rows)


SECTIONS = {section.__name__: section for section in (dictionaries, regression, supports)}
