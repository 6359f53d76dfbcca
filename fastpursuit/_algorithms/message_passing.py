"""Vector approximate message passing (VAMP), finished by least squares."""

from .._jit.compiler import inline, kernel
from .._jit.lanes import squared
from .._jit.struct import call_python, has
from .._kernels.fit.projection import project
from .._kernels.matrix.scaled import OPERATOR
from .._kernels.primitives.vectors import add_multiple, clear
from .._kernels.run.best import remember_best, restore_best
from .._kernels.run.status import FIXED_POINT, STALLED
from .._kernels.run.stopping import must_stop, residual_norm, running
from .._kernels.select.selection import top
from .._kernels.select.structure import most_chosen, n_choices, n_fittable, norm_to_explain
from .._kernels.stages.linear_estimate import (
    Messages,
    estimate_linearly,
    has_orthonormal_rows,
    row_energies,
)
from .._kernels.stages.prior import MIXED, Prior, denoise, guess_prior, learn_prior, spike_share
from .._kernels.stages.whitening import Whitening, can_whiten, run_whitened
from .._kernels.workspace import MethodState, Workspace
from .iterative_thresholding import threshold
from .subspace import sp_step

DAMPING = 0.7  # the share of each new message that is taken
FIRST_NOISE = 1e-3  # as a share of the measurements' power
SETTLED = 1e-6  # the squared relative move of the posterior mean that ends the passing
# Under a fixed prior, variances are understated by this factor. The passing then keeps trying
# supports, where true variances would let it rest at a vague answer.
_BOLDNESS = 0.78
_MOST_ROUNDS = 300


class MessagePassing(MethodState):
    """The parts of VAMP, which a workspace shares with the inner one of its whitened rows."""

    prior: Prior
    messages: Messages
    whitening: Whitening

    def reserve(self, ws: Workspace, memory_budget: int) -> None:
        """Allocate the parts."""
        self.prior, self.messages = Prior(ws.dtype, ws.n, ws.positive), Messages(ws.matrix)
        self.whitening = Whitening(ws, memory_budget)
        if ws.structure:
            self.prior.structure = ws.structure


@inline
def n_spare(ws: Workspace, n_rows: int, size: int) -> int:
    """Return how many more columns a fit on `size` can take and stay well determined."""
    return min(size, max(1, 3 * (n_fittable(ws, n_rows) - size) // 5))


@kernel
def _finish(ws: Workspace, size: int) -> None:
    """Fit on the likeliest columns: first a generous set, pruned, and then just `size` of them."""
    ending, mean = ws.progress.status, ws.iterate.trial
    project(ws, top(ws, mean, min(size + n_spare(ws, ws.matrix.n_observed, size), most_chosen(ws))))
    project(ws, top(ws, ws.iterate.x, size))
    running(ws)
    if not must_stop(ws):
        project(ws, top(ws, mean, size))
        running(ws)
    if not must_stop(ws):
        ws.progress.status = ending


@kernel
def pass_messages(
    ws: Workspace, passing: MessagePassing, size: int, shape: int, leniency: int
) -> None:
    """Alternate a linear estimate with denoising. The iterates are H(posterior mean, size).

    The rows of B must be orthogonal. A prior of mixed `shape` is learned, and the others are held.
    It takes `leniency` idle rounds to use up one of `patience`.
    """
    B, signals, progress = ws.matrix, ws.signals, ws.progress
    prior, messages, y = passing.prior, passing.messages, signals.y[0]
    n, message, noisy, mean = ws.n, messages.guess, messages.noisy, ws.iterate.trial
    clear(message, n)
    clear(mean[0], n)
    if has(ws.structure):
        for j in ws.structure.included:
            message[j] = ws.iterate.x[0, j]
    energy, row_unit = row_energies(B)
    power = error = squared(norm_to_explain(ws)) / energy
    noise = FIRST_NOISE * squared(norm_to_explain(ws)) / B.n_observed
    guess_prior(prior, min(size / n_choices(ws), 0.9), power, shape)
    ending = STALLED
    for count in range(_MOST_ROUNDS):
        variance, noise = estimate_linearly(B, messages, y, row_unit, error, noise)
        if not 0 < variance < 1e12 * power:
            break
        variance *= 1.0 if shape == MIXED else _BOLDNESS
        spread, move = denoise(prior, noisy, variance, mean[0])
        if shape == MIXED:
            learn_prior(prior)
        # The message back is what the prior added, with the estimate's own share taken out.
        share = min(max(spread / variance, 1e-6), 0.99)
        taken = DAMPING if count else 1.0
        add_multiple(mean[0], -share, noisy, noisy, n)
        add_multiple(message, -taken, message, message, n)
        add_multiple(message, taken / (1 - share), noisy, message, n)
        error += taken * (variance * share / (1 - share) - error)
        if ws.rules.chooses_size:
            expected = round(n_choices(ws) * (1 - spike_share(prior)))
            size = max(1, min(expected, ws.k, 7 * n_fittable(ws, B.n_observed) // 10))
        threshold(ws, mean, size)
        progress.n_idle -= count % leniency > 0
        if not running(ws):
            ending = progress.status
            break
        if move < SETTLED:
            ending = FIXED_POINT
            break
    if not must_stop(ws):
        progress.status = ending
        _finish(ws, size)


@kernel
def _pass_and_pursue(ws: Workspace, passing: MessagePassing) -> None:
    """Pass messages, then pick up the coefficients that were small enough to pass for noise."""
    pass_messages(ws, passing, ws.k, MIXED, 1)
    ending, last_norm = ws.progress.status, 1e300
    while not must_stop(ws) and residual_norm(ws) < last_norm / 2:
        last_norm = ws.iterate.residual_norm
        sp_step(ws, n_spare(ws, ws.matrix.n_observed, ws.k), ws.k)
        running(ws)
    if not must_stop(ws):
        ws.progress.status = ending


@kernel
def whitened_vamp(ws: Workspace, passing: MessagePassing) -> None:
    """Pass messages, on the workspace whose rows are whitened."""
    if running(ws):
        _pass_and_pursue(ws, passing)


@kernel
def passes_directly(ws: Workspace, passing: MessagePassing) -> bool:
    """Return whether messages can pass on B itself, where a rotated copy is costly or too large."""
    may_skip_rotation = ws.matrix.kind == OPERATOR and not has(passing.whitening.inner)
    if may_skip_rotation or not can_whiten(ws, passing.whitening):
        return has_orthonormal_rows(ws.matrix, passing.messages)
    return False


@kernel
def vamp(ws: Workspace, passing: MessagePassing) -> None:
    """Pass messages on orthogonal rows, and end on a least-squares fit whatever stops the run."""
    best = ws.best
    if not running(ws):
        return
    if passes_directly(ws, passing):
        _pass_and_pursue(ws, passing)
    elif can_whiten(ws, passing.whitening):
        run_whitened(ws, passing.whitening)
    else:
        call_python(ws.callbacks, "reject_whitening")
    if not best.projected:
        restore_best(ws)
        project(ws, best.support[: best.size])
        residual_norm(ws)
        remember_best(ws)
        best.iteration = 0
