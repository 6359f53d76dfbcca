"""The reasons for which a run stops."""

from enum import IntEnum


class Status(IntEnum):
    """What stopped a run.

    Attributes
    ----------
    TOLERANCE
        The residual norm met `tol` or `atol`.
    FIXED_POINT
        Another iteration would change nothing. With noise, this is the usual ending.
    STALLED
        The supports are cycling, or `patience` ran out.
    MAX_ITER
        `max_iter` iterations ran.
    DEPENDENT
        No independent column was left to add, so the answer has fewer than k.
    DIVERGED
        The iterates grew without bound. Use a smaller `step`.
    CALLBACK
        The callback asked to stop.
    """

    TOLERANCE = 0
    FIXED_POINT = 1
    STALLED = 2
    MAX_ITER = 3
    DEPENDENT = 4
    DIVERGED = 5
    CALLBACK = 6


# Kernels use plain integers, which compile faster than enumerations.
TOLERANCE, FIXED_POINT, STALLED, MAX_ITER, DEPENDENT, DIVERGED, CALLBACK = map(int, Status)
RUNNING = -1
