"""Skip the benchmarks of features that the commit under test does not have yet."""

import os
import pkgutil
from typing import Any, NoReturn


def require(name: str) -> Any:
    """Return ``fastpursuit.<name>``, or skip the benchmark if there is no such thing."""
    try:
        return pkgutil.resolve_name(f"fastpursuit.{name}")
    except (AttributeError, ModuleNotFoundError) as error:
        skip(error)


def skip(reason: Exception) -> NoReturn:
    """Skip a benchmark from its ``setup``, or fail it if FASTPURSUIT_BENCH_STRICT is set.

    CI sets the variable, so that a renamed function cannot silently switch its benchmark off.
    """
    if os.environ.get("FASTPURSUIT_BENCH_STRICT"):
        raise reason
    raise NotImplementedError(str(reason)) from reason
