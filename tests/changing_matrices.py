"""Runs of matrices that differ in all that a solve might remember, and their separate answers."""

import numpy as np

import fastpursuit as fp
from fastpursuit._arguments.methods import REGISTRY

from .problems import conditioned, gaussian, sparse_vector

M, N, K = 20, 40, 4
EVERY_METHOD = sorted({*fp.METHODS, *REGISTRY})  # with those that take no k


def unlike_matrices(dtype=np.float64, noise=0.01):
    """Return a stack and its signals. The true support is shared, so cached columns would serve."""
    rng = np.random.default_rng(0)
    A = gaussian(rng, (8, M, N), dtype)
    A[1] = conditioned(rng, N, M, 300, dtype).T  # hard, so that rows are whitened
    A[2] = conditioned(rng, N, M, 100, dtype).T  # and again, by another rotation
    A[3] *= np.geomspace(1e-2, 1e2, N).astype(dtype)
    A[4, :, 1::2] = 2 * A[4, :, ::2]
    A[5] += 3  # correlated columns
    A[6, :, ::7] = 0
    y = A @ sparse_vector(rng, N, K, dtype)
    return A, (y + noise * y.std(axis=1, keepdims=True) * gaussian(rng, y.shape, dtype))


def arguments_of(method):
    """Return the k and the options with which a method runs."""
    k = K if REGISTRY[method].takes_k and REGISTRY[method].algorithm else None
    return k, {"penalty": 0.05} if method == "lasso" else {}


def call(method, A, y, **options):
    k, needed = arguments_of(method)
    function = getattr(fp, "recover" if method == "auto" else method)
    return function(A, y, *[k] * (k is not None), **needed, **options)


def on_new_workspace(method, A, y, **options):
    """Solve as a one-shot call does, on a workspace that has seen no other matrix."""
    fp._routes.oneshot._idle_runners.clear()
    return call(method, A, y, **options)
