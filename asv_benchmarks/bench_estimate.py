"""`estimate` on real signals: its time, and its error."""

import numpy as np

from .shared import compressible
from .shared.features import require

PROBLEMS = {
    "ECG": compressible.ecg,
    "block": compressible.block,
    "block, told nothing": lambda rng: compressible.untold(compressible.block(rng)),
    "scrambled": compressible.scrambled,
    "Fourier": compressible.fourier,
}


class Estimate:
    """One call, with dense matrices of 250×1,024 or operators on 128×128 images."""

    params = (list(PROBLEMS),)
    param_names = ("problem",)
    timeout = 300

    def setup(self, problem: str) -> None:
        self.estimate = require("estimate")
        self.problem = PROBLEMS[problem](np.random.default_rng(0))
        self.time_estimate(problem)

    def time_estimate(self, problem: str) -> None:
        self.x = self.estimate(self.problem.A, self.problem.y, **self.problem.told).x

    def track_error(self, problem: str) -> float:
        return 10 ** (-self.problem.score(self.x) / 20)

    track_error.unit = "share of ‖x‖"
