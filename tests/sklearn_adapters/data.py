"""Regression problems, and a comparison that includes types and shapes."""

import numpy as np
from numpy.testing import assert_allclose
from sklearn.datasets import load_diabetes


def regression(m=60, n=90, n_targets=None, *, dtype=np.float64, noise=0.1, seed=0):
    """Return X with unequal norms and nonzero means, y, and y's coefficients, 5 for each target."""
    rng = np.random.default_rng(seed)
    X = (rng.standard_normal((m, n)) + 0.2) * rng.uniform(0.5, 2, n)
    coef = np.zeros((n_targets or 1, n))
    for row in coef:
        row[rng.choice(n, 5, replace=False)] = rng.choice([-1, 1], 5) * rng.uniform(1, 2, 5)
    coef = coef if n_targets else coef[0]
    y = X @ coef.T
    return X.astype(dtype), (y + noise * rng.standard_normal(y.shape)).astype(dtype), coef


DATASETS = {
    "wide": regression()[:2],
    "tall": regression(120, 30, seed=1)[:2],
    "column": regression(n_targets=1, seed=2)[:2],
    "targets": regression(n_targets=20, seed=3)[:2],
    "single": regression(dtype=np.float32, seed=4)[:2],
    "single tall targets": regression(120, 30, 3, dtype=np.float32, seed=5)[:2],
    "diabetes": load_diabetes(return_X_y=True),
}


def assert_same(ours, theirs, X):
    assert type(ours) is type(theirs)
    if theirs is not None:
        accuracy = 1e-4 if X.dtype == np.float32 else 1e-9
        assert_allclose(ours, theirs, rtol=accuracy, atol=accuracy)
        assert np.shape(ours) == np.shape(theirs)
        assert np.asarray(ours).dtype == np.asarray(theirs).dtype
