"""The solver functions, by family. Importing them fills the table of methods."""

from ._adaptive import fbp, fbp_v2, samp, samp_v2
from ._basis_pursuit import basis_pursuit
from ._best_subset import best_subset
from ._estimate import estimate
from ._greedy import ols, omp
from ._iterative_thresholding import cgiht, iht, niht
from ._lasso import lasso
from ._message_passing import vamp
from ._newton import nshtp, nsiht
from ._recover import recover
from ._subspace import cosamp, cosamp_v2, sp, stp
from ._thresholding_pursuit import cghtp, chtp, htp, htp_v2, rhtp

__all__ = [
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
    "nshtp",
    "nsiht",
    "ols",
    "omp",
    "recover",
    "rhtp",
    "samp",
    "samp_v2",
    "sp",
    "stp",
    "vamp",
]
