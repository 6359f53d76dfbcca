"""Every method at the size that its paper uses: time, iterations and failure rate."""

from statistics import fmean

import numpy as np

from .shared.features import require
from .shared.problems import (
    CGHTP_PAPER,
    CHTP_PAPER,
    NSHTP_PAPER,
    RECOVERY_ERROR,
    RHTP_PAPER,
    STP_PAPER,
    Case,
    draw,
    relative_errors,
)
from .shared.workloads import one_shot_solves

# A method's case, and a larger k at which it fails on about half of the problems. There the
# failure rate responds most to a change in the method, and least to the fate of one problem.
METHODS = {
    "omp": (CHTP_PAPER, 125),
    "iht": (CHTP_PAPER._replace(k=40), 100),
    "niht": (CGHTP_PAPER, 45),
    "cgiht": (CGHTP_PAPER, 45),
    "htp": (CHTP_PAPER, 165),
    "chtp": (CHTP_PAPER, 180),
    "rhtp": (RHTP_PAPER, 105),
    "cghtp": (CGHTP_PAPER, 60),
    "nsiht": (NSHTP_PAPER, 200),
    "nshtp": (NSHTP_PAPER, 250),
    "sp": (STP_PAPER, 22),
    "stp": (STP_PAPER, 30),
    "cosamp": (STP_PAPER, 20),
    "cosamp_v2": (STP_PAPER, 22),
    "htp_v2": (STP_PAPER, 28),
    "samp": (STP_PAPER, 26),
    "samp_v2": (STP_PAPER, 30),
    "fbp": (STP_PAPER, 24),
    "fbp_v2": (STP_PAPER, 26),
    "vamp": (STP_PAPER, 32),
    "recover": (STP_PAPER, 34),
}


class Method:
    """One-shot calls on problems that the method recovers."""

    params = (list(METHODS),)
    param_names = ("method",)

    def setup(self, method: str) -> None:
        self.solve = one_shot_solves(method, METHODS[method][0])

    def time_solves(self, method: str) -> None:
        self.solve()

    def track_iterations(self, method: str) -> float:
        return fmean(result.n_iter for result in self.solve())

    track_iterations.unit = "iterations"


class BasisPursuit:
    """The ℓ1 baseline, on a case small enough for a linear program."""

    def setup(self) -> None:
        self.solve = one_shot_solves("basis_pursuit", Case(64, 128, 10))

    def time_solves(self) -> None:
        self.solve()


class PhaseTransition:
    """The share of 60 problems that a method fails on, at the edge of what it can recover."""

    params = (list(METHODS),)
    param_names = ("method",)

    def setup(self, method: str) -> None:
        self.solve = require(method)

    def track_failure_rate(self, method: str) -> float:
        case, k = METHODS[method]
        A, X, Y = draw(case._replace(k=k), 60)
        estimates = np.column_stack([self.solve(A, y, k).x for y in Y.T])
        return float(np.mean(~(relative_errors(estimates, X) <= RECOVERY_ERROR)))

    track_failure_rate.unit = "share of problems"
