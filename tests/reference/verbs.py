"""The operations that the papers write their recurrences in. Supports are sorted index arrays."""

import numpy as np


def start(A, y, x0=None):
    dtype = np.result_type(A, y)
    return np.zeros(A.shape[1], dtype) if x0 is None else np.array(x0, dtype)


def residual_norm(A, y, x):
    return np.linalg.norm(y - A @ x)


def gradient(A, y, x):
    return A.conj().T @ (y - A @ x)


def newton_direction(A, y, x, damping):
    return np.linalg.solve(A.conj().T @ A + damping * np.eye(A.shape[1]), gradient(A, y, x))


def top(v, count, outside=()):
    """The `count` entries of largest magnitude that are not in `outside`; low indices win ties."""
    order = np.argsort(-abs(v), kind="stable")
    return np.sort(order[~np.isin(order, outside)][:count])


def restrict(v, support):
    kept = np.zeros_like(v)
    kept[support] = v[support]
    return kept


def threshold(v, count):
    return restrict(v, top(v, count))


def least_squares(A, y, support):
    x = start(A, y)
    x[support] = np.linalg.lstsq(A[:, support], y, rcond=None)[0]
    return x


def merged_fit(A, y, x, count, *, x_is_a_fit=True):
    """Least squares on the support of x and the `count` best columns, at most m in all."""
    support = np.flatnonzero(x)
    count = min(count, len(A) - len(support))
    # The gradient of a least-squares fit is zero on its support, apart from rounding.
    entering = top(gradient(A, y, x), count, outside=support if x_is_a_fit else ())
    return least_squares(A, y, np.union1d(support, entering))


def prune(A, y, u, count):
    """Refit on the largest entries of u."""
    return least_squares(A, y, top(u, count))


def prune_and_step(A, y, u, count, step):
    """Keep the largest entries of u, take a gradient step, and refit on the largest again."""
    u = threshold(u, count)
    return prune(A, y, u + step * gradient(A, y, u), count)
