"""The options and the spare vectors that several recurrences take."""

from .._jit.annotations import Matrix, Vector
from .._kernels.workspace import MethodState, Workspace


class Steps(MethodState):
    """How far a recurrence steps, and how many columns it takes on."""

    step: float
    first_step: float
    n_candidates: int
    increment: int


class Directions(MethodState):
    """The vectors of a recurrence that searches for its own step."""

    direction: Matrix
    origin: Vector
    images: Matrix

    def reserve(self, ws: Workspace, memory_budget: int) -> None:
        """Allocate the vectors."""
        self.allocate_rows("direction", 1, ws.n)
        self.allocate("origin", ws.n)
        self.allocate_rows("images", 2, ws.m)
