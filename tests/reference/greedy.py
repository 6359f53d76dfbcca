"""Methods whose support grows."""

import numpy as np

from .verbs import merged_fit, prune, prune_and_step, residual_norm, start


def omp(A, y, k):
    x = start(A, y)
    while True:
        if np.count_nonzero(x) < k:
            x = merged_fit(A, y, x, 1)
        yield x


def samp(A, y, k, increment=2):
    return _staged(A, y, k, increment, lambda u, size: prune(A, y, u, size))


def samp_v2(A, y, k, step, increment=2):
    return _staged(A, y, k, increment, lambda u, size: prune_and_step(A, y, u, size, step))


def fbp(A, y, k, n_forward=20, n_backward=18):
    return _forward_backward(A, y, k, n_forward, n_backward, lambda u, size: prune(A, y, u, size))


def fbp_v2(A, y, k, step, n_forward=20, n_backward=18):
    return _forward_backward(
        A, y, k, n_forward, n_backward, lambda u, size: prune_and_step(A, y, u, size, step)
    )


def _staged(A, y, k, increment, shrink):
    x = start(A, y)
    size = min(increment, k)
    while True:
        trial = shrink(merged_fit(A, y, x, size), size)
        if residual_norm(A, y, trial) < residual_norm(A, y, x):
            x = trial
        elif size < k:
            size = min(size + increment, k)
            continue
        yield x


def _forward_backward(A, y, k, n_forward, n_backward, shrink):
    x = start(A, y)
    while True:
        size = min(np.count_nonzero(x) + n_forward - n_backward, k)
        x = shrink(merged_fit(A, y, x, n_forward), size)
        yield x
