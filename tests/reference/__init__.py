"""Slow, literal NumPy forms of the recurrences. Each yields its iterates and never stops itself."""

from .greedy import fbp, fbp_v2, ols, omp, samp, samp_v2
from .hard_thresholding import cgiht, iht, niht, nsiht
from .subspace import cosamp, cosamp_v2, sp, stp
from .thresholding_pursuit import cghtp, chtp, htp, htp_v2, nshtp, rhtp

REFERENCES = {
    reference.__name__: reference
    for family in (
        (omp, ols, samp, samp_v2, fbp, fbp_v2),
        (iht, niht, cgiht, nsiht),
        (htp, chtp, rhtp, cghtp, nshtp, htp_v2),
        (sp, stp, cosamp, cosamp_v2),
    )
    for reference in family
}
