"""Fast sparse recovery: given y = Ax + noise with few nonzeros in x, find x."""

from . import nopython
from ._arguments import methods as _methods
from ._kernels.run.status import Status
from ._results import BatchResult, Result, StackResult
from ._routes.path import path
from ._routes.solver import Solver
from ._version import __version__
from .solvers import (
    basis_pursuit,
    best_subset,
    cghtp,
    cgiht,
    chtp,
    cosamp,
    cosamp_v2,
    estimate,
    fbp,
    fbp_v2,
    htp,
    htp_v2,
    iht,
    lasso,
    niht,
    nshtp,
    nsiht,
    ols,
    omp,
    recover,
    rhtp,
    samp,
    samp_v2,
    sp,
    stp,
    vamp,
)

METHODS: tuple[str, ...] = tuple(
    sorted(name for name, m in _methods.REGISTRY.items() if m.takes_k or name == "basis_pursuit")
)
"""The methods that take k, and `basis_pursuit`. ``method=`` also takes those that have no k."""

__all__ = [
    "METHODS",
    "BatchResult",
    "Result",
    "Solver",
    "StackResult",
    "Status",
    "__version__",
    "basis_pursuit",
    "best_subset",
    "cghtp",
    "cgiht",
    "chtp",
    "cosamp",
    "cosamp_v2",
    "estimate",
    "fbp",
    "fbp_v2",
    "htp",
    "htp_v2",
    "iht",
    "lasso",
    "niht",
    "nopython",
    "nshtp",
    "nsiht",
    "ols",
    "omp",
    "path",
    "recover",
    "rhtp",
    "samp",
    "samp_v2",
    "sp",
    "stp",
    "vamp",
]

# Pickles then name the public place of each class, which later releases keep.
for _class in (BatchResult, Result, Solver, StackResult, Status):
    _class.__module__ = __name__
