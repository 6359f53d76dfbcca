"""The on-disk cache of compiled kernels.

Numba's own cache misses an edit to a callee in another file, cannot read a folder that it cannot
write, and lets two processes race on its index. Here each build is one file, named after a hash
of everything that went into it.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import sys
import uuid
from pathlib import Path
from typing import Any

import numba
from numba.core import config, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.misc.appdirs import AppDirs

_PACKAGE = Path(__file__).parents[1]
_COMPILED_PACKAGES = ("_jit", "_kernels", "_algorithms")
_logger = logging.getLogger("fastpursuit")


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


# Taken at import, so that it describes the code in memory even if the files change later.
_SOURCE_HASH = _digest(
    b"".join(
        path.read_bytes()
        for package in _COMPILED_PACKAGES
        for path in sorted((_PACKAGE / package).rglob("*.py"))
    )
)


@functools.cache
def folders() -> tuple[Path, ...]:
    """Return the folders that are searched. The first writable one takes new builds."""
    # Installs that share a folder must not clear away each other's builds.
    install = f"fastpursuit_{_digest(os.fsencode(_PACKAGE))}"
    if config.CACHE_DIR:
        return (Path(config.CACHE_DIR) / install,)
    user_wide = Path(AppDirs(appname="numba", appauthor=False).user_cache_dir)
    return (_PACKAGE / "__pycache__", user_wide / install)


class BuildCache(NullCache):
    """The cache of one build of one kernel, in the form that a Numba dispatcher expects."""

    def __init__(self, name: str, target_context: Any) -> None:
        machine = target_context.codegen().magic_tuple()
        toolchain = (machine, numba.__version__, sys.version_info[:2], config.BOUNDSCHECK)
        self._name = name
        self._stem = f"{name}.{_digest(repr((toolchain, int(config.OPT))).encode())}"
        self._file = f"{self._stem}.{_SOURCE_HASH}.nbc"

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """Return the stored build, or None if it must be compiled."""
        for folder in folders():
            with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
                parts = pickle.loads((folder / self._file).read_bytes())
                return CompileResult._rebuild(target_context, *parts)
        _logger.info("compiling %s", self._name)
        return None

    def save_overload(self, signature: Any, build: Any) -> None:
        """Store a build in place of its outdated versions, if any folder is writable."""
        data = serialize.dumps(build._reduce())
        for folder in folders():
            draft = folder / f"{uuid.uuid4().hex}.tmp"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                for outdated in folder.glob(f"{self._stem}.*.nbc"):
                    if outdated.name != self._file:
                        outdated.unlink(missing_ok=True)
                draft.write_bytes(data)
                draft.replace(folder / self._file)
            except OSError:
                with contextlib.suppress(OSError):
                    draft.unlink()
            else:
                return
