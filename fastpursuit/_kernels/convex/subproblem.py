"""The lasso on a few columns, from their inner products alone.

Coordinate descent finds the support quickly, but crawls where columns are correlated. So whenever
it has spent what a factorisation costs, Newton's method takes over on the support.
"""

import math
from typing import Annotated, TypeAlias

import numpy as np

from ..._jit.annotations import Array, ArraySpec, Doubles, Indices, Matrix, Precision, Vector
from ..._jit.compiler import kernel
from ..._jit.lanes import conj, squared
from ..part import Part, staggered
from ..primitives.triangular import extend_cholesky, solve_lower, solve_upper
from ..primitives.vectors import add_multiple, add_rows, clear, rotate
from .penalty import modulus, shrink

DoubleMatrix: TypeAlias = Annotated[Array, ArraySpec("float64", 2)]

_MOST_ROUNDS = 8  # after which a fresh gradient and new columns are worth more
_MOST_HALVINGS = 12


class Subproblem(Part):
    """Minimise ½‖r‖² + Σ cuts·|x| over `size` columns."""

    size: int
    positive: bool
    gram: Matrix  # gram[i, j] is b_jᴴ b_i
    x: Vector
    gradient: Vector
    cuts: Doubles
    slack: Doubles  # the violation that each column may be left with

    # Newton's unknowns are real: a move along each coefficient and, if it is complex, across it.
    axes: Vector  # 1, and i
    n_active: int
    active: Indices  # the places of the nonzeros
    directions: Vector  # of the unknowns
    triangle: DoubleMatrix  # the Hessian's Cholesky factor
    inverse_diagonal: Doubles
    unknowns: Doubles
    newton_move: Vector  # by entry of `active`, as is the next
    move: Vector
    gradient_change: Vector

    def __init__(self, precision: Precision, room: int) -> None:
        super().__init__(precision)
        self.axes = np.array([1, 1j] if precision.kind == "c" else [1], precision)
        n_unknowns = room * len(self.axes)
        self.allocate("gram", room, staggered(room, precision), zeroed=False)
        self.allocate("x gradient cuts slack active newton_move move gradient_change", room)
        self.allocate("directions inverse_diagonal unknowns", n_unknowns)
        self.allocate("triangle", n_unknowns + 3, staggered(n_unknowns + 3, np.dtype(float)))


@kernel
def _sweep(sub: Subproblem) -> bool:
    """Minimise over each coefficient in turn, and return whether all were within their slack."""
    size, gram, x, g, positive = sub.size, sub.gram, sub.x, sub.gradient, sub.positive
    cuts, slack, is_solved = sub.cuts, sub.slack, True
    for i in range(size):
        energy, before = gram[i, i].real, x[i]
        # An operator's zero columns are not known beforehand, and may come in with the start.
        inverse = 1 / energy if energy > 0 else 0.0
        x[i] = shrink(energy * before + g[i], cuts[i], positive) * inverse
        if x[i] != before:
            change = before - x[i]
            add_multiple(g, change, gram[i], g, size)
            is_solved &= squared(change * energy) <= squared(slack[i])
    return is_solved


@kernel
def _factor_hessian(sub: Subproblem, damping: float) -> bool:
    """Factor the Hessian on the nonzeros, and return whether it was positive definite."""
    x, active, directions, triangle = sub.x, sub.active, sub.directions, sub.triangle
    n_axes, count = sub.axes.shape[0], 0
    for i in range(sub.size):
        if squared(x[i]) > 0:
            active[count] = i
            for axis in range(n_axes):
                directions[count * n_axes + axis] = x[i] * sub.axes[axis] * (1 / modulus(x[i]))
            count += 1
    sub.n_active, n_unknowns, shift = count, count * n_axes, n_axes - 1
    for p in range(n_unknowns):
        i = active[p >> shift]
        row, products = triangle[p], sub.gram[i]
        for q in range(p, n_unknowns):
            row[q] = (directions[p] * products[active[q >> shift]] * conj(directions[q])).real
        # |x| curves only across x.
        row[p] = row[p] * (1 + damping) + (p & shift) * sub.cuts[i] / modulus(x[i])
    extend_cholesky(triangle, sub.inverse_diagonal, 0, n_unknowns)
    return n_unknowns == 0 or 0 < sub.inverse_diagonal[n_unknowns - 1] < math.inf


@kernel
def _freeze(sub: Subproblem, entry: int) -> None:
    """Take a coefficient's unknowns out of the factor, by rotating their rows into later ones."""
    triangle, inverse, n_axes = sub.triangle, sub.inverse_diagonal, sub.axes.shape[0]
    n_unknowns = sub.n_active * n_axes
    for p in range(entry * n_axes, (entry + 1) * n_axes):
        inverse[p] = 0  # which makes both triangular solves pass over it
        for q in range(p + 1, n_unknowns):
            if inverse[q] > 0:
                inverse[q] = 1 / math.sqrt(squared(triangle[q, q]) + squared(triangle[p, q]))
                cosine, sine = triangle[q, q] * inverse[q], triangle[p, q] * inverse[q]
                rotate(triangle[q], triangle[p], cosine, sine, q, n_unknowns)


@kernel
def _aim(sub: Subproblem) -> tuple[float, int]:
    """Find Newton's move. Return the share, up to 1, that first zeroes an entry, and which."""
    x, active, directions, unknowns = sub.x, sub.active, sub.directions, sub.unknowns
    n_axes, move = sub.axes.shape[0], sub.newton_move
    n_unknowns = sub.n_active * n_axes
    for entry in range(sub.n_active):
        i = active[entry]
        slope = sub.gradient[i] - x[i] * (sub.cuts[i] / modulus(x[i]) if x[i] != 0 else 0.0)
        for p in range(entry * n_axes, (entry + 1) * n_axes):
            unknowns[p] = (conj(directions[p]) * slope).real
    solve_lower(sub.triangle, sub.inverse_diagonal, unknowns, n_unknowns)
    solve_upper(sub.triangle, sub.inverse_diagonal, unknowns, n_unknowns)
    reach, blocker = 1.0, -1
    for entry in range(sub.n_active):
        move[entry] = 0
        for p in range(entry * n_axes, (entry + 1) * n_axes):
            move[entry] += unknowns[p] * directions[p]
        value = x[active[entry]]
        approach = -(conj(value) * move[entry]).real
        if approach * reach > squared(value):
            reach, blocker = squared(value) / approach, entry
    return reach, blocker


@kernel
def _try_move(sub: Subproblem, share: float, blocker: int) -> bool:
    """Make this share of Newton's move and zero the blocker, if that lowers the objective."""
    x, g, move, change = sub.x, sub.gradient, sub.move, sub.gradient_change
    active = sub.active[: sub.n_active]
    for entry in range(sub.n_active):
        move[entry] = -x[active[entry]] if entry == blocker else share * sub.newton_move[entry]
    clear(change, sub.size)
    add_rows(sub.gram, active, move, change, sub.size)
    rise = 0.0
    for entry in range(sub.n_active):
        i, step = active[entry], move[entry]
        if step != 0:
            # |x + step| − |x|, in a form that does not cancel.
            growth = (conj(step) * (2.0 * x[i] + step)).real / (
                modulus(x[i] + step) + modulus(x[i])
            )
            rise += sub.cuts[i] * growth - (conj(step) * (g[i] - 0.5 * change[i])).real
    if not rise <= 0:
        return False
    for entry in range(sub.n_active):
        x[active[entry]] += move[entry]
    add_multiple(g, -1.0, change, g, sub.size)
    return True


@kernel
def _newton(sub: Subproblem) -> None:
    """Move towards the minimum on the support, dropping each coefficient that reaches zero."""
    # Among dependent columns, the move runs along their null space until one of them drops.
    damping = sub.eps
    while not _factor_hessian(sub, damping):
        damping *= 16
        if damping > 1:
            return
    for _ in range(sub.n_active):
        share, blocker = _aim(sub)
        if not _try_move(sub, share, blocker):
            for _ in range(_MOST_HALVINGS):
                share *= 0.5
                if _try_move(sub, share, -1):
                    break
            return
        if blocker < 0:
            return
        _freeze(sub, blocker)


@kernel
def minimise(sub: Subproblem) -> None:
    """Improve x until every column is within its slack, or for a bounded time."""
    n_sweeps = 4 + sub.size * sub.axes.shape[0] // 8  # which cost about one factorisation
    for _ in range(_MOST_ROUNDS):
        for _ in range(n_sweeps):
            if _sweep(sub):
                return
        _newton(sub)
