"""Bringing the caller's measurements into the workspace."""

import math

from ..._jit.annotations import InputMask, InputMatrix, Matrix
from ..._jit.compiler import kernel, strict_kernel, vectorised_kernel
from ..._jit.lanes import squared
from ..workspace import Workspace


@strict_kernel
def _scale_extreme(ws: Workspace, y: Matrix) -> tuple[float, float]:
    """Scale as `load_signals` does, where the squares overflow or vanish."""
    peak = 0.0
    for signal in range(y.shape[0]):
        for i in range(ws.m):
            entry = y[signal, i]
            if entry - entry != 0:
                return 0.0, 0.0
            peak = max(peak, abs(entry.real), abs(entry.imag))
    scale = math.ldexp(1.0, max(-1000, min(1000, -math.frexp(peak)[1])))
    energy = 0.0
    for signal in range(y.shape[0]):
        for i in range(ws.m):
            y[signal, i] *= scale
            energy += squared(y[signal, i])
    return scale, math.sqrt(energy)


@kernel
def _hide_unobserved(ws: Workspace, observed: InputMask, y: Matrix) -> None:
    count = 0
    for i in range(ws.m):
        ws.row_weight[i] = observed[0, i]
        count += observed[0, i]
        if not observed[0, i]:
            y[0, i] = 0
    ws.n_observed, ws.weighted, ws.surveyed = count, True, False


@vectorised_kernel
def load_signals(
    ws: Workspace, signals: InputMatrix, observed: InputMask, y: Matrix
) -> tuple[float, float]:
    """Copy signals to `y`, times a power of two that brings their joint norm near 1.

    Returns that scale and the new norm. The scale is 0 if an observed entry is not finite.
    """
    m = ws.m
    for signal in range(signals.shape[0]):
        for i in range(m):
            y[signal, i] = signals[signal, i]
    if observed.shape[0] > 0:
        _hide_unobserved(ws, observed, y)
    energy = 0.0
    for signal in range(y.shape[0]):
        for i in range(m):
            energy += squared(y[signal, i])
    if not 1e-280 < energy < 1e280:
        return _scale_extreme(ws, y)
    norm = math.sqrt(energy)
    if 1 / 256 < norm < 256:
        return 1.0, norm
    scale = math.ldexp(1.0, -math.frexp(norm)[1])
    for signal in range(y.shape[0]):
        for i in range(m):
            y[signal, i] *= scale
    return scale, norm * scale
