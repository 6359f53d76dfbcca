"""The second workspace of a solve, on which a recurrence sees whitened rows."""

from dataclasses import replace

from .._kernels.stages.whitening import relay
from .._prepared.rotation import Rotation
from .allocation import build_workspace
from .callbacks import Host


def make_partner(host: Host, rotation: Rotation) -> Host:
    """Return the owner of a new workspace for the rotated matrix, paired with the host's."""
    main, method = host.ws, host.settings.method
    settings = replace(
        host.settings,
        method=replace(method, algorithm=method.partner_algorithm or method.algorithm),
        whiten=False,
        column_norms=None,
        # The main workspace applies the tolerances, in the caller's norm.
        tol=0.0,
        atol=0.0,
    )
    # Each signal has its own row weights, as under a mask.
    ws = build_workspace(
        rotation.matrix, settings, main.dtype, {}, n_signals=main.n_signals, masked=True
    )
    ws.rotation, ws.spectrum = rotation.vectors, rotation.spectrum
    ws.allocate("rotated", ws.n_signals, ws.m)
    ws.allocate("out_support", len(ws.support))
    ws.allocate("out_coef", len(ws.support) * ws.n_signals)
    ws.drops_repeats = False  # the rotated matrix has lost them already
    ws.observer = relay.address(ws.dtype)
    partner = Host(ws, rotation.matrix, settings)
    ws.partner, main.partner = main.address, ws.address
    return partner
