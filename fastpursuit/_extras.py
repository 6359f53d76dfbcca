"""Imports of optional dependencies, with the line that installs a missing one."""

import importlib
from types import ModuleType


def import_extra(module: str, extra: str) -> ModuleType:
    """Import `module`, which the extra named `extra` installs."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"this feature needs {error.name}; in a clone of fastpursuit, run: "
            f'pip install ".[{extra}]"',
            name=error.name,
        ) from error
