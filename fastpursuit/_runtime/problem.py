"""A matrix and a method in one precision, with whatever was prepared for them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._arguments.matrices import Dense, SensingMatrix
from .._arguments.settings import Settings
from .._jit.annotations import Precision
from .._kernels.drivers import solves
from .._kernels.matrix.scaled import COLUMNS
from .._kernels.primitives.singles import tiled
from .._prepared.gram import can_grow, make_copies, padded_rows, screens_beat_gram
from .._prepared.preparation import Preparation
from .._prepared.rotation import LazyRotation, require_room, reserved_bytes
from .allocation import build_workspace
from .growth import ScaledRows, add_growth, add_masked_growth
from .runner import Runner
from .sets import SetRunner


@dataclass(frozen=True)
class Problem:
    """What all of a matrix's solves share. It never changes, so threads may share it too."""

    matrix: SensingMatrix
    settings: Settings
    precision: Precision
    preparation: Preparation | None = None
    rotation: LazyRotation = field(default_factory=LazyRotation)

    def __post_init__(self) -> None:
        self.settings.check_precision(self.precision)
        if self.settings.whiten:
            require_room(self.matrix, self.settings, self.precision)

    @property
    def nbytes(self) -> int:
        """The size of the prepared matrices, which is what the memory budget counts."""
        reserved = reserved_bytes(self.matrix, self.settings, self.precision)
        return reserved + (self.preparation.nbytes if self.preparation else 0)

    @cached_property
    def _new_python_runner(self) -> Callable[[], Any]:
        assert self.settings.method.python_solver is not None
        return self.settings.method.python_solver(self.matrix, self.settings, self.precision)

    @cached_property
    def _scaled_rows(self) -> ScaledRows | None:
        """The copy of B on which a greedy method grows under masks, if it can and there is room."""
        matrix, settings, (m, n) = self.matrix, self.settings, self.matrix.shape
        size = m * tiled(n) * self.precision.itemsize
        if matrix.kind != COLUMNS or self.nbytes + size > settings.memory_budget:
            return None
        assert isinstance(matrix, Dense)
        ws = (runner := self.runner()).ws
        if not (can_grow(ws, settings) and ws.matrix.normalize):
            return None
        if not ws.matrix.measured:
            solves.measure_matrix.entry(self.precision)(runner.ws)
        rows = ScaledRows(padded_rows(m, n, self.precision), ws.matrix.column_scale)
        np.multiply(matrix.array, rows.column_scale, out=rows.adjoint[:, :n])
        np.conjugate(rows.adjoint, out=rows.adjoint)
        return rows

    def runner(
        self, *, n_signals: int = 1, block: int = 1, masked: bool = False, for_batch: bool = False
    ) -> Any:
        """Return a new runner, for `n_signals` at once, and for batches in blocks of signals."""
        matrix, settings = self.matrix, self.settings
        if settings.method.python_solver:
            return self._new_python_runner()
        # A mask changes the columns, so nothing that was prepared applies.
        made = None if masked else self.preparation
        if made and made.copies.screen:
            beats_gram = made.copies.gram is None or screens_beat_gram(matrix, settings, block > 1)
            if n_signals > 1 or not beats_gram:
                made = replace(made, copies=made.copies._replace(screen=None))
        rows = self._scaled_rows if masked and block > 1 and settings.method.greedy else None
        sizes = {"n_signals": n_signals, "block": 1 if masked else block}
        ws = build_workspace(matrix, settings, self.precision, made, masked=masked, **sizes)
        if made:
            add_growth(ws, settings, made.copies, for_batch)
        elif rows:
            add_masked_growth(ws, settings, rows)
        in_sets = for_batch and (settings.joint or (ws.growth and matrix.kind == COLUMNS))
        kind = SetRunner if in_sets else Runner
        return kind(ws, matrix, settings, self.rotation, made.method_fields if made else {})

    def prepared(
        self, with_gram: bool, for_batch: bool = False, map_strips: Callable[..., Any] = map
    ) -> "Problem":
        """Return the problem with its norms, the method's factors and, if it fits, Gram matrix."""
        matrix, settings, runner = self.matrix, self.settings, self.runner()
        if settings.method.python_solver:
            return self
        ws = runner.ws
        solves.measure_matrix.entry(self.precision)(ws)
        fields = runner.state.prepare(ws) if runner.state else {}
        made = Preparation(ws.matrix.column_scale, ws.matrix.column_norm, method_fields=fields)
        if with_gram and isinstance(matrix, Dense):
            reserved = reserved_bytes(matrix, settings, self.precision)
            budget = settings.memory_budget - reserved - made.nbytes
            copies = make_copies(matrix, ws, settings, budget, for_batch, map_strips)
            made = replace(made, copies=copies)
        return replace(self, preparation=made)
