"""The tables of what `recover` recovers, beside other methods on the same trials."""

import argparse
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import fastpursuit as fp
from fastpursuit.experiments import make_problem, random_matrix

from ..shared.first_answer import first_answer_code, process_seconds
from ..shared.tables import format_seconds, print_table
from . import hard_problems
from .hard_problems import Trial, relative_error

SUCCESS = 1e-4  # the largest relative error that counts as a recovery
NOISE = 0.01
LIMITS = [
    ("gaussian", 100, 26),
    ("gaussian", 300, 135),
    ("gaussian", 500, 270),
    ("signs", 100, 16),
    ("signs", 300, 80),
    ("signs", 500, 195),
]
Solvers = dict[str, Callable[..., Any]]


def _sparse_trials(
    args: argparse.Namespace, m: int, n: int, k: int, matrix: Any = random_matrix, **kind: Any
) -> Iterator[Trial]:
    for trial in range(args.trials):
        draw = {"seed": args.seed, "trial": trial}
        A, y, _, x = make_problem(m, n, k, matrix=matrix(m, n, **draw), **kind, **draw)
        yield A, y, k, partial(relative_error, x)


def _errors(trials: Iterable[Trial], solvers: Solvers, n_l1: int = 0) -> list[np.ndarray]:
    """Return each solver's errors, and then those of ℓ1 on the first `n_l1` trials."""
    errors: list[list[float]] = [[] for _ in solvers]
    l1_errors = []
    for A, y, k, error in trials:
        for record, solve in zip(errors, solvers.values(), strict=True):
            record.append(error(solve(A, y, k).x))
        if len(l1_errors) < n_l1:
            l1_errors.append(error(fp.basis_pursuit(A, y, normalize=False).x))
    return [np.array(record) for record in (*errors, l1_errors) if record]


def _named(*names: str, **options: Any) -> Solvers:
    return {name: partial(getattr(fp, name), **options) for name in names}


def _print_successes(
    heading: str, cases: dict[str, Iterable[Trial]], solvers: Solvers, n_l1: int = 0
) -> None:
    rows = [
        [label, *(f"{sum(e <= SUCCESS)}/{len(e)}" for e in _errors(trials, solvers, n_l1))]
        for label, trials in cases.items()
    ]
    print_table([heading, *solvers, *["ℓ1"] * bool(n_l1)], rows)


def _limit_cases(args: argparse.Namespace) -> dict[str, Iterable[Trial]]:
    return {
        f"{signal}, {m}, {k}": _sparse_trials(args, m, 1000, k, signal=signal)
        for signal, m, k in LIMITS
    }


def limits(args: argparse.Namespace) -> None:
    """Recoveries on m×1000 Gaussian matrices."""
    solvers = _named("recover", "vamp", "stp", "htp", "omp")
    _print_successes("nonzeros, m, k", _limit_cases(args), solvers, args.l1_trials)


def matrices(args: argparse.Namespace) -> None:
    """Recoveries of 60 Gaussian nonzeros on awkward 200×600 matrices."""
    cases = {
        name: _sparse_trials(args, 200, 600, 60, matrix)
        for name, matrix in hard_problems.MATRICES.items()
    }
    solvers = _named("recover", "vamp") | {"whitened stp": partial(fp.stp, whiten=True)}
    _print_successes("matrix", cases, solvers | _named("stp", "htp", "omp"), args.l1_trials)


def _without_k(A: np.ndarray, y: np.ndarray, k: int, **options: Any) -> fp.Result:
    return fp.recover(A, y, **options)


def effort(args: argparse.Namespace) -> None:
    """Recoveries on m×1000 Gaussian matrices at lower efforts, and without k."""
    solvers = {f"effort {level}": partial(fp.recover, effort=level) for level in (1, 2)}
    _print_successes("nonzeros, m, k", _limit_cases(args), solvers | {"without k": _without_k})


def noise(args: argparse.Namespace) -> None:
    """Errors at 200×600 and k = 30 under noise of 0.01, and the sizes chosen on pure noise."""
    m, n, k = 200, 600, 30
    solvers = {
        "recover, k given": fp.recover,
        "recover, atol = 0.01·√m": partial(_without_k, atol=NOISE * np.sqrt(m)),
        "recover, neither": _without_k,
    } | _named("stp", "htp", "omp")
    oracle, noise_sizes, rng = [], [], np.random.default_rng(args.seed)
    for trial in range(args.trials):
        A, y, _, x = make_problem(m, n, k, noise=NOISE, seed=args.seed, trial=trial)
        oracle.append(relative_error(x[x != 0], np.linalg.lstsq(A[:, x != 0], y, rcond=None)[0]))
        noise_sizes.append(fp.recover(A, rng.standard_normal(m)).support.size)
    errors = _errors(_sparse_trials(args, m, n, k, noise=NOISE), solvers)
    medians = dict(zip(solvers, map(np.median, errors), strict=True))
    medians["least squares on the true support"] = best = np.median(oracle)
    rows = [[name, f"{error:.4f}", f"{error / best:.2f}×"] for name, error in medians.items()]
    print_table(["call", "median error", "ratio"], rows)
    sizes, counts = np.unique(noise_sizes, return_counts=True)
    print_table(["nonzeros found in pure noise", "trials"], list(zip(sizes, counts, strict=True)))


def real(args: argparse.Namespace) -> None:
    """Mean relative reconstruction errors on real signals; for the camera, on held-out rows."""
    draw = {"seed": args.seed, "count": args.trials}
    cases = {
        f"{name}, {m}×{signals.shape[1]}, k = {k}": hard_problems.measured(signals, m, k, **draw)
        for name, signals, sizes in [
            ("ECG", hard_problems.ecg(), [(256, 42), (256, 85), (400, 100)]),
            ("photograph columns", hard_problems.photograph_columns(), [(102, 17), (205, 68)]),
            ("photograph patches", hard_problems.photograph_blocks(), [(256, 42)]),
        ]
        for m, k in sizes
    }
    for k in (20, 40, 80) if args.camera else ():
        trials = hard_problems.single_pixel_camera(args.camera, k, **draw)
        cases[f"single-pixel camera, 328×1024, k = {k}"] = trials
    solvers = _named("recover") | {"without k": _without_k} | _named("stp", "htp", "omp")
    rows = [
        [label, *(f"{errors.mean():.4f}" for errors in _errors(trials, solvers))]
        for label, trials in cases.items()
    ]
    print_table(["signal", *solvers], rows)


def _joint_trials(args: argparse.Namespace, m: int, n: int, k: int) -> Iterator[Trial]:
    rng = np.random.default_rng(args.seed)
    for trial in range(args.trials):
        A, X = random_matrix(m, n, seed=args.seed, trial=trial), np.zeros((n, 8))
        X[rng.permutation(n)[:k]] = rng.standard_normal((k, 8))
        yield A, A @ X, k, partial(relative_error, X)


def joint(args: argparse.Namespace) -> None:
    """Recoveries of 8 signals that share k rows, at 80×240."""
    cases = {str(k): _joint_trials(args, 80, 240, k) for k in (40, 50, 60)}
    _print_successes("k", cases, _named("recover", "stp", "htp", "omp", joint=True))


def compiling(args: argparse.Namespace) -> None:
    """Time of new processes that run in turn, and share a cache that starts empty."""
    easy = first_answer_code("recover")
    programs = {
        "an easy problem": easy,
        "then a noisy one": easy + "fp.recover(A, A[:, :8].sum(axis=1) + 0.01, 8)",
        "then a hopeless one": easy + "fp.recover(A, A.sum(axis=1), 80)",
        "then the easy one again": easy,
    }
    with TemporaryDirectory() as cache:
        rows = [
            [name, format_seconds(process_seconds(code, cache))] for name, code in programs.items()
        ]
    print_table(["process", "time"], rows)


SECTIONS = {
    section.__name__: section
    for section in (limits, matrices, noise, real, joint, effort, compiling)
}
