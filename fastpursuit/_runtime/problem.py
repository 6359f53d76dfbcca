"""A matrix and a method in one precision, with whatever was prepared for them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._arguments.matrices import Dense, SensingMatrix, Sparse
from .._arguments.settings import Settings
from .._jit.annotations import Precision
from .._jit.forks import cached_property
from .._kernels.drivers import solves
from .._kernels.greedy.correlation import SHORT_MATRIX
from .._kernels.matrix.scaled import COLUMNS
from .._kernels.primitives.singles import tiled
from .._prepared.gram import can_grow, make_copies, padded_rows, screens_beat_gram
from .._prepared.preparation import Preparation
from .._prepared.rotation import LazyRotation, require_room, reserved_bytes
from .allocation import build_measurer, build_workspace
from .callbacks import Callbacks
from .growth import ScaledRows, add_growth, add_row_screen, add_rows_to_growth, can_screen_by_rows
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
    def _made_later(self) -> dict[str, ScaledRows]:
        return {}

    @cached_property
    def _sparse_rows(self) -> Any:
        """A copy of a sparse A by rows, if there is room for it."""
        assert isinstance(self.matrix, Sparse)
        size = self.matrix.array.nnz * (self.precision.itemsize + 4)
        has_room = self.nbytes + size <= self.settings.memory_budget
        return self.matrix.array.tocsr() if has_room else None

    def _scaled_rows(self, runner: Runner) -> ScaledRows | None:
        """Return a copy of B by rows, which greedy batches share, if there is room for it."""
        matrix, B, (m, n) = self.matrix, runner.ws.matrix, self.matrix.shape
        if self.nbytes + m * tiled(n) * self.precision.itemsize > self.settings.memory_budget:
            return None
        if "rows" not in self._made_later:
            assert isinstance(matrix, Dense)
            if not B.measured:
                solves.measure_matrix.entry(self.precision)(runner.ws)
            rows = ScaledRows(padded_rows(m, n, self.precision), B.column_scale.copy())
            np.multiply(matrix.array.conj(), rows.column_scale, out=rows.adjoint[:, :n])
            self._made_later["rows"] = rows
        return self._made_later["rows"]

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
            if settings.joint or not beats_gram:
                made = replace(made, copies=made.copies._replace(screen=None))
        sizes = {"n_signals": n_signals, "block": 1 if masked else block}
        ws = build_workspace(matrix, settings, self.precision, made, masked=masked, **sizes)
        if made:
            add_growth(ws, settings, made.copies, for_batch)
        if can_screen_by_rows(ws, matrix, settings) and self._sparse_rows is not None:
            add_row_screen(ws, matrix, self._sparse_rows)
        grows_masked = masked and block > 1 and can_grow(ws, settings) and ws.matrix.normalize
        tries_growth = for_batch and matrix.kind == COLUMNS and (ws.growth or grows_masked)
        kind = SetRunner if tries_growth or (for_batch and settings.joint) else Runner
        runner = kind(ws, matrix, settings, self.rotation, made.method_fields if made else {})
        needs_rows = tries_growth and not ws.forecast and (masked or ws.m <= SHORT_MATRIX)
        if needs_rows and (rows := self._scaled_rows(runner)):
            add_rows_to_growth(ws, settings, rows, masked)
        return runner

    def prepared(
        self, with_gram: bool, for_batch: bool = False, map_strips: Callable[..., Any] = map
    ) -> "Problem":
        """Return the problem with its norms, the method's factors and, if it fits, Gram matrix."""
        matrix, settings = self.matrix, self.settings
        if settings.method.greedy and not settings.whiten:
            # With no state to prepare, a whole runner would be a good part of a small batch's time.
            runner = Callbacks(build_measurer(matrix, settings, self.precision), matrix, settings)
        else:
            runner = self.runner()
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
