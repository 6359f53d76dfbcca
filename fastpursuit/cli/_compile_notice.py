"""Explain the pause while Numba compiles a kernel that is not in its cache."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

NOTICE = "Compiling for the first time. This takes some seconds; later runs load it from a cache."


@contextmanager
def on_compilation(action: Callable[[str], None]) -> Iterator[None]:
    """Call `action` with the name of each kernel that is compiled inside the block."""

    def watch(record: logging.LogRecord) -> bool:
        verb, _, name = record.getMessage().partition(" ")
        if verb == "compiling":
            action(name)
        return True

    # A filter sees each record, and unlike a handler it leaves warnings their default way out.
    logger = logging.getLogger("fastpursuit")
    level = logger.level
    logger.setLevel(min(logging.INFO, logger.getEffectiveLevel()))
    logger.addFilter(watch)
    try:
        yield
    finally:
        logger.removeFilter(watch)
        logger.setLevel(level)


def compile_notice() -> AbstractContextManager[None]:
    """Print the notice on stderr at the first compilation inside the block, if there is one."""
    pending = [NOTICE]

    def announce(name: str) -> None:
        if pending:
            print(pending.pop(), file=sys.stderr, flush=True)

    return on_compilation(announce)
