"""The on-disk cache of compiled code, tried on private copies of the package."""

import shutil
from pathlib import Path

import pytest

import fastpursuit

from ..probes import run_python

PACKAGE = Path(fastpursuit.__file__).parent
KERNEL_FILES = sorted(
    str(path.relative_to(PACKAGE))
    for folder in ("_jit", "_kernels", "_algorithms")
    for path in (PACKAGE / folder).rglob("*.py")
)

SOLVE = """
import os
import numpy as np
import fastpursuit as fp

assert os.path.samefile(os.path.dirname(fp.__file__), "fastpursuit")
assert list(fp.htp(np.eye(4), np.arange(4.0), 2).support) == [2, 3]
"""
LIST_COMPILED = f"""
from numba.core import event

with event.install_recorder("numba:compile") as recorder:
    exec({SOLVE!r})
for _, compiled in recorder.buffer:
    function = compiled.data["dispatcher"].py_func
    print(function.__module__, function.__name__)
"""
# Leaves at the first compiler pass, so that finding a stale cache costs no compilation.
DETECT_COMPILATION = f"""
import os
from numba.core import event

class Leave(event.Listener):
    def on_start(self, _):
        print("compiles", flush=True)
        os._exit(0)

    on_end = on_start

event.register("numba:run_pass", Leave())
{SOLVE}
print("cached")
"""


def install(folder):
    shutil.copytree(PACKAGE, folder / "fastpursuit", ignore=shutil.ignore_patterns("__pycache__"))
    return folder


def run_in(folder, code, home="home"):
    home = folder / home
    return run_python(code, folder, NUMBA_CACHE_DIR=None, HOME=home, XDG_CACHE_HOME=home)


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    """An install in which htp has run once, and the functions that the run compiled."""
    folder = install(tmp_path_factory.mktemp("install"))
    return folder, {tuple(line.split()) for line in run_in(folder, LIST_COMPILED).splitlines()}


@pytest.fixture
def warm_copy(first_run, tmp_path):
    return shutil.copytree(first_run[0], tmp_path / "copy")


def test_one_method_compiles_only_that_method(first_run):
    names = {name for module, name in first_run[1] if module.startswith("fastpursuit.")}
    assert names & set(fastpursuit.METHODS) == {"htp"}


def test_a_second_process_compiles_nothing(warm_copy):
    assert run_in(warm_copy, DETECT_COMPILATION) == "cached"


@pytest.mark.parametrize("name", KERNEL_FILES)
def test_editing_a_kernel_file_invalidates_the_cache(warm_copy, name):
    with (warm_copy / "fastpursuit" / name).open("a") as source:
        source.write("EDITED = True\n")
    assert run_in(warm_copy, DETECT_COMPILATION) == "compiles"


def test_a_read_only_install_solves(tmp_path):
    folder = install(tmp_path)
    # Permissions do not bind root, so put a file wherever a cache folder would have to go.
    for package in folder.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    (folder / "file").touch()
    run_in(folder, SOLVE, home="file/home")
    assert not list(folder.rglob("*.nbc"))
