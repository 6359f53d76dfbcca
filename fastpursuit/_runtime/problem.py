"""A matrix and a method in one precision, with whatever was prepared for them."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._arguments.matrices import Dense, SensingMatrix
from .._arguments.settings import Settings
from .._jit.annotations import Precision
from .._kernels.drivers import solves as driver
from .._prepared.gram import gram_fields, screens_beat_gram
from .._prepared.rotation import LazyRotation, require_room, reserved_bytes
from .allocation import build_workspace
from .runner import Engine, PythonEngine


@dataclass(frozen=True)
class Problem:
    """What all of a matrix's solves share. It never changes, so threads may share it too."""

    matrix: SensingMatrix
    settings: Settings
    precision: Precision
    shared: Mapping[str, Any] = field(default_factory=dict)
    rotation: LazyRotation = field(default_factory=LazyRotation)

    def __post_init__(self) -> None:
        self.settings.check_precision(self.precision)
        if self.settings.whiten:
            require_room(self.matrix, self.settings, self.precision)

    @property
    def nbytes(self) -> int:
        """The size of the prepared matrices, which is what the memory budget counts."""
        reserved = reserved_bytes(self.matrix, self.settings, self.precision)
        return reserved + sum(a.nbytes for a in self.shared.values() if np.ndim(a) == 2)

    def engine(self, *, n_signals: int = 1, block: int = 1, masked: bool = False) -> Any:
        """Return a new engine, for `n_signals` at once or for batches in blocks."""
        matrix, settings = self.matrix, self.settings
        if solve := settings.method.solve_in_python:
            return PythonEngine(functools.partial(solve, matrix, settings, self.precision))
        # A mask changes the columns, so nothing that was prepared applies.
        shared = {} if masked else self.shared
        if "screen_gram" in shared and not screens_beat_gram(matrix, settings, block > 1):
            shared = {name: shared[name] for name in shared if not name.startswith("screen_")}
        sizes = {"n_signals": n_signals, "block": block}
        ws = build_workspace(matrix, settings, self.precision, shared, masked=masked, **sizes)
        return Engine(ws, matrix, settings, self.rotation)

    def prepared(self, with_gram: bool, map_strips: Callable[..., Any] | None = None) -> "Problem":
        """Return the problem with its norms, Newton factor and, if it fits, Gram matrix."""
        matrix, settings, budget = self.matrix, self.settings, self.settings.memory_budget
        if solve := settings.method.solve_in_python:
            solve(matrix, settings, self.precision, np.zeros(matrix.shape[0]))  # checks A
            return self
        budget -= reserved_bytes(matrix, settings, self.precision)
        engine = self.engine()
        ws = engine.ws
        driver.prepare.entry(self.precision)(ws)
        names = ["surveyed", "column_scale", "column_norm"]
        if ws.newton_ready:
            names += ["newton_ready", "newton_factor", "newton_inverse_diagonal"]
            budget -= ws.newton_factor.nbytes
        shared = {name: getattr(ws, name) for name in names}
        if with_gram and isinstance(matrix, Dense):
            shared |= gram_fields(matrix, ws, settings, budget, map_strips)
        return replace(self, shared=shared)
