"""Methods that merge the support with new columns, then prune."""

import math

from .verbs import gradient, merged_fit, prune, prune_and_step, start, threshold


def sp(A, y, k, x0=None):
    x = start(A, y, x0)
    while True:
        x = prune(A, y, merged_fit(A, y, x, k), k)
        yield x


def stp(A, y, k, step=2.5, gamma=None, x0=None):
    x = start(A, y, x0)
    m = len(A)
    n_entering = k if gamma is None or k <= gamma * m else math.ceil(2 * gamma * m) - k
    while True:
        x = prune_and_step(A, y, merged_fit(A, y, x, n_entering), k, step)
        yield x


def cosamp(A, y, k, alpha=2, x0=None):
    x = start(A, y, x0)
    while True:
        x = threshold(merged_fit(A, y, x, alpha * k, x_is_a_fit=False), k)
        yield x


def cosamp_v2(A, y, k, step, alpha=2, x0=None):
    x = start(A, y, x0)
    while True:
        u = next(cosamp(A, y, k, alpha, x))
        x = threshold(u + step * gradient(A, y, u), k)
        yield x
