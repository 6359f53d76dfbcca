"""Reading a caller's array, whose strides are known only when a kernel runs, by SIMD values."""

from typing import Any

from numba.extending import intrinsic


@intrinsic
def contiguous(typing_context: Any, array: Any) -> Any:
    """Return a vector as a contiguous one. The caller has checked its stride."""
    return array.copy(layout="C")(array), lambda _, __, ___, arguments: arguments[0]
