"""Groups of columns and included columns: the time of a solve, and how often it fails."""

from functools import partial

import numpy as np

from .shared.features import require, skip
from .shared.problems import RECOVERY_ERROR

_M, _N, _GROUP_SIZE = 100, 400, 5
_LABELS = np.arange(_N) // _GROUP_SIZE
_OPTIONS = {"groups": {"groups": _LABELS}, "include": {"include": range(_GROUP_SIZE)}}


def _draw(n_groups: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a Gaussian A, and an x that is Gaussian on that many groups."""
    rng = np.random.default_rng(seed)
    is_active = np.isin(_LABELS, rng.choice(_N // _GROUP_SIZE, n_groups, replace=False))
    return rng.standard_normal((_M, _N)), rng.standard_normal(_N) * is_active


def _solver(method: str, option: str) -> partial:
    solve = partial(require(method), **_OPTIONS[option])
    try:
        solve(_draw(1, 0)[0], np.ones(_M), 1)
    except (TypeError, ValueError) as error:
        skip(error)
    return solve


class Structure:
    """Three groups of five at 100×400: one call, and a batch of 64 signals."""

    params = (["omp", "ols", "htp", "stp", "recover", "best_subset"], list(_OPTIONS))
    param_names = ("method", "option")

    def setup(self, method: str, option: str) -> None:
        A, x = _draw(3, 0)
        X = x[:, None] * np.random.default_rng(0).standard_normal((_N, 64))
        k = 3 if option == "groups" else 3 * _GROUP_SIZE
        self.solve, self.Y = partial(_solver(method, option), A, k=k), A @ X
        np.testing.assert_array_less(np.median(abs(self.solve(self.Y).x - X).max(axis=0)), 1e-6)
        self.solve(self.Y[:, 0])

    def time_one_shot(self, method: str, option: str) -> None:
        self.solve(self.Y[:, 0])

    def time_batch(self, method: str, option: str) -> None:
        self.solve(self.Y)


class GroupRecovery:
    """The share of 100 problems at 100×400, in 80 groups of five, that a method fails on."""

    params = (["omp", "ols", "htp", "sp", "stp", "recover", "recover without k"], [9, 11, 14])
    param_names = ("method", "n_groups")

    def setup(self, method: str, n_groups: int) -> None:
        self.solve = _solver(method.split()[0], "groups")

    def track_failure_rate(self, method: str, n_groups: int) -> float:
        k, n_failed = None if method.endswith("without k") else n_groups, 0
        for seed in range(100):
            A, x = _draw(n_groups, seed)
            error = np.linalg.norm(self.solve(A, A @ x, k).x - x)
            n_failed += not error <= RECOVERY_ERROR * np.linalg.norm(x)
        return n_failed / 100

    track_failure_rate.unit = "share of problems"
