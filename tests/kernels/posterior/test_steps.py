"""The steps of `estimate`, against their formulas."""

import itertools

import numpy as np
import pytest

from fastpursuit._arguments.layout import Layout
from fastpursuit._estimation.contexts import Window
from fastpursuit._kernels.posterior.belief import Belief
from fastpursuit._kernels.posterior.factored import Covariance, infer_exactly
from fastpursuit._kernels.posterior.mixture import Mixture, denoise_and_learn


def gaussian(rng, shape, dtype):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if dtype is complex else 0)


@pytest.mark.parametrize("dtype", [float, complex])
def test_a_cavity_is_what_the_other_sites_say_of_a_coefficient(dtype):
    rng = np.random.default_rng(0)
    B, y, variance = gaussian(rng, (7, 12), dtype), gaussian(rng, 7, dtype), rng.uniform(1, 9, 12)
    belief = Belief(variance, 0.3, dtype)
    belief.site_mean[:] = mean = gaussian(rng, 12, dtype)
    infer_exactly(Covariance(B.T.copy()), belief, y)
    precision = B.conj().T @ B / 0.3 + np.diag(1 / variance)
    x = np.linalg.solve(precision, B.conj().T @ y / 0.3 + mean / variance)
    np.testing.assert_allclose(belief.x, x, rtol=1e-9)
    for j, others in enumerate(~np.eye(12, dtype=bool)):
        K = (B * variance * others) @ B.conj().T + 0.3 * np.eye(7)
        weights = np.linalg.solve(K, B[:, j]).conj()
        assert belief.cavity_variance[j] == pytest.approx(1 / (weights @ B[:, j]))
        unexplained = y - B @ (mean * others)
        assert belief.cavity[j] == pytest.approx(weights @ unexplained / (weights @ B[:, j]))


@pytest.mark.parametrize("dtype", [float, complex])
def test_the_denoiser_gives_the_posterior_mean_and_the_weights_of_em(dtype):
    rng, bands = np.random.default_rng(0), np.arange(40) % 2
    belief, prior = Belief(np.ones(40), 1.0, dtype), Mixture(np.dtype(dtype), bands, 1, 1e4)
    belief.cavity[:] = seen = gaussian(rng, 40, dtype) * np.geomspace(0.01, 50, 40)
    belief.cavity_variance[:], prior.contexts[:] = 0.2, rng.uniform(0, 5, 40)
    denoise_and_learn(prior, belief)
    variances = np.tile(prior.multiples, (40, 1))
    variances[:, -8:] *= prior.contexts[:, None]
    spread = variances + 0.2
    density = (np.exp(-(abs(seen[:, None]) ** 2) / spread) / spread) ** (
        1 if dtype is complex else 0.5
    )
    odds = prior.first_weights * density
    odds /= odds.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(belief.denoised, (odds * variances / spread).sum(1) * seen, 1e-6)
    counts = odds[bands == 1].sum(axis=0) + prior.first_weights
    np.testing.assert_allclose(prior.weights.reshape(2, -1)[1], counts / 21, 1e-6)


@pytest.mark.parametrize("sides", [(11,), (4, 5), (2, 1, 6)])
def test_a_window_averages_the_neighbours_in_a_band(sides):
    points = np.array(list(itertools.product(*map(range, sides))))
    bands, values = (
        (points[:, -1] > 2).astype(np.int64),
        np.random.default_rng(0).random(len(points)),
    )
    weights = np.maximum(1 - ((points[:, None] - points) / 3) ** 2, 0).prod(axis=2)
    weights *= bands[:, None] == bands
    window = Window(Layout(bands, sides), 2)
    np.testing.assert_allclose(window.mean(values), weights @ values / weights.sum(axis=1))
    np.fill_diagonal(weights, 0)
    np.testing.assert_allclose(
        window.mean_of_others(values), weights @ values / weights.sum(axis=1)
    )
