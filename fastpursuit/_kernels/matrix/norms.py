"""The pass over A that takes its column norms, checks that it is finite, and gives Bᴴy."""

import math

from ..._jit.compiler import strict_kernel, vectorised_kernel
from ..._jit.struct import call_python
from ..primitives.vectors import rescale
from ..workspace import COLUMNS, OPERATOR, ROWS, SPARSE, Workspace
from .columns import gather
from .dense import survey_columns, survey_rows
from .sparse import survey_sparse


@strict_kernel
def _careful_norm(ws: Workspace, j: int) -> float:
    """Return the norm of a column whose squares overflowed or vanished, or that is not finite."""
    if ws.kind == SPARSE and ws.sparse_starts[j] == ws.sparse_starts[j + 1]:
        return 0.0
    given_scale, ws.column_scale[j] = ws.column_scale[j], 1.0
    gather(ws, ws.identity[j : j + 1], ws.images)
    ws.column_scale[j] = given_scale
    norm = 0.0
    for i in range(ws.m):
        entry = ws.images[0, i]
        if entry != 0:
            norm = math.hypot(norm, math.hypot(1.0 * entry.real, 1.0 * entry.imag))
    if not norm < (1e308 if ws.is_double else 3e38):
        call_python(ws.host, "reject_matrix")
    # The reciprocal of a subnormal norm would overflow: such a column counts as zero.
    return norm if norm > (1e-307 if ws.is_double else 1e-37) else 0.0


@vectorised_kernel
def survey(ws: Workspace) -> None:
    """Set the column scales and norms, and the correlation of the first signal if it is free."""
    n, scale, norm = ws.n, ws.column_scale, ws.column_norm
    ws.surveyed, ws.newton_ready = True, False
    if ws.kind == OPERATOR:
        call_python(ws.host, "survey_operator")
        return
    energy, correlation = ws.trial[0], ws.correlation[0]
    if ws.kind == ROWS:
        survey_rows(ws, ws.y[0], energy, correlation)
    elif ws.kind == COLUMNS:
        survey_columns(ws, ws.y[0], energy, correlation)
    else:
        survey_sparse(ws, ws.y[0], energy, correlation)
    safe = 1e140 if ws.is_double else 1e14
    n_safe = 0
    for j in range(n):
        norm[j] = math.sqrt(energy[j].real)
        n_safe += (norm[j] > 1 / safe) & (norm[j] < safe)
    for j in range(n if n_safe < n else 0):
        if not 1 / safe < norm[j] < safe:
            norm[j] = _careful_norm(ws, j)
    if ws.drops_repeats:
        call_python(ws.host, "drop_repeated_columns")
    normalize, longest = ws.normalize, 0.0
    for j in range(n):
        if normalize:
            scale[j] = 1 / norm[j] if norm[j] > 0 else 0.0
        norm[j] *= scale[j]
    if not normalize:
        for j in range(n):
            longest = max(longest, norm[j])
        limit = 1e152 if ws.is_double else 1e17
        if longest > limit or 0 < longest < 1 / limit:
            raise ValueError("AᴴA is out of range for this precision: rescale A, or normalize")
    rescale(correlation, scale, False)
