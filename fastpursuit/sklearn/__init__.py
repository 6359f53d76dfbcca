"""scikit-learn's orthogonal matching pursuit on our kernels, and a regressor for every method."""

from .._extras import import_extra

import_extra("sklearn", "sklearn")

from ._estimators import OrthogonalMatchingPursuit, OrthogonalMatchingPursuitCV  # noqa: E402
from ._functions import orthogonal_mp, orthogonal_mp_gram  # noqa: E402
from ._regressor import PursuitRegressor  # noqa: E402

__all__ = [
    "OrthogonalMatchingPursuit",
    "OrthogonalMatchingPursuitCV",
    "PursuitRegressor",
    "orthogonal_mp",
    "orthogonal_mp_gram",
]

# Pickles then name the public place of each class, which later releases keep.
for _class in (OrthogonalMatchingPursuit, OrthogonalMatchingPursuitCV, PursuitRegressor):
    _class.__module__ = __name__
