"""The threads that help with the long passes of one solve, and end with it."""

import contextlib
import threading
from typing import Any

from .._kernels.primitives.team import DISMISSED, FAILED, VACANCIES, Team, assist
from .._parallel.threads import count_cores


class Helpers:
    """A context in which a team's kernels may ask for threads. A short solve never asks.

    No thread or lock outlives it, so concurrent solves share nothing, and a fork inherits nothing.
    """

    def __init__(self, team: Team, n_threads: int, owner: Any) -> None:
        # After an exception, the memory that a helper is reading must last until it has left.
        self._team, self._owner = team, owner
        self._most = min(n_threads, count_cores()) - 1  # more would only wait for one another
        self._threads: list[threading.Thread] = []
        self._failure: BaseException | None = None

    def __enter__(self) -> None:
        team = self._team
        team.recruiter, team.n_helpers, team.work = id(self), self._most, 0
        team.counters[DISMISSED], team.counters[VACANCIES] = 0, self._most

    def __exit__(self, *exception: object) -> None:
        counters = self._team.counters
        counters[DISMISSED] = 1
        for thread in self._threads:
            thread.join()
        counters[VACANCIES] = self._team.n_helpers = 0

    def recruit(self) -> None:
        """Start a helper. If the system refuses a thread, the solve goes on without it."""
        thread = threading.Thread(target=self._assist, name="fastpursuit-helper", daemon=True)
        with contextlib.suppress(RuntimeError):
            thread.start()
            self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]

    def _assist(self) -> None:
        try:
            assist.entry(self._team.dtype)(self._team)
        except BaseException as error:  # such as a kernel that failed to compile
            self._failure = error
            self._team.counters[FAILED] = 1

    def raise_failure(self) -> None:
        """Raise, in the solving thread, the error that stopped a helper."""
        assert self._failure is not None
        raise self._failure
