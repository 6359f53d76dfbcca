"""Private installs of `_jit/` under two tiny kernels, which compile in a moment."""

import shutil
from pathlib import Path

import fastpursuit

from ..probes import run_python

PACKAGE = Path(fastpursuit.__file__).parent
_FILES = {
    "__init__.py": "",
    "_kernels/__init__.py": "",
    "_kernels/deep/__init__.py": "",
    "_kernels/deep/constants.py": "FACTOR = 2\n",
    "_kernels/deep/inner.py": """
from ..._jit.compiler import kernel
from .constants import FACTOR

@kernel
def scale(value: int) -> int:
    return FACTOR * value
""",
    "_algorithms/__init__.py": "",
    "_algorithms/outer.py": """
from .._jit.compiler import kernel
from .._kernels.deep.inner import scale

@kernel
def answer(value: int) -> int:
    return scale(value) + 1
""",
}
# Prints the answer, and how many functions Numba compiled for it.
ANSWER = """
from numba.core import event
from fastpursuit._algorithms.outer import answer

with event.install_recorder("numba:compile") as recorder:
    value = answer(10)
print(value, len(recorder.buffer) // 2)
"""


def install(site):
    package = site / "fastpursuit"
    shutil.copytree(
        PACKAGE / "_jit", package / "_jit", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name, source in _FILES.items():
        (package / name).parent.mkdir(exist_ok=True)
        (package / name).write_text(source)
    return site


def run_in(site, code=ANSWER, **environment):
    """Run code beside an install, with a home folder of its own."""
    defaults = {"HOME": site / "home", "PYTHONDONTWRITEBYTECODE": 1}
    unset = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "FASTPURSUIT_QUIET"])
    return run_python(code, site, **defaults | unset | environment)
