"""The section that races the lasso against scikit-learn's, to the same duality gap."""

import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

import fastpursuit as fp

from ..shared.problems import Case, gaussian_matrix, sparse_signals
from ..shared.tables import Target, format_ratio, format_seconds, print_table
from .settings import Settings

CASE, PENALTY, TARGET = Case(400, 800, 80), 0.01, Target(2, 10)
GAPS = (1e-8, 1e-4)


def _problems(settings: Settings) -> Iterator[tuple[str, Case, Any, float]]:
    """Yield a name, the sizes, A and the noise."""
    rng = np.random.default_rng(0)
    for case in settings.cases or [CASE]:
        yield "Gaussian", case, gaussian_matrix(case, rng), 0.0
    if settings.cases:
        return
    yield "Gaussian, noise 0.01", CASE, gaussian_matrix(CASE, rng), 0.01
    case = Case(100, 400, 10)
    neighbours = 0.95 ** abs(np.subtract.outer(*[np.arange(case.n)] * 2))
    A = gaussian_matrix(case, rng) @ np.linalg.cholesky(neighbours).T
    yield "neighbours correlate at 0.95", case, A, 0.01
    case = Case(2000, 10_000, 100)
    A = sparse.random(case.m, case.n, 0.005, "csc", None, rng, rng.standard_normal) / np.sqrt(10)
    yield "sparse, density 0.005", case, A, 0.0


def _objective_and_gap(A: Any, y: np.ndarray, x: np.ndarray) -> tuple[float, float]:
    r = y - A @ x
    dual = r / max(1, abs(A.T @ r).max() / PENALTY)
    objective = r @ r / 2 + PENALTY * abs(x).sum()
    return objective, 1 - (dual @ y - dual @ dual / 2) / objective


def _round(A: Any, y: np.ndarray, gap: float, first: int) -> np.ndarray:
    """Return the seconds and the gap reached, for us and then for scikit-learn."""
    from sklearn.linear_model import Lasso

    # Its tolerance is on the gap over ‖y‖². It is given its own memory order for free.
    tol = gap * _objective_and_gap(A, y, fp.lasso(A, y, PENALTY).x)[0] / (y @ y)
    peer = Lasso(PENALTY / len(y), fit_intercept=False, copy_X=False, tol=tol, max_iter=10**6)
    columns = A if sparse.issparse(A) else np.asfortranarray(A)
    sides = (lambda: fp.lasso(A, y, PENALTY, tol=gap).x, lambda: peer.fit(columns, y).coef_)
    outcome = np.empty((2, 2))
    for side in first, 1 - first:
        start = time.perf_counter()
        x = sides[side]()
        outcome[side] = time.perf_counter() - start, _objective_and_gap(A, y, x)[1]
    return outcome


def lasso_section(settings: Settings) -> None:
    """One-shot lasso at penalty 0.01, against scikit-learn's Lasso."""
    rng, rows = np.random.default_rng(1), []
    for name, case, A, noise in _problems(settings):
        Y = A @ sparse_signals(case, settings.rounds + 1, rng)
        Y = np.ascontiguousarray((Y + noise * rng.standard_normal(Y.shape)).T)
        for gap in GAPS:
            with threadpool_limits(1), warnings.catch_warnings():
                warnings.simplefilter("error")  # a peer that gives up has not lost a race
                rounds = np.array([_round(A, y, gap, lap % 2) for lap, y in enumerate(Y)])[1:]
            seconds, gaps = rounds[..., 0], rounds[..., 1].max(axis=0)
            ratio = float(np.median(seconds[:, 1] / seconds[:, 0]))
            times = map(format_seconds, np.median(seconds, axis=0))
            verdict = TARGET.verdict([ratio]) if (name, case) == ("Gaussian", CASE) else ""
            reached = f"{gaps[0]:.0e} / {gaps[1]:.0e}"
            rows.append([name, case, f"{gap:.0e}", *times, format_ratio(ratio), reached, verdict])
    headers = ["matrix", "case", "gap", "our time", "peer's time", "speed-up"]
    print_table([*headers, "worst gap: we / peer", "required 2×, aim 10×"], rows)
