"""The on-disk cache of compiled kernels.

Numba's `cache=True` misses an edit to a callee in another file, cannot read a folder that it cannot
write, lets two processes race on its index, and runs a damaged build. Here each build is one file,
named after a hash of everything that went into it, and led by a digest of its contents.
"""

import contextlib
import functools
import hashlib
import importlib.machinery
import importlib.resources
import os
import pickle
import sys
import uuid
from collections.abc import Iterator
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import config, serialize
from numba.core.compiler import CompileResult
from numba.misc.appdirs import AppDirs

_PACKAGE = Path(__file__).absolute().parents[1]
_COMPILED_PACKAGES = ("_jit", "_kernels", "_algorithms")
_SEAL_LENGTH = hashlib.sha256().digest_size


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


def _modules(folder: Traversable, package: str) -> Iterator[tuple[str, bytes]]:
    """Yield the name and the source, or else the bytecode, of each module under a folder."""
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        stem, _, suffix = entry.name.partition(".")
        if not stem.isidentifier() or stem == "__pycache__":
            continue
        if suffix in ("py", "pyc"):
            yield f"{package}.{stem}".removesuffix(".__init__"), entry.read_bytes()
        elif entry.is_dir():
            yield from _modules(entry, f"{package}.{stem}")


def _hash_sources(root: Traversable) -> tuple[frozenset[str], str]:
    """Return the modules whose kernels may be cached, and a hash of them all."""
    found: list[tuple[str, str]] = []
    try:
        for package in _COMPILED_PACKAGES:
            modules = _modules(root / package, f"fastpursuit.{package}")
            found += [(name, _digest(code)) for name, code in modules]
    except (OSError, ValueError):  # a frozen program may have no files to show
        return frozenset(), ""
    return frozenset(name for name, _ in found), _digest(repr(found).encode())


# Taken at import, so that it describes the code in memory even if the files change later. Resources
# can be read inside a zip, too.
HASHED_MODULES, _SOURCE_HASH = _hash_sources(importlib.resources.files("fastpursuit"))


@functools.cache
def folders() -> tuple[Path, ...]:
    """Return the folders that are searched. The first writable one takes new builds."""
    # Installs that share a folder must not clear away each other's builds.
    install = f"fastpursuit_{_digest(os.fsencode(_PACKAGE))}"
    if config.CACHE_DIR:
        chosen = os.path.expanduser(config.CACHE_DIR)
        return () if chosen.startswith("~") else (Path(chosen).absolute() / install,)
    # Left inside the package by an uninstall, builds would make it import as an empty namespace.
    beside_package = _PACKAGE.parent / "__pycache__" / "fastpursuit-builds"
    user_wide = Path(AppDirs(appname="numba", appauthor=False).user_cache_dir)
    # With no home folder that path is relative, and would lead into the working directory.
    return (beside_package, user_wide / install) if user_wide.is_absolute() else (beside_package,)


def _toolchain(target_context: Any) -> tuple[Any, ...]:
    """Return all that a build depends on, apart from its sources."""
    abi = getattr(sys, "abiflags", ""), importlib.machinery.EXTENSION_SUFFIXES[:1]
    versions = sys.version_info[:2], numba.__version__, llvmlite.__version__, np.__version__
    options = config.BOUNDSCHECK, int(config.OPT), config.USING_SVML
    return target_context.codegen().magic_tuple(), abi, versions, options


class BuildCache:
    """The stored form of one build of one kernel."""

    def __init__(self, name: str, target_context: Any) -> None:
        self._stem = f"{name}.{_digest(repr(_toolchain(target_context)).encode())}"
        self._file = f"{self._stem}.{_SOURCE_HASH}.nbc"

    def _seal(self, data: bytes) -> bytes:
        return hashlib.sha256(self._file.encode() + data).digest()

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """Return the stored build, or None if no folder has it whole."""
        for folder in folders():
            try:
                stored = (folder / self._file).read_bytes()
            except OSError:
                continue
            # LLVM crashes on damaged machine code, or runs it.
            if stored[:_SEAL_LENGTH] == self._seal(data := stored[_SEAL_LENGTH:]):
                return CompileResult._rebuild(target_context, *pickle.loads(data))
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
                draft.write_bytes(self._seal(data) + data)
                draft.replace(folder / self._file)
            except OSError:
                continue
            else:
                return
            finally:
                with contextlib.suppress(OSError):
                    draft.unlink()
