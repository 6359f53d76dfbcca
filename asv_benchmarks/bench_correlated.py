"""Choosing columns among correlated ones: time, and how good the choice is."""

from statistics import geometric_mean

import numpy as np

from .shared import coherent
from .shared.features import require

PROBLEMS = {
    "features": lambda rng: coherent.drifting_features(rng, 100, 300, 12),
    "tones": coherent.close_tones,
    "spikes": coherent.blurred_spikes,
}


class Correlated:
    """One-shot calls on 8 problems, with the true k."""

    params = (["ols", "recover", "best_subset"], list(PROBLEMS))
    param_names = ("method", "problem")

    def setup(self, method: str, problem: str) -> None:
        rng, self.method = np.random.default_rng(0), require(method)
        self.problems = [PROBLEMS[problem](rng) for _ in range(8)]
        self.time_solves(method, problem)

    def time_solves(self, method: str, problem: str) -> None:
        self.results = [self.method(A, y, len(support)) for A, y, support in self.problems]

    def track_residual(self, method: str, problem: str) -> float:
        return geometric_mean(
            result.residual_norm / np.linalg.norm(y)
            for result, (_, y, _) in zip(self.results, self.problems, strict=True)
        )

    track_residual.unit = "share of ‖y‖"
