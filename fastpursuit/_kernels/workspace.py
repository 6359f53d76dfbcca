"""The workspace, which gathers the parts of a solve, and the base of a method's own part."""

from typing import TYPE_CHECKING, Any

from .._jit.annotations import Array
from .matrix.gram import Gram
from .matrix.scaled import ScaledMatrix
from .part import Part
from .qr.factor import Factor

if TYPE_CHECKING:
    # These stand beside verbs that take a workspace, so here they are only named.
    from .fit.conjugate_gradients import ConjugateGradients
    from .fit.nonnegative import ActiveSet
    from .greedy.distances import Distances
    from .greedy.forecast import Forecast
    from .greedy.growth import Growth
    from .iterate.point import Iterate
    from .iterate.signals import Signals
    from .run.best import Best
    from .run.export import Output
    from .run.stopping import Progress, Rules
    from .select.row_screen import RowScreen
    from .select.screening import Screen
    from .select.selection import Selection
    from .select.structure import Structure


class Workspace(Part):
    """What one thread's solves read and write."""

    m: int
    n: int
    k: int  # counts groups, where there is a structure
    capacity: int  # the most columns in any set
    n_signals: int  # more than one only in a joint solve
    positive: bool
    keeps_units: bool  # the recurrence runs as published, on the caller's own A and y
    inner_tol: float
    refuses_start: bool  # the method has no starting point

    matrix: ScaledMatrix
    gram: Gram
    signals: "Signals"
    iterate: "Iterate"
    selection: "Selection"
    rules: "Rules"
    progress: "Progress"
    best: "Best"
    output: "Output"

    # These are absent unless the solve needs them. It has one of the first two.
    factor: Factor
    cg: "ConjugateGradients"
    active_set: "ActiveSet"
    screen: "Screen"
    forecast: "Forecast"

    algorithm: int  # address of the recurrence's kernel
    method_state: int  # address of that kernel's second argument, if it has one

    callbacks: int  # id() of the Python object that kernels call back
    work: int  # rough operation count since Python last had a chance to interrupt
    work_per_step: int

    distances: "Distances"  # absent unless columns are judged as OLS judges them
    structure: "Structure"  # absent unless columns are grouped or included
    growth: "Growth"  # absent unless a greedy method can sweep Gram rows
    row_screen: "RowScreen"  # absent unless OMP runs on a sparse A


class MethodState(Part):
    """A method's own options and memory, which its recurrence takes after the workspace.

    B may change between solves, even inside one compiled call: to the next matrix of a stack, by
    `nopython.set_matrix`, or by a mask. `ws.matrix.version` then changes too. So a state that keeps
    anything of B from one run to the next has a field `version`, which is -1 until it has learned
    that, and learns it again whenever the two differ. `Newton` is an example.
    """

    def __init__(self, ws: Workspace, memory_budget: int, **options: Any) -> None:
        super().__init__(ws.dtype)
        for name, value in options.items():
            setattr(self, name, value)
        self.reserve(ws, memory_budget)

    def reserve(self, ws: Workspace, memory_budget: int) -> None:
        """Allocate what the method needs beyond the workspace."""

    def allocate_fully(self, ws: Workspace) -> None:
        """Allocate now what a solve would allocate on demand."""

    def trim(self) -> None:
        """Let go of what a solve allocated on demand, as the workspace is about to lie idle."""

    def prepare(self, ws: Workspace) -> dict[str, Array]:
        """Do the work that depends on the matrix alone, and return the fields that hold it."""
        return {}
