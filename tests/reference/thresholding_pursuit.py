"""Hard thresholding pursuit and its variants."""

from numpy.linalg import norm

from .verbs import (
    gradient,
    newton_direction,
    prune,
    prune_and_step,
    residual_norm,
    start,
    threshold,
)


def htp(A, y, k, step=1, x0=None):
    x = start(A, y, x0)
    while True:
        x = prune(A, y, x + step * gradient(A, y, x), k)
        yield x


def chtp(A, y, k, n_candidates=None, step=1, x0=None):
    x = start(A, y, x0)
    while True:
        u = prune(A, y, x + step * gradient(A, y, x), n_candidates or min(round(1.1 * k), len(A)))
        x = prune(A, y, u, k)
        yield x


def rhtp(A, y, k, step=0.3, weight=0.3, q=1, smoothing=0.42, penalty_gradient=None, x0=None):
    x = start(A, y, x0)
    while True:
        if penalty_gradient is None:
            slope = q * x * (abs(x) ** 2 + smoothing**2) ** (q / 2 - 1)
        else:
            slope = penalty_gradient(x)
        x = prune(A, y, x + step * gradient(A, y, x) - weight * slope, k)
        yield x


def cghtp(A, y, k, x0=None):
    """The form that the library documents, as the printed one divides zero by zero."""
    x = start(A, y, x0)
    while True:
        g = gradient(A, y, x)
        step = 5 * (norm(threshold(g, k)) / norm(A @ threshold(g, k))) ** 2
        for halvings in range(6):
            trial = prune(A, y, x + step / 2**halvings * g, k)
            if residual_norm(A, y, trial) < residual_norm(A, y, x):
                x = trial
                break
        yield x


def nshtp(A, y, k, step, damping, x0=None):
    x = start(A, y, x0)
    while True:
        x = prune(A, y, x + step * newton_direction(A, y, x, damping), k)
        yield x


def htp_v2(A, y, k, step, alpha=1, first_step=1, x0=None):
    x = start(A, y, x0)
    while True:
        u = prune(A, y, x + first_step * gradient(A, y, x), min((alpha + 1) * k, len(A)))
        x = prune_and_step(A, y, u, k, step)
        yield x
