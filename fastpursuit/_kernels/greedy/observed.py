"""What growth reads under a mask, where no Gram matrix applies: the rows that were observed."""

import math

import numpy as np

from ..._jit.annotations import Array, Indices, InputMask, Matrix, Reals, Vector
from ..._jit.compiler import inline, kernel, vectorised_kernel
from ..._jit.lanes import conj, energies, is_complex, load, store, viewed_as, width, zeros
from ..._jit.struct import ByPrecision
from ..part import Part
from ..primitives.singles import tiled


class ObservedRows(Part):
    """The observed rows of B, with its columns scaled to unit norm on them."""

    # Squares that sum to less may have lost digits to underflow.
    least_energy = ByPrecision(double=1e-280, single=1e-28)

    adjoint: Matrix  # the conjugate of B, by rows
    column_scale: Reals  # of that B, from A; zero in the padding
    rows: Indices
    count: int
    scale: Reals  # for each part of each column
    weights: Vector
    products: Vector

    def __init__(self, adjoint: Array, column_scale: Array) -> None:
        super().__init__(adjoint.dtype)
        self.adjoint, length = adjoint, tiled(len(column_scale), self.dtype)
        self.allocate("rows weights", len(adjoint) + 1)
        self.allocate("products column_scale", length)
        self.allocate("scale", length * (1 + (self.dtype.kind == "c")))
        self.column_scale[: len(column_scale)] = column_scale


@inline
def total_scale(observed: ObservedRows, j: int) -> float:
    """Return what gives a column of A unit norm on the observed rows."""
    return observed.column_scale[j] * observed.scale[j * (1 + is_complex(observed.products))]


@kernel
def list_rows(observed: ObservedRows, mask: InputMask) -> None:
    """Take the rows that the one row of `mask` marks."""
    rows, count = observed.rows, 0
    for i in range(mask.shape[1]):
        rows[np.uint64(count)] = i
        count += mask[0, i]
    observed.count = count


@kernel
def _drop_vanished(observed: ObservedRows) -> bool:
    """Give scale zero to the columns of no energy. Return False if one of them is not zero."""
    scale, n_parts = observed.scale, 1 + is_complex(observed.products)
    for place in range(scale.shape[0]):
        if not scale[place] < 1 / math.sqrt(observed.least_energy):
            scale[place], j = 0.0, place // n_parts
            for i in range(observed.count if observed.column_scale[j] > 0 else 0):
                if observed.adjoint[observed.rows[i], j] != 0:
                    return False
    return True


@vectorised_kernel
def _invert_roots(values: Vector, bound: float) -> int:
    """Replace each value by its inverse root, and return how many were not above the bound."""
    n_small = 0
    for j in range(values.shape[0]):
        n_small += not values[j] > bound
        values[j] = np.float32(1) / np.sqrt(values[j])
    return n_small


@vectorised_kernel
def measure_observed(observed: ObservedRows, y: Vector, g: Vector) -> bool:
    """Set the scales and g = Bᴴy in one pass. Return False if a column needs more care."""
    matrix, rows, scale = observed.adjoint, observed.rows, observed.scale
    lane, parts = width(g), width(scale)
    for pair in range(g.shape[0] // (2 * lane)):
        ja, jb, end = 2 * pair * lane, (2 * pair + 1) * lane, (2 * pair + 2) * lane
        a = b = zeros(g)
        energy_a = energy_b = zeros(scale)
        for i in range(observed.count):
            r = np.uint64(rows[np.uint64(i)])
            u, v = load(matrix[r], ja, end), load(matrix[r], jb, end)
            a, energy_a = a + y[r] * u, energy_a + energies(u)
            b, energy_b = b + y[r] * v, energy_b + energies(v)
        store(g, ja, end, a)
        store(g, jb, end, b)
        store(scale, 2 * pair * parts, (2 * pair + 2) * parts, energy_a)
        store(scale, (2 * pair + 1) * parts, (2 * pair + 2) * parts, energy_b)
    if _invert_roots(scale, observed.least_energy) and not _drop_vanished(observed):
        return False
    for i in range(g.shape[0] // lane):
        j, place = i * lane, i * parts
        scaled = load(scale, place, place + parts) * viewed_as(scale, load(g, j, j + lane))
        store(g, j, j + lane, viewed_as(g, scaled))
    return True


@vectorised_kernel
def gram_row(observed: ObservedRows, column: int) -> Vector:
    """Return the products of the scaled columns with one of them, on the observed rows."""
    matrix, rows, weights, count = observed.adjoint, observed.rows, observed.weights, observed.count
    scale, out = observed.scale, observed.products
    lane, parts = width(out), width(scale)
    own_scale = scale[column * (parts // lane)]
    for i in range(count):
        r = np.uint64(rows[np.uint64(i)])
        weights[np.uint64(i)] = conj(matrix[r, np.uint64(column)]) * own_scale
    for ja in range(0, out.shape[0], 4 * lane):
        jb, jc, jd, end = ja + lane, ja + 2 * lane, ja + 3 * lane, ja + 4 * lane
        a = b = c = d = zeros(out)
        for i in range(count):
            row, weight = matrix[np.uint64(rows[np.uint64(i)])], weights[np.uint64(i)]
            a += weight * load(row, ja, end)
            b += weight * load(row, jb, end)
            c += weight * load(row, jc, end)
            d += weight * load(row, jd, end)
        for j, sums in ((ja, a), (jb, b), (jc, c), (jd, d)):
            place = j * (parts // lane)
            scaled = load(scale, place, place + parts) * viewed_as(scale, sums)
            store(out, j, j + lane, viewed_as(out, scaled))
    return out
