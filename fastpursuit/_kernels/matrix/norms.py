"""The pass over A that measures its column norms, checks that it is finite, and gives Bᴴy."""

import math

from ..._jit.annotations import Vector
from ..._jit.compiler import kernel, strict_kernel, vectorised_kernel
from ..._jit.struct import call_python
from ..primitives.team import STRIP, in_tiles
from ..primitives.vectors import dot, rescale
from .columns import gather
from .dense import measure_columns, measure_rows
from .scaled import COLUMNS, OPERATOR, ROWS, SPARSE, ScaledMatrix
from .sparse import measure_sparse


@strict_kernel
def _careful_norm(B: ScaledMatrix, j: int) -> float:
    """Return the norm of a column whose squares overflowed or vanished, or that is not finite."""
    if B.kind == SPARSE and B.sparse_starts[j] == B.sparse_starts[j + 1]:
        return 0.0
    given_scale, B.column_scale[j] = B.column_scale[j], 1.0
    gather(B, B.identity[j : j + 1], B.one_column)
    B.column_scale[j] = given_scale
    norm, is_double = 0.0, B.eps < 1e-10
    for i in range(B.m):
        entry = B.one_column[0, i]
        if entry != 0:
            norm = math.hypot(norm, math.hypot(1.0 * entry.real, 1.0 * entry.imag))
    if not norm < (1e308 if is_double else 3e38):
        call_python(B.callbacks, "reject_matrix")
    # The reciprocal of a subnormal norm would overflow: such a column counts as zero.
    return norm if norm > (1e-307 if is_double else 1e-37) else 0.0


@kernel
def _may_have_repeats(B: ScaledMatrix, y: Vector, correlation: Vector) -> bool:
    """Return whether two columns meet y at one angle, as parallel ones do. That costs no pass."""
    buckets, norm = B.buckets, B.column_norm
    if buckets.shape[0] == 0:
        return True
    for place in range(buckets.shape[0]):
        buckets[place] = 0
    resolution = 64 * B.eps * math.sqrt(dot(y, y, B.m).real)
    for j in range(B.n):
        if not (norm[j] > 0 and abs(correlation[j]) > 0):
            continue
        # Values within the resolution of each other share one of their two keys.
        first = 1 + int(abs(correlation[j]) / (norm[j] * resolution))
        for key in range(first, first + 2):
            place = key % buckets.shape[0]
            while buckets[place] != 0:
                if buckets[place] == key:
                    return True
                place = (place + 1) % buckets.shape[0]
            buckets[place] = key
    return False


@vectorised_kernel
def measure(B: ScaledMatrix, y: Vector, correlation: Vector) -> None:
    """Set the column scales and norms and, unless A is an operator, correlation = Bᴴy."""
    n, scale, norm, is_double = B.n, B.column_scale, B.column_norm, B.eps < 1e-10
    B.measured, B.version = True, B.version + 1
    if B.kind == OPERATOR:
        call_python(B.callbacks, "measure_operator")
        return
    energy = B.column_scratch
    if B.kind == ROWS:
        in_tiles(B.team, measure_rows, (B, y, energy, correlation), n, B.m, STRIP)
    elif B.kind == COLUMNS:
        for i in range(B.m):
            B.row_scratch[i] = B.row_weight[i]
        in_tiles(B.team, measure_columns, (B, y, energy, correlation), n, B.m, 8)
    else:
        measure_sparse(B, y, energy, correlation)
    safe = 1e140 if is_double else 1e14
    n_safe = 0
    for j in range(n):
        norm[j] = math.sqrt(energy[j].real)
        n_safe += (norm[j] > 1 / safe) & (norm[j] < safe)
    for j in range(n if n_safe < n else 0):
        if not 1 / safe < norm[j] < safe:
            norm[j] = _careful_norm(B, j)
    if B.drops_repeats and _may_have_repeats(B, y, correlation):
        call_python(B.callbacks, "drop_repeated_columns")
    normalize, longest = B.normalize, 0.0
    for j in range(n):
        if normalize:
            scale[j] = 1 / norm[j] if norm[j] > 0 else 0.0
        norm[j] *= scale[j]
    if not normalize:
        for j in range(n):
            longest = max(longest, norm[j])
        limit = 1e152 if is_double else 1e17
        if longest > limit or 0 < longest < 1 / limit:
            raise ValueError("AᴴA is out of range for this precision: rescale A, or normalize")
    rescale(correlation, scale, False)
