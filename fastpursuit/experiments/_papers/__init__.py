"""The experiments of the five papers, one module each, as ``fastpursuit reproduce`` runs them."""

from . import cghtp, chtp, gallery, nshtp, rhtp, stp
from .study import Run, Study

__all__ = ["STUDIES", "Run", "Study"]

STUDIES: dict[str, Study] = {
    name: study
    for module in (chtp, nshtp, stp, cghtp, rhtp, gallery)
    for name, study in module.STUDIES.items()
}
