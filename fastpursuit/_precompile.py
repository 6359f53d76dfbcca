"""Building every kernel that a method can reach, without running any.

Kernels are linked on first use, so sample solves would miss the branches that only some data
takes. The calls are instead read from the compiled code, where each is a lookup by name.
"""

import re
from collections.abc import Iterator

import numpy as np

from ._jit.annotations import Precision
from ._jit.compiler import KERNELS
from ._kernels import driver, in_place
from ._methods import find_method

_LOOKUP = re.compile(r"kernel:([\w.]+)/(\w+)")
_CALLED_FROM_PYTHON = (
    driver.solve_single,
    driver.solve_batch,
    driver.prepare,
    in_place.solve_in_place,
)


def build_all(method: str, precision: Precision) -> Iterator[tuple[int, int]]:
    """Compile or load each build in turn, and yield how many are done and how many are known."""
    algorithm = find_method(method).algorithm
    if algorithm is None:
        return
    builds = [(kernel.name, precision, True) for kernel in _CALLED_FROM_PYTHON]
    builds += [(kernel.name, precision, False) for kernel in (algorithm, in_place.solve_in_place)]
    for n_done, (name, dtype, for_python) in enumerate(builds, 1):  # the list grows meanwhile
        library = KERNELS[name]._build(dtype, for_python).library
        for callee, its_dtype in _LOOKUP.findall(str(library._get_module_for_linking())):
            if (build := (callee, np.dtype(its_dtype), False)) not in builds:
                builds.append(build)
        yield n_done, len(builds)
