"""The core recurrences, literally, under x ≥ 0 or with one support for all columns of y."""

import numpy as np
from numpy.linalg import lstsq, norm
from scipy.optimize import nnls

from .greedy import gains
from .verbs import gradient, restrict


class Positive:
    """Ranks by signed value, and fits by non-negative least squares."""

    score = staticmethod(lambda values: values)
    fit = staticmethod(lambda columns, y: nnls(columns, y)[0])


class Joint:
    """Ranks by row norm, and fits every signal on the same columns."""

    score = staticmethod(lambda values: norm(values, axis=1))
    fit = staticmethod(lambda columns, y: lstsq(columns, y, rcond=None)[0])


def iterates(method, structure, A, y, k):
    zero = np.zeros((A.shape[1], *y.shape[1:]), np.result_type(A, y))

    def top(values, count):
        scores = structure.score(values)
        best = np.argsort(-scores, kind="stable")[:count]
        return best[scores[best] > 0]

    def fit(support):
        x = zero.copy()
        x[support] = structure.fit(A[:, support], y)
        return x

    def expand(x, count):
        support, g = top(x, len(x)), gradient(A, y, x)
        g[support] = 0
        return fit(np.union1d(support, top(g, count)))

    def add_best(x):
        support = top(x, len(x))
        scores = gains(A, y - A @ x, support, signed=structure is Positive)
        return fit(np.append(support, scores.argmax())) if scores.max() > 0 else x

    def pursue(x, step, count):
        return fit(top(x + step * gradient(A, y, x), count))

    def threshold(x):
        return restrict(x, top(x, k))

    advance = {
        "omp": lambda x: expand(x, 1),
        "ols": add_best,
        "htp": lambda x: pursue(x, 1, k),
        "chtp": lambda x: fit(top(pursue(x, 1, round(1.1 * k)), k)),
        "sp": lambda x: fit(top(expand(x, k), k)),
        "stp": lambda x: pursue(threshold(expand(x, k)), 2.5, k),
    }[method]
    x = zero
    while True:
        yield (x := advance(x))
