"""Linear estimates, each under variances that are read from the one before.

Every round is a ridge regression toward zero, so this cannot blow up on any matrix.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .._arguments.layout import Layout
from .._jit.annotations import Array
from .answer import Answer, Signal
from .contexts import Window, band_means, energy_of, in_other_signals
from .system import System

_STEPS = 8
_REHEARSED_ROUNDS = range(0, 18, 3)  # a rehearsal costs as much as a round
# A variance is a power of the energy around its coefficient, times a power of its band's. At ½ the
# rounds converge to a lasso. At 1 they would take the last estimate's errors for signal, and keep
# them. The less a variance owes to its own coefficient, the higher the power may be.
_ALONE, _WITH_OTHERS, _OF_BAND = 0.5, 2 / 3, 0.15
# The variances have been fitted to the noise in y, but not to that of a rehearsal, which therefore
# leaves the larger misfit.
_OVERFIT = 1.25
_NEAR, _FAR = 1, 4  # radii on a grid; along a line they are three times as long
_FLOOR = 1e-10  # of the band's mean energy, so that a coefficient can come back from zero


@dataclass
class _Track:
    """One signal's estimate, and the model that was last fitted to it."""

    signal: Signal
    x: Array
    least_noise: float
    scale: float = 0.0  # of the variances
    noise: float = 0.0
    blur: float = 0.0  # the noise, and what the error of x adds to it


class Reweighting:
    """The rounds for signals that share what is learned."""

    def __init__(
        self,
        system: System,
        layout: Layout,
        signals: list[Signal],
        starts: list[Array],
        least_noises: list[float],
    ) -> None:
        self._system, self._layout, self._count = system, layout, 0
        self._tracks = list(map(_Track, signals, map(np.copy, starts), least_noises))
        self._bands = np.zeros(system.n, np.int64) if layout.bands is None else layout.bands
        self._windows: list[Window] = []
        self._power = _WITH_OTHERS if layout.sides or len(signals) > 1 else _ALONE
        if layout.sides:
            stretch = 3 if np.count_nonzero(np.array(layout.sides) > 1) == 1 else 1
            radii = (_NEAR,) if layout.period > 1 else (_NEAR, _FAR)
            self._windows = [Window(layout, stretch * radius) for radius in radii]

    @property
    def coefficients(self) -> list[Array]:
        """The latest estimates, in the basis as it is now shifted."""
        return [track.x for track in self._tracks]

    def _shift_basis(self) -> None:
        operator = self._system.operator
        signals = [operator.synthesise(track.x) for track in self._tracks]
        operator.shift_to(self._count)
        for track, signal in zip(self._tracks, signals, strict=True):
            track.x = np.ascontiguousarray(operator.analyse(signal))

    def _energy_around(self, x: Array) -> Array:
        own = energy_of(x)
        if not self._windows:
            return own
        near, *far = (window.mean(own) for window in self._windows)
        # After a shift a coefficient is new, so its own size is news. Otherwise it is an echo.
        return near + (far[0] if far else own / 2)

    def _relative_variances(self) -> list[Array]:
        energies = [self._energy_around(track.x) for track in self._tracks]
        if len(energies) > 1:
            others = in_other_signals(energies)
            energies = [e + np.sqrt(e * other) for e, other in zip(energies, others, strict=True)]
        means = [band_means(e, self._bands) for e in energies]
        return [
            (e + _FLOOR * mean) ** self._power * mean**_OF_BAND + 1e-30
            for e, mean in zip(energies, means, strict=True)
        ]

    def _begin(self, track: _Track, relative: Array) -> None:
        """Give the variances the energy of y, and call noise what y is too short to resolve."""
        system = self._system
        track.scale = system.m / (float(relative @ system.energies) + 1e-300)
        resolved = min(system.m / system.n, 1) / 2
        track.noise = track.blur = track.scale * float(np.quantile(relative, 1 - resolved))

    def _calibrate(self, track: _Track, variance: Array, misfit: float) -> None:
        """Scale the variances and the noise so that x and its misfit look as the model's would."""
        system = self._system
        truth = np.sqrt(variance) * system.draw(system.n)
        errors = np.sqrt(track.noise) * system.draw(system.m)
        # The real solve has a warm start, so this one gets about as good a one.
        start = truth / (1 + track.blur / (variance * system.energies + 1e-30))
        rehearsal = system.rehearse(truth, errors, start, track.noise / variance, _STEPS)
        seen, expected = (float(energy_of(x) @ (1 / variance)) for x in (track.x, rehearsal.found))
        track.scale *= (seen + 1e-12) / (expected + 1e-12)
        noise = rehearsal.likelier_noise(track.noise, _OVERFIT * misfit, track.signal.noise)
        track.noise = max(noise, track.least_noise)
        track.blur = track.noise + rehearsal.interference

    def run(self, rounds: Iterable[int]) -> None:
        """Take rounds."""
        for _ in rounds:
            if self._layout.period > 1:
                self._shift_basis()
            for track, relative in zip(self._tracks, self._relative_variances(), strict=True):
                if self._count == 0:
                    self._begin(track, relative)
                variance = track.scale * relative
                misfit = self._system.fit(track.signal.y, track.x, track.noise / variance, _STEPS)
                track.signal.misfits.append(misfit)
                if self._count in _REHEARSED_ROUNDS:
                    self._calibrate(track, variance, misfit)
            self._count += 1

    def average(self, rounds: Iterable[int]) -> list[Answer]:
        """Take rounds, and return the mean of their signals, in which artefacts cancel."""
        system, count = self._system, 0
        totals = np.zeros((len(self._tracks), system.n), system.dtype)
        for number in rounds:
            self.run([number])
            count += 1
            for total, track in zip(totals, self._tracks, strict=True):
                total += system.operator.synthesise(track.x)
        return [
            Answer(total / count * system.scale, max(track.noise / _OVERFIT, track.least_noise))
            for total, track in zip(totals, self._tracks, strict=True)
        ]
