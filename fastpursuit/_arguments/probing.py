"""What a few products with random vectors tell about an operator."""

import sys
import warnings
from typing import TYPE_CHECKING

import numpy as np

from .._jit.annotations import Array, Precision
from .arrays import precision_of
from .real_form import RealForm

if TYPE_CHECKING:
    from .matrices import Operator

# Relative to the Frobenius norm. Rounding in single precision is about 1e-6, even where a long
# chain of operators claims to be double. A wrong conjugate, sign or scale is about 1.
_TOLERANCE = 1e-3


def _probe(generator: np.random.Generator, length: int, precision: Precision) -> Array:
    """Return a vector whose entries have mean zero and mean square one."""
    parts = generator.standard_normal(length * (1 + (precision.kind == "c")))
    vector = parts.view(complex) / np.sqrt(2) if precision.kind == "c" else parts
    return vector.astype(precision, copy=False)


def _in_common_unit(*vectors: Array) -> list[Array]:
    """Return the vectors in double precision, scaled alike so that their squares are in range."""
    unit = max(float(np.abs(vector).max()) for vector in vectors) or 1.0
    return [vector.astype(np.result_type(vector, float)) / unit for vector in vectors]


def passes_dot_test(A: "Operator") -> bool:
    """Return whether ⟨v, Au⟩ = ⟨Aᴴv, u⟩ for random u and v. It takes two products."""
    (m, n), precision, generator = A.shape, precision_of(A.dtype), np.random.default_rng(0)
    u, v = _probe(generator, n, precision), _probe(generator, m, precision)
    forward, backward = np.empty_like(v), np.empty_like(u)
    A.product("rmatvec", v, backward)
    A.product("matvec", u, forward)
    forward, backward = _in_common_unit(forward, backward)
    size = max(np.linalg.norm(forward), np.linalg.norm(backward))
    return bool(
        abs(complex(np.vdot(v, forward)) - complex(np.vdot(backward, u))) <= _TOLERANCE * size
    )


def _try_complex(A: "Operator", name: str, vector: Array) -> Array:
    """Return a product with a complex vector, or with its real part if that is all A takes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", np.exceptions.ComplexWarning)
        try:
            return A.call(name, vector)
        except TypeError:
            return A.call(name, vector.real)


def find_real_form(A: "Operator") -> RealForm | None:
    """Return which sides of A are complex, or None if an ordinary matrix stands for it."""
    (m, n), generator = A.shape, np.random.default_rng(0)
    precision = precision_of(A.dtype, np.dtype(np.complex64))
    u, v = _probe(generator, n, precision), _probe(generator, m, precision)
    # An operator that ignores the imaginary part of x has an adjoint that gives none.
    complex_x = bool(_try_complex(A, "rmatvec", v).imag.any())
    image = _try_complex(A, "matvec", u if complex_x else u.real).copy()
    complex_y = bool(image.imag.any())
    if complex_x and complex_y:
        turned, expected = _in_common_unit(_try_complex(A, "matvec", 1j * u), 1j * image)
        if np.linalg.norm(turned - expected) <= _TOLERANCE * np.linalg.norm(expected):
            return None
    is_real = not (complex_x or complex_y or A.dtype.kind == "c")
    return None if is_real else RealForm(A.shape, complex_y, complex_x)


def warn_of_wrong_adjoint() -> None:
    """Warn at the caller's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("fastpursuit."):
        frame, level = frame.f_back, level + 1
    warnings.warn(
        "A.rmatvec is not the adjoint of A.matvec, so the answer may be wrong even if it is called "
        "converged; both must be linear, and rmatvec must apply the conjugate transpose, with the "
        "same scale",
        RuntimeWarning,
        stacklevel=level,
    )
