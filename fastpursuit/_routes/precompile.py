"""Building every kernel that a method can reach, without running any.

Kernels are linked on first use, so sample solves would miss the branches that only some data
takes. The calls are instead read from the compiled code, where each is a lookup by name.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._algorithms.message_passing import vamp
from .._algorithms.whitened import whitened
from .._arguments.methods import find_method
from .._jit.annotations import Precision
from .._jit.compiler import KERNELS, Kernel
from .._kernels.drivers import in_place, sets, solves, stacks
from .._kernels.drivers.normal_equations import solve_normal_equations
from .._kernels.fit.newton import Newton, factor_newton
from .._kernels.stages.linear_estimate import has_orthonormal_rows
from .._kernels.stages.whitening import relay

_CALLED_FROM_PYTHON = (
    solves.solve_single,
    solves.solve_batch,
    solves.measure_matrix,
    in_place.solve_in_place,
    stacks.solve_stack,
)
_IN_LOOPS = in_place.solve_in_place, in_place.replace_matrix


def _first_builds(name: str, precision: Precision) -> list[tuple[str, Precision, bool]]:
    """Return the builds that no kernel names, each with whether Python calls it."""
    method = find_method(name)
    if method.python_kernels:
        # Factors are in double precision, and so is whatever has no array of the solve's type.
        dtypes = dict.fromkeys([precision, np.result_type(precision, float), np.dtype(float)])
        own = [(kernel.name, dtype, True) for kernel in method.python_kernels for dtype in dtypes]
        return [*own, *_first_builds("auto", precision)]
    if method.algorithm is None:
        return []
    entries: list[Kernel[..., Any]] = [*_CALLED_FROM_PYTHON]
    if method.greedy and precision.kind == "f":
        entries.append(solve_normal_equations)
    if "joint" in method.shared_options:
        entries.append(sets.solve_sets)
    if Newton in method.algorithm.parameter_types:
        entries.append(factor_newton)
    if method.algorithm is vamp:
        entries.append(has_orthonormal_rows)
    # These are reached through addresses that Python supplies, so no lookup names them.
    linked = (method.algorithm, method.whitened_algorithm, whitened, relay, *_IN_LOOPS)
    builds = [(kernel.name, precision, True) for kernel in entries]
    return builds + [(kernel.name, precision, False) for kernel in linked if kernel]


def build_all(name: str, precision: Precision) -> Iterator[tuple[int, int]]:
    """Compile or load each build in turn, and yield how many are done and how many are known."""
    builds = list(dict.fromkeys(_first_builds(name, precision)))
    for n_done, (caller, dtype, for_python) in enumerate(builds, 1):  # the list grows meanwhile
        for callee in KERNELS[caller].callees(dtype, for_python):
            if (build := (*callee, False)) not in builds:
                builds.append(build)
        yield n_done, len(builds)
