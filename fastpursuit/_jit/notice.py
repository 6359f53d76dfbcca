"""Explaining the pause while a kernel that is not in the cache is compiled."""

import contextlib
import logging
import os
import sys
from collections.abc import Callable, Iterator

NOTICE = "fastpursuit is compiling. This takes some seconds; later runs load it from a cache."

_logger = logging.getLogger("fastpursuit")


def _is_watched() -> bool:
    """Return whether a person is likely to read stderr: on a terminal, or in a notebook."""
    # Whoever runs under one of these has imported it already.
    processes, ipython, marimo = map(sys.modules.get, ("multiprocessing", "IPython", "marimo"))
    if processes and processes.parent_process():
        return False  # each worker of a pool would repeat the line
    return bool(
        sys.stderr.isatty()
        or (ipython and hasattr(ipython.get_ipython(), "kernel"))
        or (marimo and marimo.running_in_notebook())
    )


class Notice:
    """Prints the notice on stderr at its first call, unless FASTPURSUIT_QUIET is set."""

    def __init__(self, only_if_watched: bool) -> None:
        self._only_if_watched, self._is_due = only_if_watched, True

    def __call__(self, name: str) -> None:
        if not self._is_due or os.environ.get("FASTPURSUIT_QUIET", "") not in ("", "0"):
            return
        # A solve must not fail because stderr is absent, closed or broken.
        with contextlib.suppress(AttributeError, OSError, ValueError):
            if not self._only_if_watched or _is_watched():
                self._is_due = False
                sys.stderr.write(f"{NOTICE}\n")
                sys.stderr.flush()


_actions: list[Callable[[str], None]] = [Notice(only_if_watched=True)]


@contextlib.contextmanager
def on_compilation(action: Callable[[str], None]) -> Iterator[None]:
    """Give `action` the name of each kernel compiled inside the block, in place of the notice."""
    _actions.append(action)
    try:
        yield
    finally:
        _actions.remove(action)


def announce(name: str) -> None:
    """Say that a kernel is about to be compiled."""
    _logger.info("compiling %s", name)
    _actions[-1](name)
