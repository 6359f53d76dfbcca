"""A regular chance for Python to raise KeyboardInterrupt inside a long solve."""

from .._jit.compiler import inline
from .._jit.struct import call_python
from .workspace import Workspace

# About a tenth of a second: taking the GIL any oftener would slow threaded callers.
_WORK_PER_POLL = 300_000_000


@inline
def allow_interrupt(ws: Workspace) -> None:
    """Count one step's work, and call Python when enough has built up."""
    ws.work += ws.work_per_step
    if ws.work > _WORK_PER_POLL:
        ws.work = 0
        call_python(ws.callbacks, "poll")
