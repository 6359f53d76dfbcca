"""Running a recurrence on whitened rows, while the caller's norm measures its iterates.

With BBᴴ = U diag(s) Uᴴ, an inner workspace holds UᴴB and weighs row i by 1/√(sᵢ + λ). The damping
λ, the ratio of the noise to the error that is left in x, keeps weak rows from amplifying the noise.
"""

import math

from ..._jit.annotations import Array, Doubles, Matrix
from ..._jit.compiler import inline, kernel
from ..._jit.lanes import is_complex, squared
from ..._jit.struct import call_python, has
from ..drivers.solves import solve
from ..fit.projection import project
from ..iterate.point import current_support, keep, residual
from ..matrix.scaled import ScaledMatrix
from ..primitives.vectors import dot_rows, rescale
from ..run.status import CALLBACK, FIXED_POINT, MAX_ITER, TOLERANCE
from ..run.stopping import must_stop, running
from ..select.selection import support_with
from ..workspace import MethodState, Workspace

# The values of λ that are tried: half decades, from 1e-16 to 100 times the mean of s.
_N_DAMPINGS = 37
_LEAST_DAMPING = 1e-16
# Noise that the data barely suggest is ignored, as a noise-free problem needs all of its rows.
_EVIDENCE_FOR_NOISE = 2.0  # nats


class Whitening(MethodState):
    """The link from a workspace to the inner one that solves for its whitened rows."""

    inner: Workspace  # absent until it is first needed
    outer: Workspace  # while the inner one runs
    refused: bool  # there will be no inner workspace, so Python is not asked again
    rotation: Matrix  # the columns of U, as rows
    rotated: Matrix  # the signals, rotated and weighted
    version: int  # of the matrix that was rotated

    def attach(self, inner: Workspace, rotation: Array) -> None:
        """Take on the workspace of the rotated matrix."""
        self.inner, self.rotation = inner, rotation
        self.allocate("rotated", inner.n_signals, inner.m)
        inner.progress.observer = relay.address(self.dtype)
        inner.progress.observer_state = self.address

    def detach(self) -> None:
        """Let go of the inner workspace, as the matrix is about to change."""
        self.release("inner rotation")


@kernel
def can_whiten(ws: Workspace, whitening: Whitening) -> bool:
    """Return whether the rows can be whitened, and prepare for that once for each matrix."""
    # A mask changes the rows, so that no prepared rotation applies.
    if ws.matrix.n_observed < ws.m:
        return False
    is_ready = has(whitening.inner) and whitening.version == ws.matrix.version
    if not (is_ready or whitening.refused):
        call_python(ws.callbacks, "prepare_whitening")
    return has(whitening.inner)


@kernel
def _surprise(rotated: Matrix, spectrum: Doubles, damping: float) -> float:
    """Return the negative log-likelihood of the rotated residuals z, if E|zᵢ|² ∝ sᵢ + damping."""
    energy, log_volume, volume = 0.0, 0.0, 1.0
    for i in range(spectrum.shape[0]):
        variance = spectrum[i] + damping
        # Logarithms would take most of the time, so each serves as many rows as it safely can.
        if not (1e-100 < volume < 1e100 and 1e-100 < variance < 1e100):
            log_volume, volume = log_volume + math.log(volume), 1.0
        volume *= variance
        for signal in range(rotated.shape[0]):
            energy += squared(rotated[signal, i]) / variance
    parts = rotated.shape[0] * (1.0 if is_complex(rotated) else 0.5)
    return parts * (spectrum.shape[0] * math.log(energy + 1e-300) + log_volume + math.log(volume))


@kernel
def _weigh_rows(B: ScaledMatrix, rotated: Matrix) -> None:
    """Set the row weights for the rotated residuals, keeping the matrix's Frobenius norm."""
    m, spectrum = B.m, B.spectrum
    total = 1e-290
    for i in range(m):
        total += spectrum[i]
    damping = trial = _LEAST_DAMPING * total / m
    least = 1e300
    for _ in range(_N_DAMPINGS):
        least = min(least, _surprise(rotated, spectrum, trial))
        trial *= math.sqrt(10)
    while _surprise(rotated, spectrum, damping) > least + _EVIDENCE_FOR_NOISE and damping < trial:
        damping *= math.sqrt(10)
    whitened_total = 1e-290
    for i in range(m):
        whitened_total += spectrum[i] / (spectrum[i] + damping)
    for i in range(m):
        B.row_weight[i] = math.sqrt(total / (spectrum[i] + damping) / whitened_total)
    B.weighted, B.measured = True, False


@inline
def _unit(ws: Workspace) -> float:
    """Return what the inner workspace's signals are multiplied by. Only RHTP's penalty minds."""
    return 1 / ws.signals.scale if ws.keeps_units else 1.0


@kernel
def relay(inner: Workspace, whitening: Whitening) -> None:
    """Make the inner iterate the outer workspace's, refitted without weights if it is a fit."""
    if inner.progress.n_iter == 0:
        return
    ws, support = whitening.outer, current_support(inner)
    if inner.iterate.projected:
        # Columns of its groups that the inner fit left out may count in this norm.
        project(ws, support_with(inner, support[:0]) if has(ws.structure) else support)
    else:
        unit, trial = 1 / (inner.signals.scale * _unit(ws)), ws.iterate.trial
        for j in support:
            trial[0, j] = inner.iterate.x[0, j] * (inner.matrix.column_scale[j] * unit)
        keep(ws, trial, support)
    # Cycles and patience are for the inner run to judge.
    ws.progress.n_fingerprints = ws.progress.n_idle = 0
    running(ws)
    if must_stop(ws):
        inner.progress.status, inner.progress.halted = CALLBACK, True


@kernel
def _rotate(whitening: Whitening, vectors: Matrix) -> None:
    """Set `rotated` to Uᴴ times each signal's vector."""
    rows, m = whitening.inner.matrix.identity[: whitening.inner.m], whitening.outer.m
    for signal in range(whitening.rotated.shape[0]):
        dot_rows(whitening.rotation, rows, vectors[signal], whitening.rotated[signal], m)


@kernel
def energy_in_range(ws: Workspace, whitening: Whitening) -> float:
    """Return the energy of y within the range of B."""
    whitening.outer, energy = ws, 0.0
    _rotate(whitening, ws.signals.y)
    for signal in range(ws.n_signals):
        for i in range(whitening.inner.m):
            energy += squared(whitening.rotated[signal, i])
    return energy


@kernel
def run_whitened(ws: Workspace, whitening: Whitening) -> None:
    """Run the inner workspace's recurrence from x. Its iterates are recorded as this one's own."""
    whitening.outer = ws
    inner, unit, rotated = whitening.inner, _unit(ws), whitening.rotated
    x, start = ws.iterate.x, ws.iterate.trial
    _rotate(whitening, residual(ws))
    _weigh_rows(inner.matrix, rotated)
    _rotate(whitening, ws.signals.y)
    for signal in range(ws.n_signals):
        rescale(rotated[signal], inner.matrix.row_weight, False)
        for i in range(inner.m):
            rotated[signal, i] *= unit
        for j in range(ws.n):
            start[signal, j] = x[signal, j] * unit
    progress, ending = ws.progress, inner.progress
    ws.iterate.loose, ending.status = False, FIXED_POINT
    solve(inner, rotated, start, ws.signals.no_mask)
    if not (ending.halted and (progress.halted or progress.status == TOLERANCE)):
        progress.status = FIXED_POINT if ending.status == TOLERANCE else ending.status
        if ending.halted:
            progress.status = MAX_ITER
