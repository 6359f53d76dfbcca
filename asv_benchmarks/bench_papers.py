"""The papers' timing comparisons, each as the first method's time over the second's.

A ratio under 1 means that the first is faster. Ratios carry from one machine to another far better
than times do.
"""

import timeit
from collections.abc import Callable
from functools import partial
from statistics import median

import numpy as np
import pywt

from .shared.entrants import one_shot
from .shared.features import require
from .shared.problems import CGHTP_PAPER, CHTP_PAPER, NSHTP_PAPER, RHTP_PAPER, STP_PAPER, Case, draw
from .shared.race import race

# The case, and the options that both methods take.
COMPARISONS = {
    "chtp / htp": (CHTP_PAPER, {}),
    "chtp / sp": (CHTP_PAPER, {}),
    "chtp / cosamp": (CHTP_PAPER, {}),
    "cghtp / htp": (CGHTP_PAPER, {}),
    "cghtp / cgiht": (CGHTP_PAPER, {}),
    "nshtp / nsiht": (NSHTP_PAPER, {}),
    "rhtp / htp": (RHTP_PAPER, {"step": 0.3}),  # the paper runs both at this step
    "stp / sp": (STP_PAPER, {}),
}


class SparseSignals:
    """Exactly sparse signals, which both methods recover."""

    params = (list(COMPARISONS),)
    param_names = ("methods",)

    def setup(self, methods: str) -> None:
        for method in methods.split(" / "):
            require(method)

    def track_time_ratio(self, methods: str) -> float:
        case, options = COMPARISONS[methods]
        entrants = [one_shot(method, **options) for method in methods.split(" / ")]
        first, second = race(case, entrants, rounds=15)
        if min(first.recovered, second.recovered) < 0.9:
            raise AssertionError(f"recovered only {first.recovered:.0%} / {second.recovered:.0%}")
        return first.relative_time(second)

    track_time_ratio.unit = "ratio"


class ImageColumns:
    """Columns of a photograph in a wavelet basis, at m/n = 0.4 and k = m/6 as in CGHTP's paper."""

    params = (["cghtp / htp", "cghtp / cgiht"],)
    param_names = ("methods",)

    def setup(self, methods: str) -> None:
        functions = [require(method) for method in methods.split(" / ")]
        case = Case(205, 512, 34)
        sensing, _, _ = draw(case, 1)
        A = sensing @ (require("operators.wavelet_basis")(case.n) @ np.eye(case.n))
        measurements = pywt.data.camera().T[::16] @ sensing.T

        def solve_columns(function: Callable) -> list[object]:
            return [function(A, y, case.k) for y in measurements]

        self.sides = [partial(solve_columns, function) for function in functions]

    def track_time_ratio(self, methods: str) -> float:
        _, *rounds = ([timeit.timeit(side, number=1) for side in self.sides] for _ in range(10))
        return median(first / second for first, second in rounds)

    track_time_ratio.unit = "ratio"
