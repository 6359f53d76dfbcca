"""The residuals of subsets, by fitting each one."""

import itertools

import numpy as np
from scipy.optimize import nnls


def residual_on(A, y, columns, positive=False):
    B = A[:, list(columns)].astype(np.result_type(A, np.float64))
    B = B / np.maximum(np.linalg.norm(B, axis=0), 1e-300)
    if positive:
        return nnls(B, y)[1]
    return np.linalg.norm(y - B @ np.linalg.lstsq(B, y, rcond=1e-12)[0])


def least_residual(A, y, k, positive=False):
    subsets = itertools.combinations(range(A.shape[1]), k)
    return min(residual_on(A, y, subset, positive) for subset in subsets)


def least_after_one_exchange(A, y, support, positive=False):
    others = np.setdiff1d(range(A.shape[1]), support)
    return min(
        residual_on(A, y, [*np.delete(support, place), column], positive)
        for place in range(len(support))
        for column in others
    )
