"""Methods whose support grows."""

import numpy as np

from .verbs import least_squares, merged_fit, prune, prune_and_step, residual_norm, start


def omp(A, y, k):
    x = start(A, y)
    while True:
        if np.count_nonzero(x) < k:
            x = merged_fit(A, y, x, 1)
        yield x


def ols(A, y, k):
    x = start(A, y)
    while True:
        support = np.flatnonzero(x)
        if len(support) < k:
            x = least_squares(A, y, np.append(support, np.argmax(gains(A, y - A @ x, support))))
        yield x


def gains(A, residual, support, signed=False):
    """The norm of what each column would take from the residual; zero for a dependent one."""
    Q = np.linalg.qr(A[:, support])[0]
    outside = A - Q @ (Q.conj().T @ A)
    distance = np.linalg.norm(outside, axis=0)
    distance[distance <= 1e-10 * np.linalg.norm(A, axis=0)] = np.inf
    slopes = outside.conj().T @ residual.reshape(len(A), -1)
    return (slopes[:, 0] if signed else np.linalg.norm(slopes, axis=1)) / distance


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
