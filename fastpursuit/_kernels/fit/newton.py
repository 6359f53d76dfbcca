"""The Newton direction (BᴴB + εI)⁻¹g, computed as Bᴴ(BBᴴ + εI)⁻¹r."""

from ..._jit.annotations import Matrix, Vector
from ..._jit.compiler import kernel
from ..._jit.fortran import fortran
from ..._jit.lanes import conj, squared
from ..iterate.point import residual, step_along
from ..matrix.columns import gather
from ..matrix.products import adjoint, multiply
from ..primitives.interrupts import allow_interrupt
from ..primitives.triangular import extend_cholesky, solve_lower, solve_upper
from ..primitives.vectors import add_multiple, clear, copy, dot
from ..workspace import Workspace


@kernel
def _damping(ws: Workspace) -> float:
    """Return ε. The default is the mean squared entry of B, which is 1 for N(0, 1) entries."""
    if ws.damping > 0:
        return ws.damping
    energy = 0.0
    for j in range(ws.n):
        energy += squared(ws.column_norm[j])
    return energy / (ws.n * ws.n_observed) if energy > 0 else 1.0


@kernel
def factor_newton(ws: Workspace) -> None:
    """Factor the transpose of BBᴴ + εI, which is what column-major BLAS leaves in rows."""
    m, n, factor, columns = ws.m, ws.n, ws.newton_factor, ws.newton_columns
    for first in range(0, n, columns.shape[0]):
        count = min(columns.shape[0], n - first)
        gather(ws, ws.identity[first : first + count], columns)
        # fmt: off
        fortran("blas.herk", "L", "N", m, count, 1.0, columns, columns.shape[1],
                1.0 if first else 0.0, factor, factor.shape[1])
        # fmt: on
        allow_interrupt(ws)
    trace = 0.0
    for i in range(m):
        trace += factor[i, i].real
    # Damping below the rounding error of BBᴴ would not keep it positive definite.
    damping = max(_damping(ws), 2 * ws.eps * trace)
    for i in range(m):
        factor[i, i] += damping
    extend_cholesky(factor, ws.newton_inverse_diagonal, 0, m)
    ws.newton_ready = True


@kernel
def _solve_by_factor(ws: Workspace, right_side: Vector, out: Vector) -> None:
    if not ws.newton_ready:
        factor_newton(ws)
    for i in range(ws.m):
        out[i] = conj(right_side[i])
    solve_lower(ws.newton_factor, ws.newton_inverse_diagonal, out, ws.m)
    solve_upper(ws.newton_factor, ws.newton_inverse_diagonal, out, ws.m)
    for i in range(ws.m):
        out[i] = conj(out[i])


@kernel
def _solve_iteratively(ws: Workspace, right_side: Vector, out: Vector) -> None:
    m, damping, back = ws.m, _damping(ws), ws.direction[0]
    remainder, search, image = ws.newton_scratch[1], ws.newton_scratch[2], ws.newton_scratch[3]
    clear(out, m)
    copy(right_side, remainder, m)
    copy(right_side, search, m)
    energy = dot(remainder, remainder, m).real
    goal = squared(max(0.1 * ws.inner_tol, ws.exact_tol)) * energy
    for _ in range(10 * m):
        if not energy > goal:
            break
        adjoint(ws, search, back)
        multiply(ws, back, image)
        add_multiple(image, damping, search, image, m)
        step = energy / dot(search, image, m).real
        add_multiple(out, step, search, out, m)
        add_multiple(remainder, -step, image, remainder, m)
        previous, energy = energy, dot(remainder, remainder, m).real
        add_multiple(remainder, energy / previous, search, search, m)
        allow_interrupt(ws)


@kernel
def newton_step(ws: Workspace) -> Matrix:
    """Return x + step·(BᴴB + εI)⁻¹g."""
    # That operator is near a projection of rank m, so it shrinks a sparse error by m/n.
    shortfall = max(ws.n / max(ws.n_observed, 1), 1.0) - 1
    solved = ws.newton_scratch[0]
    if ws.newton_factor.shape[0] > 0:
        _solve_by_factor(ws, residual(ws)[0], solved)
    else:
        _solve_iteratively(ws, residual(ws)[0], solved)
    adjoint(ws, solved, ws.direction[0])
    return step_along(ws, ws.direction, ws.step + ws.step_share * shortfall)
