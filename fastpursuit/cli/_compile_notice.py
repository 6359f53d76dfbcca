"""Explain the pause while Numba compiles a kernel that is not in its cache."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

NOTICE = "Compiling for the first time. This takes some seconds; later runs load it from a cache."


@contextmanager
def compile_notice() -> Iterator[None]:
    """Print the notice on stderr at the first compilation inside the block, if there is one."""
    announced = False

    def announce(record: logging.LogRecord) -> bool:
        nonlocal announced
        if not announced and record.getMessage().startswith("compiling "):
            announced = True
            print(NOTICE, file=sys.stderr, flush=True)
        return True

    # A filter sees each record, and unlike a handler it leaves warnings their default way out.
    logger = logging.getLogger("fastpursuit")
    level = logger.level
    logger.setLevel(min(logging.INFO, logger.getEffectiveLevel()))
    logger.addFilter(announce)
    try:
        yield
    finally:
        logger.removeFilter(announce)
        logger.setLevel(level)
