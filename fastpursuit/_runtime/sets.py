"""The runner of batches whose signals come in sets, and of greedy batches."""

import numpy as np

from .._arguments.requests import NonFiniteSignalError, Request
from .._jit.forks import cached_property
from .._kernels.drivers.sets import SetBatch, solve_sets
from .._results import Answers
from .runner import Runner


class SetRunner(Runner):
    """Solves jointly for each few consecutive signals, as many as its workspace holds."""

    @cached_property
    def batch(self) -> SetBatch:
        """Where the kernels put the answers."""
        return SetBatch(self.ws)

    def solve_each(self, request: Request) -> Answers:
        """Solve for each set among the columns of y."""
        ws, batch, count = self.ws, self.batch, request.y.shape[1]
        self._use_callback(request.callback)
        self._is_joint = self.settings.joint
        batch.allocate("counts", count, 4, zeroed=False)
        batch.allocate("norms", count, zeroed=False)
        batch.allocate("support coef", count * ws.capacity, zeroed=False)
        observed = np.empty((0, 0), bool) if request.mask is None else request.mask.T
        signals, starts = self._rows(request.y), self._rows(request.x0)
        failed = solve_sets.entry(ws.dtype)(ws, batch, signals, starts, observed)
        if failed >= 0:
            raise NonFiniteSignalError(failed)
        entries, history = slice(batch.n_entries), ws.output.history[: ws.output.history_start]
        return Answers(
            batch.counts, batch.norms, batch.support[entries], batch.coef[entries], history.copy()
        )
