"""Seeded problems whose columns come in groups."""

import numpy as np
from numpy.linalg import norm

from .problems import gaussian

PURSUITS = ("omp", "ols", "htp", "sp", "stp")
GROUPED = (*PURSUITS, "recover", "best_subset")
EVEN, UNEVEN = (4,) * 24, (1, 2, 3, 6) * 8


def grouped_problem(
    sizes=UNEVEN, k=3, m=80, *, n_included=2, dtype=np.float64, noise=0.0, positive=False, seed=0
):
    """Return A, x, y and the options. Groups are scattered, and their columns are correlated."""
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    A = gaussian(rng, (m, len(labels)), dtype) + gaussian(rng, (m, len(sizes)), dtype)[:, labels]
    include = sorted(rng.choice(len(labels), n_included, replace=False))
    A += 0.5 * A[:, include].sum(axis=1, keepdims=True)
    A /= norm(A, axis=0)
    free = np.unique(np.delete(labels, include))
    x = gaussian(rng, len(labels), dtype)
    x += x / abs(x)
    x = (abs(x) if positive else x) * np.isin(labels, rng.choice(free, k, replace=False))
    x[include] = -2
    y = A @ x + noise * gaussian(rng, m, dtype)
    return A, x, y, {"groups": labels, "include": include}


def dummy_coded(seed, m=150, n_levels=(3, 7, 2, 5, 4, 6, 3, 2)):
    """Return an intercept and a full set of dummies for each factor, with their labels."""
    rng = np.random.default_rng(seed)
    blocks = [np.eye(count)[rng.integers(count, size=m)] for count in n_levels]
    labels = ["intercept", *(f"factor {i}" for i, n in enumerate(n_levels) for _ in range(n))]
    return np.column_stack([np.ones(m), *blocks]), np.array(labels), rng


def chosen_groups(result, groups, include=()):
    return set(np.asarray(groups)[np.setdiff1d(result.support, include)].tolist())
