"""What either route is asked, and what it answers."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .._jit.annotations import Array
from .._kernels.run.status import Status


@dataclass
class Signal:
    """Measurements whose mean square is 1, and what is known and noted of them."""

    y: Array
    noise: float | None  # the variance, where it was given
    misfits: list[float] = field(default_factory=list)  # ‖y − Bx‖² after each round


class Answer(NamedTuple):
    """The estimate for a `Signal`, in its units."""

    x: Array
    noise: float  # the variance
    status: Status = Status.FIXED_POINT


class Rounds:
    """Counts rounds on a progress bar, if there is one, and lets another thread stop them."""

    def __init__(self, poll: Any, bar: Any = None) -> None:
        self.poll, self._bar = poll, bar

    def __call__(self, most: int) -> Iterator[int]:
        """Yield the numbers of up to `most` rounds."""
        bar = self._bar
        if bar is not None:
            bar.total = bar.n + most
        for count in range(most):
            self.poll()
            if bar is not None:
                bar.update()
            yield count
