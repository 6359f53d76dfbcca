"""The recurrences on whole groups, literally, and the search of every choice of groups."""

import itertools

import numpy as np
from numpy.linalg import lstsq, norm, svd
from scipy.optimize import nnls


def members(labels, include=()):
    """The columns of each group, in the order of their first columns."""
    groups = {}
    for column, label in enumerate(labels):
        if column not in include:
            groups.setdefault(label, []).append(column)
    return list(groups.values())


def basis(columns):
    """An orthonormal basis of the span of columns whose norms were about 1."""
    vectors, values, _ = svd(columns, full_matrices=False)
    return vectors[:, values > 1e-9]


def outside(columns, vectors):
    Q = basis(columns)
    return vectors - Q @ (Q.conj().T @ vectors)


def fit(A, y, include, columns, positive=False):
    x = np.zeros((A.shape[1], *y.shape[1:]), np.result_type(A, y))
    include, columns = list(include), list(columns)
    if positive and columns:
        x[columns] = nnls(outside(A[:, include], A[:, columns]), y)[0]
        x[include] = lstsq(A[:, include], y - A @ x, rcond=None)[0]
    else:
        x[include + columns] = lstsq(A[:, include + columns], y, rcond=1e-10)[0]
    return x


def best_groups(A, y, k, labels, include=(), positive=False):
    """The fit of least residual among those on k groups."""
    fits = (
        fit(A, y, include, itertools.chain(*choice), positive)
        for choice in itertools.combinations(members(labels, include), k)
    )
    return min(fits, key=lambda x: norm(y - A @ x))


def iterates(method, A, y, k, labels, include=(), *, positive=False, normalize=True):
    """Yield the iterates, for an A whose columns have norms near 1."""
    groups, include = members(labels, include), list(include)
    parts = y.size // len(y) * (1 + np.iscomplexobj(A))

    def active(x):
        return [i for i, group in enumerate(groups) if x[group].any()]

    def fit_on(chosen):
        return fit(A, y, include, [j for i in sorted(chosen) for j in groups[i]], positive)

    def top(x, x_weight, step, count, leave_out=(), beyond=include):
        r, scores = outside(A[:, include], y - A @ x), np.zeros(len(groups))
        noise = (step or 1) * norm(r) / np.sqrt(len(A) - np.count_nonzero(x) / x[0].size)
        for i, group in enumerate(groups):
            block = outside(A[:, beyond], A[:, group])
            target, Q = x_weight * block @ x[group] + step * r, basis(block)
            if not normalize and method != "ols":
                values = x_weight * x[group] + step * block.conj().T @ r
                scores[i] = norm(values.clip(0) if positive else values)
            elif Q.size:
                scores[i] = norm(
                    block @ nnls(block, target)[0] if positive else Q.conj().T @ target
                )
            if scores[i] < 1e-9 or i in leave_out:
                scores[i] = -np.inf
            elif normalize:
                scores[i] -= noise * np.sqrt((Q.shape[1] - 0.5 / parts) / (1 + positive))
        return [i for i in np.argsort(-scores, kind="stable")[:count] if scores[i] > -np.inf]

    def expand(x, count, beyond=include):
        return fit_on(active(x) + top(x, 0, 1, count, active(x), beyond))

    def threshold(x):
        kept, chosen = np.zeros_like(x), top(x, 1, 0, k)
        for i in chosen:
            kept[groups[i]] = x[groups[i]]
        kept[include] = lstsq(A[:, include], y - A @ kept, rcond=None)[0]
        return kept

    advance = {
        "omp": lambda x: expand(x, 1),
        "ols": lambda x: expand(x, 1, np.flatnonzero(x.reshape(len(x), -1)[:, 0])),
        "htp": lambda x: fit_on(top(x, 1, 1, k)),
        "sp": lambda x: fit_on(top(expand(x, k), 1, 0, k)),
        "stp": lambda x: fit_on(top(threshold(expand(x, k)), 1, 2.5, k)),
    }[method]
    x = fit_on([])
    while True:
        yield (x := advance(x))
