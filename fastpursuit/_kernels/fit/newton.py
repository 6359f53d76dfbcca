"""The Newton direction (BᴴB + εI)⁻¹g, computed as Bᴴ(BBᴴ + εI)⁻¹r."""

from ..._jit.annotations import Array, Matrix, Reals, Vector
from ..._jit.compiler import kernel
from ..._jit.fortran import fortran
from ..._jit.lanes import conj, squared
from ..interrupts import allow_interrupt
from ..iterate.point import residual, step_along
from ..matrix.columns import gather
from ..matrix.products import adjoint, multiply
from ..matrix.scaled import OPERATOR, SPARSE
from ..part import staggered
from ..primitives.triangular import extend_cholesky, solve_lower, solve_upper
from ..primitives.vectors import add_multiple, clear, copy, dot
from ..workspace import MethodState, Workspace

_LARGEST_FACTOR = 6000
_STRIP = 256  # columns per matrix product


class Newton(MethodState):
    """The options of a Newton step, and the factor of BBᴴ + εI."""

    step: float
    step_share: float  # the step is longer by this much of n/m − 1
    damping: float  # ε, or zero for the default
    factor: Matrix  # empty to use conjugate gradients
    inverse_diagonal: Reals
    version: int  # of the matrix that was factored

    direction: Matrix
    columns: Matrix
    scratch: Matrix

    def reserve(self, ws: Workspace, memory_budget: int) -> None:
        """Allocate the factor, unless it was prepared or would dwarf a tall or sparse matrix."""
        m, n = ws.m, ws.n
        self.allocate_rows("direction", 1, n)
        self.allocate_rows("scratch", 4, m)
        largest = {OPERATOR: 0, SPARSE: 1000}.get(ws.matrix.kind, min(_LARGEST_FACTOR, 2 * n))
        if self.factor is None and m <= largest and m * m * self.dtype.itemsize <= memory_budget:
            self.allocate("factor", m + 3, staggered(m + 3, self.dtype))
            self.allocate("inverse_diagonal", m)
            self.allocate_rows("columns", min(n, _STRIP), m)
            self.version = -1

    def prepare(self, ws: Workspace) -> dict[str, Array]:
        """Make the factor, if there is room for one."""
        if self.factor is None:
            return {}
        factor_newton(ws, self)
        return {"factor": self.factor, "inverse_diagonal": self.inverse_diagonal}


@kernel
def _damping(ws: Workspace, newton: Newton) -> float:
    """Return ε. The default is the mean squared entry of B, which is 1 for N(0, 1) entries."""
    if newton.damping > 0:
        return newton.damping
    energy = 0.0
    for j in range(ws.n):
        energy += squared(ws.matrix.column_norm[j])
    return energy / (ws.n * ws.matrix.n_observed) if energy > 0 else 1.0


@kernel
def factor_newton(ws: Workspace, newton: Newton) -> None:
    """Factor the transpose of BBᴴ + εI, which is what column-major BLAS leaves in rows."""
    B = ws.matrix
    m, n, factor, columns = ws.m, ws.n, newton.factor, newton.columns
    for first in range(0, n, columns.shape[0]):
        count = min(columns.shape[0], n - first)
        gather(B, B.identity[first : first + count], columns)
        # fmt: off
        fortran("blas.herk", "L", "N", m, count, 1.0, columns, columns.shape[1],
                1.0 if first else 0.0, factor, factor.shape[1])
        # fmt: on
        allow_interrupt(ws)
    trace = 0.0
    for i in range(m):
        trace += factor[i, i].real
    # Damping below the rounding error of BBᴴ would not keep it positive definite.
    damping = max(_damping(ws, newton), 2 * ws.eps * trace)
    for i in range(m):
        factor[i, i] += damping
    extend_cholesky(factor, newton.inverse_diagonal, 0, m)
    newton.version = B.version


@kernel
def _solve_by_factor(ws: Workspace, newton: Newton, right_side: Vector, out: Vector) -> None:
    if newton.version != ws.matrix.version:
        factor_newton(ws, newton)
    for i in range(ws.m):
        out[i] = conj(right_side[i])
    solve_lower(newton.factor, newton.inverse_diagonal, out, ws.m)
    solve_upper(newton.factor, newton.inverse_diagonal, out, ws.m)
    for i in range(ws.m):
        out[i] = conj(out[i])


@kernel
def _solve_iteratively(ws: Workspace, newton: Newton, right_side: Vector, out: Vector) -> None:
    m, damping, back = ws.m, _damping(ws, newton), newton.direction[0]
    remainder, search, image = newton.scratch[1], newton.scratch[2], newton.scratch[3]
    clear(out, m)
    copy(right_side, remainder, m)
    copy(right_side, search, m)
    energy = dot(remainder, remainder, m).real
    goal = squared(max(0.1 * ws.inner_tol, ws.exact_tol)) * energy
    for _ in range(10 * m):
        if not energy > goal:
            break
        adjoint(ws.matrix, search, back)
        multiply(ws.matrix, back, image)
        add_multiple(image, damping, search, image, m)
        step = energy / dot(search, image, m).real
        add_multiple(out, step, search, out, m)
        add_multiple(remainder, -step, image, remainder, m)
        previous, energy = energy, dot(remainder, remainder, m).real
        add_multiple(remainder, energy / previous, search, search, m)
        allow_interrupt(ws)


@kernel
def newton_step(ws: Workspace, newton: Newton) -> Matrix:
    """Return x + step·(BᴴB + εI)⁻¹g."""
    # That operator is near a projection of rank m, so it shrinks a sparse error by m/n.
    shortfall = max(ws.n / max(ws.matrix.n_observed, 1), 1.0) - 1
    solved = newton.scratch[0]
    if newton.factor.shape[0] > 0:
        _solve_by_factor(ws, newton, residual(ws)[0], solved)
    else:
        _solve_iteratively(ws, newton, residual(ws)[0], solved)
    adjoint(ws.matrix, solved, newton.direction[0])
    return step_along(ws, newton.direction, newton.step + newton.step_share * shortfall)
