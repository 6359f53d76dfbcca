"""A regular chance for Python to raise KeyboardInterrupt inside a long solve."""

from .._jit.compiler import inline
from .._jit.struct import call_python
from .workspace import Workspace

# About a tenth of a second: taking the GIL any oftener would slow threaded callers.
_WORK_PER_POLL = 300_000_000


@inline
def count_work(ws: Workspace, n_operations: int) -> None:
    """Count some work, and call Python when enough has built up."""
    ws.work += n_operations if ws.work_per_step else 0  # a compiled loop never calls Python
    if ws.work > _WORK_PER_POLL:
        ws.work = 0
        call_python(ws.callbacks, "poll")


@inline
def allow_interrupt(ws: Workspace) -> None:
    """Count the work of one step."""
    count_work(ws, ws.work_per_step)
