"""Memory on each route: the process's peak, and what one call allocates beyond its result."""

from contextlib import suppress

from .shared import workloads
from .shared.allocations import traced_bytes
from .shared.problems import BATCH, LARGE, SINGLE, Case
from .shared.workloads import Workload

ROUTES = ["one-shot", "prepared", "batch", "batch, ten times the size", "operator"]


def _workload(route: str, dense: Case, operator_length: int) -> Workload:
    if route == "one-shot":
        return workloads.one_shot_solves("htp", dense)
    if route == "prepared":
        return workloads.prepared_solves("htp", dense)
    if route == "operator":
        return workloads.operator_solve("htp", operator_length)
    scale = 1 if route == "batch" else 10
    return workloads.batch_solve("omp", BATCH[0]._replace(batch=scale * BATCH[0].batch))


class Memory:
    """HTP on the large case and on a partial DCT of length 2^20, and OMP on batches."""

    params = (ROUTES,)
    param_names = ("route",)

    def setup_cache(self) -> None:
        # Fills Numba's cache from another process, since compiling would set the peak.
        for route in ROUTES:
            with suppress(NotImplementedError):
                _workload(route, SINGLE[0], 2**12)

    def setup(self, route: str) -> None:
        self.solve = _workload(route, LARGE, 2**20)

    def peakmem_solve(self, route: str) -> None:
        self.solve()

    def track_working_memory(self, route: str) -> int:
        return traced_bytes(self.solve).working

    track_working_memory.unit = "bytes"
