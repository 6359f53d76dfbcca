"""``fastpursuit compile``: fill the cache of compiled kernels ahead of time."""

import argparse
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from fastpursuit._arguments.methods import REGISTRY
from fastpursuit._jit.annotations import PRECISIONS
from fastpursuit._jit.cache import folders
from fastpursuit._jit.notice import on_compilation
from fastpursuit._routes.precompile import build_all

_METHODS = tuple(sorted(REGISTRY))
_PRECISIONS = tuple(map(str, PRECISIONS))


def add_parser(subparsers: Any) -> None:
    """Declare the subcommand and its options."""
    parser = subparsers.add_parser(
        "compile",
        help="compile ahead of time, for containers and clusters",
        description="Compile and cache all that the chosen methods can run, for dense, sparse and "
        "matrix-free A and with any option. NUMBA_CACHE_DIR sets the cache's folder.",
    )
    for flag, names, default in (
        ("--method", _METHODS, "all"),
        ("--precision", _PRECISIONS, "float64"),
    ):
        parser.add_argument(
            flag,
            nargs="+",
            action="extend",
            choices=(*names, "all"),
            metavar="NAME",
            help=f"any of %(choices)s ({default})",
        )


def run(args: argparse.Namespace) -> int:
    """Build each method in each precision, with a line of progress for each."""
    from tqdm import tqdm

    methods = _expand(args.method or ["all"], _METHODS)
    precisions = _expand(args.precision or ["float64"], _PRECISIONS)
    print(f"Cache: {_writable_folder()}", flush=True)
    jobs = [(method, precision) for precision in precisions for method in methods]
    for number, (method, precision) in enumerate(jobs, 1):
        label, start = f"[{number}/{len(jobs)}] {method}, {precision}", time.perf_counter()
        compiled: list[str] = []
        bar = tqdm(desc=label, unit=" kernels", leave=False, disable=not sys.stderr.isatty())
        with bar, on_compilation(compiled.append):
            for n_done, n_known in build_all(method, np.dtype(precision)):
                bar.total = n_known
                bar.update(n_done - bar.n)
        outcome = f"{len(compiled)} compiled in {time.perf_counter() - start:.1f} s"
        print(f"{label}: {outcome if compiled else 'nothing to compile'}", flush=True)
    return 0


def _expand(chosen: list[str], names: tuple[str, ...]) -> tuple[str, ...]:
    return names if "all" in chosen else tuple(dict.fromkeys(chosen))


def _writable_folder() -> Path:
    """Return where builds will go. A solve does without a cache, but here that is pointless."""
    for folder in folders():
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    tried = " or ".join(map(str, folders())) or "a home folder that is not there"
    raise OSError(f"cannot write to {tried}; set NUMBA_CACHE_DIR to a writable folder")
