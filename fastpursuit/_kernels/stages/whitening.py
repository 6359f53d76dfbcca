"""Running a recurrence on whitened rows, while the caller's norm measures its iterates.

With BBᴴ = U diag(s) Uᴴ, the partner workspace holds UᴴB and weighs row i by 1/√(sᵢ + λ). The
damping λ, the ratio of the noise to the error that is left in x, keeps weak rows from amplifying
the noise.
"""

import math

from ..._jit.annotations import Matrix
from ..._jit.compiler import inline, kernel
from ..._jit.lanes import is_complex, squared
from ..._jit.struct import call_python, struct_at
from ..drivers.solves import solve
from ..fit.projection import project
from ..iterate.point import keep, residual
from ..primitives.vectors import dot_rows, rescale
from ..run.status import CALLBACK, FIXED_POINT, MAX_ITER, TOLERANCE
from ..run.stopping import running
from ..workspace import Workspace

# The values of λ that are tried: half decades, from 1e-16 to 100 times the mean of s.
_N_DAMPINGS = 37
_LEAST_DAMPING = 1e-16
# Noise that the data barely suggest is ignored, as a noise-free problem needs all of its rows.
_EVIDENCE_FOR_NOISE = 2.0  # nats


@inline
def partner(ws: Workspace) -> Workspace:
    """Return the other workspace of the pair."""
    return struct_at(ws.partner, ws)


@kernel
def has_partner(ws: Workspace) -> bool:
    """Return whether the rows can be whitened, and prepare for that on first need."""
    # A mask changes the rows, so that no prepared rotation applies.
    if ws.n_observed < ws.m:
        return False
    if not (ws.partner or ws.partner_refused):
        call_python(ws.host, "make_partner")
    return ws.partner != 0


@kernel
def _surprise(ws: Workspace, damping: float) -> float:
    """Return the negative log-likelihood of the rotated residuals z, if E|zᵢ|² ∝ sᵢ + damping."""
    energy = log_volume = 0.0
    for i in range(ws.m):
        variance = ws.spectrum[i] + damping
        log_volume += math.log(variance)
        for signal in range(ws.n_signals):
            energy += squared(ws.rotated[signal, i]) / variance
    parts = ws.n_signals * (1.0 if is_complex(ws.rotated) else 0.5)
    return parts * (ws.m * math.log(energy + 1e-300) + log_volume)


@kernel
def _weigh_rows(ws: Workspace) -> None:
    """Set the row weights for the rotated residuals, keeping the matrix's Frobenius norm."""
    m, spectrum = ws.m, ws.spectrum
    total = 1e-290
    for i in range(m):
        total += spectrum[i]
    damping = trial = _LEAST_DAMPING * total / m
    least = 1e300
    for _ in range(_N_DAMPINGS):
        least = min(least, _surprise(ws, trial))
        trial *= math.sqrt(10)
    while _surprise(ws, damping) > least + _EVIDENCE_FOR_NOISE and damping < trial:
        damping *= math.sqrt(10)
    whitened_total = 1e-290
    for i in range(m):
        whitened_total += spectrum[i] / (spectrum[i] + damping)
    for i in range(m):
        ws.row_weight[i] = math.sqrt(total / (spectrum[i] + damping) / whitened_total)
    ws.weighted, ws.surveyed = True, False


@kernel
def must_stop(ws: Workspace) -> bool:
    """Return whether the last iterate met a rule that ends every stage, not just its own."""
    return ws.status == TOLERANCE or ws.halted or ws.n_iter >= ws.max_iter


@inline
def _unit(ws: Workspace) -> float:
    """Return what the partner's signals are multiplied by. Only RHTP's penalty may mind."""
    return 1 / ws.y_scale if ws.penalty_in_caller_units else 1.0


@kernel
def relay(whitened: Workspace) -> None:
    """Make the partner's iterate the main workspace's, refitted without weights if it is a fit."""
    if whitened.n_iter == 0:
        return
    ws, support = partner(whitened), whitened.support[: whitened.size]
    if whitened.projected:
        project(ws, support)
    else:
        unit = 1 / (whitened.y_scale * _unit(ws))
        for j in support:
            ws.trial[0, j] = whitened.x[0, j] * (whitened.column_scale[j] * unit)
        keep(ws, ws.trial, support)
    # Cycles and patience are for the partner to judge.
    ws.n_fingerprints = ws.n_idle = 0
    running(ws)
    if must_stop(ws):
        whitened.status, whitened.halted = CALLBACK, True


@kernel
def _rotate(ws: Workspace, vectors: Matrix) -> None:
    """Set the partner's `rotated` to Uᴴ times each signal's vector."""
    whitened = partner(ws)
    rows = ws.identity[: whitened.m]
    for signal in range(ws.n_signals):
        dot_rows(whitened.rotation, rows, vectors[signal], whitened.rotated[signal], ws.m)


@kernel
def run_whitened(ws: Workspace) -> None:
    """Run the partner's recurrence from x. Its iterates are recorded as this workspace's own."""
    whitened, unit = partner(ws), _unit(ws)
    signals, start = whitened.rotated, ws.trial
    _rotate(ws, residual(ws))
    _weigh_rows(whitened)
    _rotate(ws, ws.y)
    for signal in range(ws.n_signals):
        rescale(signals[signal], whitened.row_weight, False)
        for i in range(whitened.m):
            signals[signal, i] *= unit
        for j in range(ws.n):
            start[signal, j] = ws.x[signal, j] * unit
    ws.loose, whitened.status = False, FIXED_POINT
    solve(whitened, signals, start, ws.no_mask)
    if not (whitened.halted and (ws.halted or ws.status == TOLERANCE)):
        ws.status = FIXED_POINT if whitened.status == TOLERANCE else whitened.status
        if whitened.halted:
            ws.status = MAX_ITER
