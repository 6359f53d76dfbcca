"""The three forms that A takes: dense, sparse and matrix-free."""

from typing import Any, NoReturn, TypeAlias

import numpy as np

from .._jit.annotations import Array, Precision
from .._jit.struct import aligned
from .._kernels.matrix.scaled import COLUMNS, OPERATOR, ROWS, SPARSE, ScaledMatrix
from .arrays import as_array, check_dtype, is_sparse, precision_of, reject_non_finite
from .probing import find_real_form, passes_dot_test, warn_of_wrong_adjoint
from .real_form import RealForm, join_parts, split_parts

_HOW_TO_WRAP = (
    "an operator needs shape, dtype, matvec, and rmatvec for its adjoint; make one with "
    "scipy.sparse.linalg.LinearOperator((m, n), matvec=forward, rmatvec=adjoint, dtype=dtype)"
)


class Dense:
    """A dense matrix, used where it lies if it is contiguous in either order."""

    real_form = None

    def __init__(self, array: Array) -> None:
        self.array = array
        self.shape: tuple[int, int] = array.shape
        self.dtype: Precision = array.dtype
        flags = array.flags
        self.kind = COLUMNS if flags.f_contiguous and not flags.c_contiguous else ROWS

    @property
    def cost(self) -> int:
        """Operations in one product."""
        return self.array.size

    @property
    def storage(self) -> Array:
        """The contiguous array that kernels read."""
        return self.array.T if self.kind == COLUMNS else self.array

    def astype(self, precision: Precision) -> "Dense":
        """Return the matrix in the form that kernels read, with no copy if it is so already."""
        flags = self.array.flags
        if self.dtype == precision and flags.aligned and (flags.c_contiguous or flags.f_contiguous):
            return self
        return Dense(self.array.astype(precision, order="A"))

    def snapshot(self, precision: Precision) -> "Dense":
        """Return a private copy in column-major order, in which a column is quick to read."""
        columns = aligned(self.shape[::-1], precision, zeroed=False)
        columns[:] = self.array.T
        return Dense(columns.T)

    def bind(self, B: ScaledMatrix) -> None:
        """Point the kernels at this matrix."""
        B.dense = self.storage

    def reject(self) -> NoReturn:
        """Raise the error for a matrix that is not finite."""
        reject_non_finite("A", self.array)


class Sparse:
    """A SciPy sparse matrix, which kernels read as compressed columns."""

    kind = SPARSE
    real_form = None

    def __init__(self, array: Any) -> None:
        self.array = array
        self.shape: tuple[int, int] = array.shape
        self.dtype: Precision = array.dtype

    @property
    def cost(self) -> int:
        """Operations in one product, counting the indirection."""
        return 8 * self.array.nnz

    def snapshot(self, precision: Precision) -> "Sparse":
        """Return a private copy, with repeated entries summed and its indices checked."""
        if self.shape[0] >= 2**31:
            raise ValueError(f"a sparse A must have fewer than 2**31 rows, not {self.shape[0]}")
        array = self.array.copy()
        if hasattr(array, "check_format"):
            array.check_format(full_check=True)
        array = array.tocsc()
        array.sum_duplicates()
        return Sparse(array.astype(precision, copy=False))

    astype = snapshot

    def bind(self, B: ScaledMatrix) -> None:
        """Point the kernels at this matrix."""
        B.sparse_values = np.ascontiguousarray(self.array.data)
        B.sparse_rows = np.ascontiguousarray(self.array.indices, np.int32).view(np.uint32)
        B.sparse_starts = np.ascontiguousarray(self.array.indptr, np.int64)

    def reject(self) -> NoReturn:
        """Raise the error for a matrix that is not finite."""
        entries = self.array.tocoo()
        for i in np.flatnonzero(~np.isfinite(entries.data))[:1]:
            raise ValueError(
                f"A must be finite, but A[{entries.row[i]}, {entries.col[i]}] is "
                f"{entries.data[i]}; remove or replace NaN and infinity"
            )
        reject_non_finite("A", entries.data)


class Operator:
    """Anything with `shape`, `dtype`, `matvec` and `rmatvec`.

    With a `real_form`, its shape, type and products are those of that real matrix.
    """

    kind = OPERATOR
    cost = 0  # every product runs Python, which may interrupt

    def __init__(self, operator: Any, real_form: RealForm | None = None) -> None:
        self.operator, self.real_form = operator, real_form
        self.shape: tuple[int, int] = tuple(int(length) for length in operator.shape)  # type: ignore[assignment]
        self.dtype: Precision = np.dtype(operator.dtype)
        if real_form:
            self.shape, self.dtype = real_form.shape, np.finfo(precision_of(self.dtype)).dtype

    def astype(self, precision: Precision) -> "Operator":
        """Return the operator itself: its products are converted as they arrive."""
        return self

    snapshot = astype

    def bind(self, B: ScaledMatrix) -> None:
        """Do nothing, as kernels reach an operator by calling back."""

    def reject(self) -> NoReturn:
        """Raise the error for an operator whose norm is not finite."""
        raise ValueError("A is too large for its norms to be finite; rescale it")

    def call(self, name: str, vector: Array) -> Array:
        """Return the given operator's own `matvec` or `rmatvec`, which it may later overwrite."""
        try:
            # The operator gets its own copy, which it may keep or overwrite.
            result = np.asarray(getattr(self.operator, name)(vector.copy()))
        except NotImplementedError as error:
            if name != "rmatvec":
                raise
            raise TypeError("A has no adjoint: give the operator an rmatvec") from error
        shape = self.real_form.given_shape if self.real_form else self.shape
        if result.size != (length := shape[name == "rmatvec"]):
            raise ValueError(
                f"A.{name} returned shape {result.shape}, but A.shape is {shape}, "
                f"so it must return shape ({length},)"
            )
        return result.reshape(-1)

    def product(self, name: str, vector: Array, out: Array) -> None:
        """Write `matvec` or `rmatvec` of a vector to `out`."""
        if vector.dtype.kind == "c" and self.dtype.kind != "c":
            # Many real operators drop an imaginary part without a word.
            self.product(name, vector.real, out.real)
            self.product(name, vector.imag, out.imag)
            return
        if form := self.real_form:
            sides = form.complex_x, form.complex_y
            takes_complex, gives_complex = sides if name == "matvec" else sides[::-1]
            result = self.call(name, join_parts(vector) if takes_complex else vector)
            result = split_parts(result) if gives_complex else result
        else:
            result = self.call(name, vector)
        if result.dtype.kind == "c" and out.dtype.kind != "c":
            if result.imag.any():
                raise TypeError(
                    f"A.{name} returned complex values, but A.dtype is {self.dtype}; "
                    "give the operator a complex dtype"
                )
            result = result.real
        out[:] = result
        if not np.isfinite(out).all() and np.isfinite(vector).all():
            raise ValueError(f"A.{name} returned NaN or infinity; its results must be finite")


SensingMatrix: TypeAlias = Dense | Sparse | Operator


def _examined(A: Operator) -> Operator:
    """Return an operator in its real form if it needs that, and warn if its adjoint is wrong."""
    given = A.operator
    if getattr(given, "_has_exact_adjoint", False):
        return A
    # PyLops marks what is only real-linear. The mark is lost in a product with SciPy's operators,
    # and the complex dot test then fails.
    is_marked = not getattr(given, "clinear", True)
    if not is_marked and passes_dot_test(A):
        return A
    if (is_marked or A.dtype.kind == "c") and (form := find_real_form(A)):
        A = Operator(given, form)
    if not passes_dot_test(A):
        warn_of_wrong_adjoint()
    return A


def _as_entries(A: Any) -> Array:
    """Return A as an array, unless it is a function or some other thing that has no entries."""
    try:
        return as_array("A", A)
    except TypeError:
        is_sequence = isinstance(A, list | tuple) and not any(map(callable, A))
        if is_sequence or (hasattr(A, "__array__") and not callable(A)):
            raise
        message = f"A must be an array or an operator, not {type(A).__name__}: {_HOW_TO_WRAP}"
        raise TypeError(message) from None


def as_matrix(A: Any) -> SensingMatrix:
    """Return A in whichever form it has, with its shape and element type checked."""
    matrix: SensingMatrix
    if type(A) is np.ndarray or not (is_sparse(A) or hasattr(A, "matvec")):
        matrix = Dense(_as_entries(A))
    else:
        for name in () if is_sparse(A) else ("shape", "dtype", "rmatvec"):
            if not hasattr(A, name):
                raise TypeError(f"A has no {name}: {_HOW_TO_WRAP}")
        matrix = Sparse(A) if is_sparse(A) else Operator(A)
        check_dtype("A", matrix.dtype)
    if len(matrix.shape) != 2 or 0 in matrix.shape:
        raise ValueError(f"A must be a 2-D matrix with rows and columns, not shape {matrix.shape}")
    return _examined(matrix) if type(matrix) is Operator else matrix
