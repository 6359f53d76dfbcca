"""The inner workspace of a solve, on which a recurrence sees whitened rows."""

from dataclasses import replace

from .._kernels.stages.whitening import Whitening
from .._prepared.rotation import Rotation
from .allocation import build_state, build_workspace, install
from .callbacks import Callbacks


def build_inner(outer: Callbacks, whitening: Whitening, rotation: Rotation) -> Callbacks:
    """Return the owner of a new workspace for the rotated matrix, which `whitening` then runs."""
    # The outer workspace applies the tolerances, in the caller's norm.
    settings = replace(outer.settings, whiten=False, column_norms=None, tol=0.0, atol=0.0)
    method, precision, n_signals = settings.method, outer.ws.dtype, outer.ws.n_signals
    # Each signal has its own row weights, as under a mask.
    ws = build_workspace(rotation.matrix, settings, precision, n_signals=n_signals, masked=True)
    if ws.matrix.team and outer.ws.matrix.team:
        ws.matrix.team = outer.ws.matrix.team
    ws.matrix.spectrum = rotation.spectrum
    ws.matrix.drops_repeats = False  # the rotated matrix has lost them already
    inner = Callbacks(ws, rotation.matrix, settings)
    if method.whitened_algorithm:
        install(ws, method.whitened_algorithm, outer.state)
    else:
        assert method.algorithm is not None
        budget, fields = settings.memory_budget, settings.tuning.fields
        inner.state = build_state(ws, method.algorithm, budget, **fields)
        install(ws, method.algorithm, inner.state)
    whitening.attach(ws, rotation.vectors)
    return inner
