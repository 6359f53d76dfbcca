"""Gaussian posteriors from products alone, in O(m + n) memory."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._arguments.layout import Layout
from .._arguments.matrices import Operator, SensingMatrix
from .._arguments.settings import Settings
from .._jit.annotations import Array, Precision
from .._kernels.drivers.solves import measure_matrix
from .._kernels.posterior.iterative import fit_ridge, predict
from .._runtime.allocation import build_workspace
from .._runtime.callbacks import Callbacks
from .contexts import band_means, energy_of
from .products import InBasis

# Noise this far below what the unknown part of x adds to each measurement changes nothing, except
# that conjugate gradients slow down.
_IMMATERIAL_NOISE = 0.01
_TOLERANCE = 0.02


class Rehearsal(NamedTuple):
    """How the linear estimate fares on a signal and noise that are drawn from the model."""

    found: Array
    missed: Array  # the energy of the error, by coefficient
    misfit: float
    interference: float  # the variance that the error adds to a measurement

    def likelier_noise(self, noise: float, misfit: float, given: float | None) -> float:
        """Return the noise at which the real misfit would match this one, unless it is given."""
        likelier = noise * misfit / (self.misfit + 1e-300) if given is None else given
        return max(likelier, _IMMATERIAL_NOISE * self.interference)


class System:
    """B = A·basis·diag(scale), whose columns have a mean squared norm of 1, and solves with it."""

    def __init__(
        self,
        matrix: SensingMatrix,
        basis: Any,
        layout: Layout,
        settings: Settings,
        dtype: Precision,
    ) -> None:
        self.m, self.n = matrix.shape
        self.dtype, self.operator = dtype, InBasis(matrix, basis, layout, dtype)
        is_plain = basis is None and not isinstance(matrix, Operator)
        self.matrix = matrix if is_plain else Operator(self.operator)
        settings = replace(settings, shape=matrix.shape)
        ws = self._ws = build_workspace(self.matrix, settings, dtype)
        self._callbacks = Callbacks(ws, self.matrix, settings)
        self._generator = np.random.default_rng(0)
        ws.signals.y, ws.iterate.support[: self.n], ws.iterate.size = (
            ws.signals.y_block,
            range(self.n),
            self.n,
        )
        ws.cg.allocate("ridge", self.n)
        self.norms = self._column_norms(layout)
        is_told = basis is not None or not layout.is_blank
        peak = self.norms.max() or 1.0
        typical = peak * np.sqrt(np.mean((self.norms / peak) ** 2))
        has_norms = is_plain or settings.column_norms is not None  # and not just estimates
        units = self.norms if has_norms and not is_told else np.full(self.n, typical)
        self.scale = np.divide(1, units, out=np.zeros(self.n), where=units > 0)
        ws.matrix.column_scale[:], ws.matrix.column_norm[:] = self.scale, self.norms * self.scale
        self.energies = energy_of(ws.matrix.column_norm)
        self.least_noise = (10 * float(np.finfo(dtype).eps)) ** 2

    def _column_norms(self, layout: Layout) -> Array:
        if layout.period > 1 and layout.bands is not None:
            # Each shift of the basis has other columns, but the same bands.
            images = np.abs([self.operator.rmatvec(self.draw(self.m)) for _ in range(2)])
            peak = float(images.max()) or 1.0
            return peak * np.sqrt(band_means(energy_of(images / peak).mean(axis=0), layout.bands))
        measure_matrix.entry(self.dtype)(self._ws)
        B = self._ws.matrix
        return np.divide(
            B.column_norm,
            B.column_scale,
            out=np.zeros(self.n),
            where=B.column_scale > 0,
            dtype=float,
        )

    def draw(self, length: int) -> Array:
        """Return random signs, or phases. They are the same in every solve."""
        signs = self._generator.integers(2, size=(2, length)) * 2.0 - 1
        draws = (signs[0] + 1j * signs[1]) / np.sqrt(2) if self.dtype.kind == "c" else signs[0]
        return draws.astype(self.dtype)

    def hold_out(self, count: int) -> Array:
        """Hide this many rows from what follows, in place of any before, and return them."""
        rows, B = self._generator.permutation(self.m)[:count], self._ws.matrix
        B.row_weight[:], B.weighted = 1, count > 0
        B.row_weight[rows] = 0
        return rows

    def predict(self, x: Array) -> Array:
        """Return Bx, on all the rows."""
        B, out = self._ws.matrix, np.empty(self.m, self.dtype)
        was_weighted, B.weighted = B.weighted, False
        predict.entry(self.dtype)(self._ws, np.ascontiguousarray(x, self.dtype), out)
        B.weighted = was_weighted
        return out

    def back_project(self, y: Array) -> Array:
        """Return the multiple of Bᴴy, over the squared column norms, that fits y best."""
        x = np.zeros(self.n, self.dtype)
        self.fit(y, x, np.full(self.n, 1e-6), 1)
        return x

    def fit(self, y: Array, x: Array, ridge: Array, n_steps: int) -> float:
        """Move x toward the minimum of ‖y − Bx‖² + Σ ridgeⱼ|xⱼ|², and return ‖y − Bx‖²."""
        ws = self._ws
        ws.cg.ridge[:], ws.cg.most_steps = np.minimum(ridge, 1e12), n_steps
        seen = (y * ws.matrix.row_weight).astype(self.dtype, copy=False)
        return fit_ridge.entry(self.dtype)(ws, seen, x, _TOLERANCE)

    def rehearse(
        self, truth: Array, errors: Array, start: Array, ridge: Array, n_steps: int
    ) -> Rehearsal:
        """Estimate a known `truth` from its measurements, with these errors."""
        found = start.astype(self.dtype)
        misfit = self.fit(self.predict(truth) + errors, found, ridge, n_steps)
        missed = energy_of(truth - found)
        return Rehearsal(found, missed, misfit, float(missed @ self.energies) / self.m)
