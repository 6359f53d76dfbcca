"""VAMP with a learned prior, on A as given: no rotation, and the textbook's precisions."""

import numpy as np
from numpy.linalg import inv, norm, pinv
from scipy.special import softmax

from .verbs import threshold


def _linear_step(A, y, message, error, noise):
    """Learn both variances from the residual, then give the extrinsic LMMSE estimate."""
    outer, identity, residual = A @ A.conj().T, np.eye(len(A)), y - A @ message
    for _ in range(2):
        precision = inv(error * outer + noise * identity)
        weighted = precision @ residual
        error *= norm(A.conj().T @ weighted) ** 2 / np.trace(precision @ outer).real
        noise *= norm(weighted) ** 2 / np.trace(precision).real
    covariance = inv(A.conj().T @ A / noise + np.eye(len(message)) / error)
    estimate = covariance @ (A.conj().T @ y / noise + message / error)
    total_precision = 1 / covariance.diagonal().real.mean()
    variance = 1 / (total_precision - 1 / error)
    return variance * (total_precision * estimate - message / error), variance, noise


def _posterior(noisy, variance, weights, means, variances):
    """Each component's responsibility, first moment and second moment, for every entry."""
    parts, spread = 1 if np.iscomplexobj(noisy) else 0.5, variances + variance
    offsets = noisy[:, None] - means
    shares = softmax(np.log(weights) - parts * (np.log(spread) + abs(offsets) ** 2 / spread), 1)
    first = means + variances / spread * offsets
    return shares, first, abs(first) ** 2 + variances * variance / spread


def _maximise(shares, first, second):
    """The prior that fits the posterior best, among those that are symmetric about zero."""
    mirror = [0, 2, 1, 3]
    counts, sums, squares = ((shares * moment).sum(0) for moment in (1, first.real, second))
    counts = counts + counts[mirror]
    means = (sums - sums[mirror]) / counts
    return counts / counts.sum(), means, (squares + squares[mirror]) / counts - means**2


def vamp(A, y, k, damping=0.7):
    """Yield the k largest entries of the posterior mean, for A of full row rank."""
    m, n = A.shape
    error = norm(pinv(A) @ y) ** 2 / m
    noise, energy = 1e-3 * error * norm(A) ** 2 / m, error * n / k
    weights = np.array([n - k, k / 3, k / 3, k / 3]) / n
    prior = weights, np.array([0, 1, -1, 0]) * energy**0.5, np.array([0, 0.2, 0.2, 0.6]) * energy
    message, taken = np.zeros(n, y.dtype), 1
    while True:
        noisy, variance, noise = _linear_step(A, y, message, error, noise)
        shares, first, second = _posterior(noisy, variance, *prior)
        mean = (shares * first).sum(1)
        yield threshold(mean, k)
        prior = _maximise(shares, first, second)
        total_precision = 1 / np.mean((shares * second).sum(1) - abs(mean) ** 2)
        new_error = 1 / (total_precision - 1 / variance)
        new_message = new_error * (total_precision * mean - noisy / variance)
        message, error = (
            message + taken * (new_message - message),
            error + taken * (new_error - error),
        )
        taken = damping
