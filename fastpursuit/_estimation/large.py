"""Problems too large to factor: messages from probes, or reweighting, as held-out rows decide."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .._arguments.layout import Layout
from .._arguments.matrices import Operator, SensingMatrix
from .._arguments.settings import Settings
from .._jit.annotations import Array, Precision
from .._kernels.posterior.belief import Belief
from .._kernels.run.status import Status
from .answer import Answer, Rounds, Signal
from .contexts import band_means, energy_of
from .propagation import MOST_ROUNDS, Propagation
from .reweighting import Reweighting
from .sparse_fits import detection_threshold, exact_answer, has_gap, sparse_answer
from .system import System

_HELD_OUT_SHARE, _MOST_HELD_OUT = 0.1, 500
# Where there are neighbours, reweighting nearly always wins, so messages get a short trial.
_SHORT_TRIAL, _REWEIGHTING_TRIAL = 8, 6
_SETTLING_ROUNDS, _AVERAGED_ROUNDS = 8, 10
_SIGNIFICANT = 2  # standard errors
_STEPS = 8
_LEAST_POOL = 128  # coefficients, over which one probe gives a variance to about a tenth
# Noise rises slowly from too low a start. With a row for each column it falls quickly.
_FIRST_NOISE, _FIRST_NOISE_IF_TALL = 0.01, 0.3
# On orthonormal rows, noise cannot be told from a haze of tiny coefficients. This favours noise.
_LEAN = 1.1
_LEAST_SHARE = 1e-6
_RUNAWAY = 1e6  # the squared misfit of the sites' means, over ‖y‖²


class _DivergedError(Exception):
    pass


def _pools(bands: Array) -> Array:
    """Merge each band that is too small for a probe to measure into those after it."""
    sizes = np.bincount(bands)
    labels, label, filled, left = np.empty(len(sizes), np.int64), 0, 0, len(bands)
    for band, size in enumerate(sizes):
        labels[band], filled, left = label, filled + size, left - size
        if filled >= _LEAST_POOL and left >= _LEAST_POOL:
            label, filled = label + 1, 0
    return labels[bands]


def _by_column_norm(system: System, layout: Layout) -> Layout:
    """Where no bands are known, make them of the columns whose norms share an octave."""
    if not layout.is_blank:
        return layout
    octaves = np.round(np.log2(system.energies + 1e-12) / 2)
    return replace(layout, bands=np.unique(octaves, return_inverse=True)[1].astype(np.int64))


class _ProbedMessages:
    """Message passing whose cavities' variances come from one rehearsal in each round."""

    def __init__(
        self, system: System, layout: Layout, signals: list[Signal], starts: list[Array]
    ) -> None:
        self._system, self._signals = system, signals
        layout = _by_column_norm(system, layout)
        self._pools = _pools(np.zeros(system.n, np.int64) if layout.bands is None else layout.bands)
        self._probe, self._errors = system.draw(system.n), system.draw(system.m)
        self._found = [np.zeros(system.n, system.dtype) for _ in signals]
        self.beliefs, noise = [], _FIRST_NOISE if system.m < system.n else _FIRST_NOISE_IF_TALL
        for start in starts:
            variance = band_means(energy_of(start) * system.energies, self._pools) + 1e-12
            variance *= system.m / (variance @ system.energies + 1e-300)
            self.beliefs.append(Belief(variance, noise, system.dtype))
        energies = [max(system.m, belief.energy.sum()) for belief in self.beliefs]
        self._propagation = Propagation(self._infer, self.beliefs, energies, layout, self._pools)

    def _infer(self, i: int) -> None:
        system, signal, belief = self._system, self._signals[i], self.beliefs[i]
        variance, ridge = belief.site_variance, belief.noise / belief.site_variance
        unexplained = signal.y - system.predict(belief.site_mean)
        if not energy_of(unexplained).mean() < _RUNAWAY:
            raise _DivergedError
        move = belief.x - belief.site_mean
        misfit = system.fit(unexplained, move, ridge, _STEPS)
        truth, errors = np.sqrt(variance) * self._probe, np.sqrt(belief.noise) * self._errors
        rehearsal = system.rehearse(
            truth, errors, self._found[i] * np.sqrt(variance), ridge, _STEPS
        )
        self._found[i] = rehearsal.found / np.sqrt(variance)
        found, missed = (
            band_means(e, self._pools) for e in (energy_of(rehearsal.found), rehearsal.missed)
        )
        share = np.clip(found / (found + missed), _LEAST_SHARE, 1 - _LEAST_SHARE)
        belief.x[:], belief.cavity[:] = belief.site_mean + move, belief.site_mean + move / share
        belief.cavity_variance[:] = variance * (1 - share) / share
        noise = rehearsal.likelier_noise(belief.noise, _LEAN * misfit, signal.noise)
        belief.likelier_noise = max(noise, system.least_noise)
        signal.misfits.append(misfit)

    def see_sparse_signals(self) -> bool:
        """Return whether the cavities already show a gap between large coefficients and none."""
        return all(
            has_gap(energy_of(belief.cavity) / belief.cavity_variance, self._pools)
            for belief in self.beliefs
        )

    def detections(self) -> list[Array]:
        """Return the estimates, without the coefficients that noise could account for."""
        least = detection_threshold(self._system.n)
        return [
            b.x * self._system.scale * (energy_of(b.cavity) > least * b.cavity_variance)
            for b in self.beliefs
        ]

    def run(self, rounds: Iterable[int]) -> Status:
        """Take rounds, and return what ended them."""
        try:
            return Status.FIXED_POINT if self._propagation.run(rounds) else Status.MAX_ITER
        except _DivergedError:
            return Status.DIVERGED


def _advantage(errors: Array, rival: Array) -> float:
    """Return by how many standard errors some squared errors are the smaller.

    Each row has the same say, as a few may hold most of y.
    """
    gains = ((rival - errors) / (rival + errors + 1e-300)).ravel()
    return float(gains.sum() / np.sqrt(gains @ gains + 1e-300))


class LargeProblem:
    """The matrix, of which each solve makes its own `System`."""

    def __init__(
        self,
        matrix: SensingMatrix,
        basis: Any,
        layout: Layout,
        precision: Precision,
        settings: Settings,
    ) -> None:
        self._layout, self._budget = layout, settings.memory_budget
        # An operator's products are dear, and what has neighbours is seldom exactly sparse.
        self._is_brief = isinstance(matrix, Operator) and layout.sides is not None
        self._parts = matrix, basis, layout, settings, precision

    def estimate(self, signals: list[Signal], rounds: Rounds) -> list[Answer]:
        """Estimate signals that share what is learned."""
        system, layout = System(*self._parts), self._layout
        if not system.scale.any():
            return [Answer(np.zeros(system.n), 1.0) for _ in signals]
        rows = system.hold_out(min(int(_HELD_OUT_SHARE * system.m), _MOST_HELD_OUT))

        def held_out_errors(estimates: list[Array]) -> Array:
            pairs = zip(signals, estimates, strict=True)
            return np.array([energy_of((s.y - system.predict(x))[rows]) for s, x in pairs])

        starts = [system.back_project(signal.y) for signal in signals]
        messages = _ProbedMessages(system, layout, signals, starts)
        status = messages.run(rounds(_SHORT_TRIAL if layout.sides else MOST_ROUNDS))
        passed = [belief.x.copy() for belief in messages.beliefs]
        errors = held_out_errors(passed)
        is_sound = status != Status.DIVERGED and _advantage(errors, held_out_errors(starts)) > 0
        # With a row for each column, reweighting can take any noise for signal. Messages cannot.
        knows_noise = is_sound and system.m >= system.n
        least = [b.noise if knows_noise else system.least_noise for b in messages.beliefs]
        reweighting = Reweighting(system, layout, signals, passed if is_sound else starts, least)
        reweighting.run(rounds(_REWEIGHTING_TRIAL))
        advantage = _advantage(errors, held_out_errors(reweighting.coefficients))
        system.hold_out(0)
        margin = _SIGNIFICANT if layout.sides else -_SIGNIFICANT / 2
        sparse: list[Answer | None] | None = None
        if is_sound and (advantage > margin or messages.see_sparse_signals()):
            system.operator.shift_to(0)
            is_settled = status == Status.FIXED_POINT
            sparse = [
                sparse_answer(system, signal, start, is_settled, error.mean(), self._budget)
                for signal, start, error in zip(signals, messages.detections(), errors, strict=True)
            ]
            status = messages.run(rounds(0 if all(sparse) else MOST_ROUNDS))
            if status != Status.DIVERGED:
                return [
                    fit or Answer(system.operator.synthesise(b.x * system.scale), b.noise, status)
                    for fit, b in zip(sparse, messages.beliefs, strict=True)
                ]
            system.operator.shift_to(_REWEIGHTING_TRIAL - 1)
        reweighting.run(rounds(_SETTLING_ROUNDS))
        answers = reweighting.average(rounds(_AVERAGED_ROUNDS))
        system.operator.shift_to(0)
        sparse = sparse or [
            exact_answer(system, signal, answer.x, self._is_brief, self._budget)
            for signal, answer in zip(signals, answers, strict=True)
        ]
        return [fit or answer for fit, answer in zip(sparse, answers, strict=True)]
