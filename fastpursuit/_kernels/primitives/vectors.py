"""Loops over vectors and over chosen rows of a matrix, on which everything else is built."""

from ..._jit.annotations import Indices, Matrix, Reals, Vector
from ..._jit.compiler import kernel, vectorised_kernel
from ..._jit.lanes import conj, load, store, total, width, zeros


@vectorised_kernel
def dot(left: Vector, right: Vector, length: int) -> complex:
    """Return leftᴴ right."""
    sums = zeros(left)
    for i in range(0, length, width(left)):
        sums += conj(load(left, i, length)) * load(right, i, length)
    return total(sums)


@vectorised_kernel
def clear(vector: Vector, length: int) -> None:
    """Set a vector to zero."""
    for i in range(0, length, width(vector)):
        store(vector, i, length, zeros(vector))


@vectorised_kernel
def copy(source: Vector, out: Vector, length: int) -> None:
    """Copy a vector."""
    for i in range(0, length, width(out)):
        store(out, i, length, load(source, i, length))


@vectorised_kernel
def add_multiple(base: Vector, factor: complex, other: Vector, out: Vector, length: int) -> None:
    """Set out = base + factor other. `out` may be either input."""
    for i in range(0, length, width(out)):
        store(out, i, length, load(base, i, length) + factor * load(other, i, length))


@vectorised_kernel
def rescale(vector: Vector, factors: Reals, conjugate: bool) -> None:
    """Multiply each entry by its factor, and conjugate it if asked."""
    for i in range(factors.shape[0]):
        vector[i] = (conj(vector[i]) if conjugate else vector[i]) * factors[i]


@vectorised_kernel
def add_rows(matrix: Matrix, rows: Indices, weights: Vector, out: Vector, length: int) -> None:
    """Add weights[i] matrix[rows[i]] to `out`, for every i."""
    count = rows.shape[0]
    grouped = count - count % 4
    # Four rows share each load and store of `out`.
    for r in range(0, grouped, 4):
        a, b = matrix[rows[r]], matrix[rows[r + 1]]
        c, d = matrix[rows[r + 2]], matrix[rows[r + 3]]
        wa, wb, wc, wd = weights[r], weights[r + 1], weights[r + 2], weights[r + 3]
        for i in range(0, length, width(out)):
            sums = load(out, i, length) + wa * load(a, i, length) + wb * load(b, i, length)
            store(out, i, length, sums + wc * load(c, i, length) + wd * load(d, i, length))
    for r in range(grouped, count):
        add_multiple(out, weights[r], matrix[rows[r]], out, length)


@vectorised_kernel
def dot_rows(matrix: Matrix, rows: Indices, vector: Vector, out: Vector, length: int) -> None:
    """Set out[i] = matrix[rows[i]]ᴴ vector, for every i."""
    last = rows.shape[0] - 1
    # A short last group repeats its final row, so that equal rows give equal results.
    for ra in range(0, last + 1, 4):
        rb = ra + (ra < last)
        rc = rb + (rb < last)
        rd = rc + (rc < last)
        a, b, c, d = matrix[rows[ra]], matrix[rows[rb]], matrix[rows[rc]], matrix[rows[rd]]
        sa = sb = sc = sd = zeros(out)
        for i in range(0, length, width(out)):
            v = conj(load(vector, i, length))
            sa += v * load(a, i, length)
            sb += v * load(b, i, length)
            sc += v * load(c, i, length)
            sd += v * load(d, i, length)
        out[ra], out[rb] = conj(total(sa)), conj(total(sb))
        out[rc], out[rd] = conj(total(sc)), conj(total(sd))


@kernel
def rotate(upper: Vector, lower: Vector, c: complex, s: complex, start: int, stop: int) -> None:
    """Apply the Givens rotation [[c, s], [-s̄, c̄]] to a pair of vectors."""
    for i in range(start, stop, width(upper)):
        u, v = load(upper, i, stop), load(lower, i, stop)
        store(upper, i, stop, c * u + s * v)
        store(lower, i, stop, conj(c) * v - conj(s) * u)
