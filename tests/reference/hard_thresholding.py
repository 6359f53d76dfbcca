"""Methods that threshold a step and solve no least-squares problem."""

import numpy as np
from numpy.linalg import norm

from .verbs import gradient, newton_direction, restrict, start, threshold, top


def iht(A, y, k, step, x0=None):
    x = start(A, y, x0)
    while True:
        x = threshold(x + step * gradient(A, y, x), k)
        yield x


def niht(A, y, k, x0=None):
    x = start(A, y, x0)
    support = top(x if x.any() else gradient(A, y, x), k)
    while True:
        g = gradient(A, y, x)
        step = (norm(g[support]) / norm(A @ restrict(g, support))) ** 2
        while True:
            trial = threshold(x + step * g, k)
            safe_step = 0.99 * (norm(trial - x) / norm(A @ (trial - x))) ** 2
            if np.array_equal(np.flatnonzero(trial), support) or step <= safe_step:
                break
            step /= 2
        x, support = trial, np.flatnonzero(trial)
        yield x


def cgiht(A, y, k, x0=None):
    x = start(A, y, x0)
    direction = np.zeros_like(x)
    previous, support = (), top(x if x.any() else gradient(A, y, x), k)
    while True:
        g = gradient(A, y, x)
        weight = 0
        if np.array_equal(support, previous):
            image = A @ restrict(direction, support)
            weight = -np.vdot(image, A @ restrict(g, support)) / np.vdot(image, image)
        direction = g + weight * direction
        step = (norm(g[support]) / norm(A @ restrict(direction, support))) ** 2
        x = threshold(x + step * direction, k)
        previous, support = support, np.flatnonzero(x)
        yield x


def nsiht(A, y, k, step, damping, x0=None):
    x = start(A, y, x0)
    while True:
        x = threshold(x + step * newton_direction(A, y, x, damping), k)
        yield x
