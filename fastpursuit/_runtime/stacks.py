"""Runners whose matrix changes inside a compiled call."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._arguments.matrices import Dense
from .._arguments.requests import NonFiniteSignalError
from .._arguments.stacks import Stack
from .._jit.annotations import Array
from .._kernels.drivers.stacks import solve_stack
from .._kernels.matrix.scaled import COLUMNS
from .._prepared.rotation import LazyRotation
from .._results import Answers
from .allocation import build_workspace
from .problem import Problem
from .runner import Runner


class ChangingRunner(Runner):
    """A runner that is given nothing prepared, and keeps nothing of a matrix on the Python side.

    Kernels change the matrix without telling Python, so callbacks must look it up each time.
    """

    def __init__(self, problem: Problem, masked: bool = False) -> None:
        matrix = problem.matrix
        ws = build_workspace(matrix, problem.settings, problem.precision, masked=masked)
        super().__init__(ws, matrix, problem.settings, LazyRotation(), {})

    def _require_orthonormal_rows(self) -> None:
        """Leave that to each solve, as there is no one matrix to ask about."""

    def prepare_whitening(self) -> None:
        """Rotate the present matrix. Kernels ask once for each."""
        self._rotation = LazyRotation()
        super().prepare_whitening()


@contextlib.contextmanager
def _naming_the_matrix(stack: Stack, place: Array) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        error.add_note(f"This was at matrix {stack.first + place[0]} of the stack.")
        raise


class StackRunner(ChangingRunner):
    """Solves the chunks of a stack by a compiled method."""

    def __init__(self, problem: Problem, masked: bool) -> None:
        self._place = np.zeros(1, np.int64)
        super().__init__(problem, masked)

    @property
    def matrix(self) -> Dense:
        """The matrix that the kernels are working on."""
        return Dense(self._matrices[self._place[0]])

    @matrix.setter
    def matrix(self, matrix: Dense) -> None:
        self._matrices = matrix.array[None]

    def let_go(self) -> None:
        """Keep no hold on the last stack, and be ready for another."""
        self.matrix, self.cancelled = Dense(np.empty((0, 0), self.ws.dtype)), False
        self.ws.matrix.dense = self._nothing
        self._use_callback(None)
        self._drop_rotation()

    def reject_matrix(self) -> None:
        """Say which matrix is not finite."""
        raise NonFiniteSignalError(int(self._place[0]))

    def solve_each(self, stack: Stack) -> Answers:  # type: ignore[override]
        """Solve on each matrix. They are copied only if kernels cannot read them as they lie."""
        axes = (0, 2, 1) if self.ws.matrix.kind == COLUMNS else (0, 1, 2)
        stored = np.require(stack.matrices.transpose(axes), self.ws.dtype, ["C", "A"])
        self._matrices, place = stored.transpose(axes), self._place
        solve = solve_stack.entry(self.ws.dtype)

        def solve_all(ws: Any, *arguments: Array) -> int:
            is_finite = solve(ws, stored.reshape(-1, stored.shape[2]), *arguments, place)
            return -1 if is_finite else int(place[0])

        with _naming_the_matrix(stack, place):
            return self._answers_of(solve_all, stack.request)


class PythonStackRunner:
    """Solves chunks of one matrix each, by a method that is not compiled."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.cancelled = False

    def solve_each(self, stack: Stack) -> Answers:
        """Solve on the chunk's matrix."""
        (array,), request = stack.matrices, stack.request
        if not np.isfinite(array).all():
            raise NonFiniteSignalError(0)
        matrix, settings = Dense(array).astype(request.precision), self._problem.settings
        with _naming_the_matrix(stack, np.zeros(1, np.int64)):
            runner = Problem(matrix, settings, request.precision).runner()
            return runner.solve_each(request)
