"""The greedy methods on patches of a photograph, on complex data and on a sparse A."""

from functools import partial

import numpy as np

from .shared import coding, patches
from .shared.features import require, skip


class Patches:
    """Sparse coding of 20,000 patches in a cosine dictionary, set-up included."""

    params = (["omp", "ols"], ["float64", "float32"], [4, 16])
    param_names = ("method", "dtype", "k")

    def setup(self, method: str, dtype: str, k: int) -> None:
        D, Y = patches.cosine_dictionary(), patches.photograph_patches()
        self.solve = partial(require(method), D.astype(dtype), Y.astype(dtype), k)
        self.solve()

    def time_solve(self, method: str, dtype: str, k: int) -> None:
        self.solve()

    def track_residual(self, method: str, dtype: str, k: int) -> float:
        return float(self.solve().residual_norm.mean())

    track_residual.unit = "grey levels"  # type: ignore[attr-defined]


class MasksAndSets:
    """4,000 patches with half their pixels missing, or in sets that share a support."""

    params = (["omp", "ols", "htp"], ["mask", "joint"])
    param_names = ("method", "option")

    def setup(self, method: str, option: str) -> None:
        labels = coding.set_labels()
        D, Y = patches.cosine_dictionary(), patches.photograph_patches()[:, : len(labels)]
        k, value = (
            (coding.SET_K, labels)
            if option == "joint"
            else (coding.MASKED_K, coding.half_mask(Y.shape))
        )
        self.solve = partial(require(method), D, Y, k, **{option: value})
        try:
            self.solve()
        except TypeError as error:  # joint was once only a flag
            skip(error)

    def time_solve(self, method: str, option: str) -> None:
        self.solve()


class ComplexBatch:
    """A batch of complex signals, set-up included."""

    params = (["omp", "ols"], ["complex128", "complex64"])
    param_names = ("method", "dtype")

    def setup(self, method: str, dtype: str) -> None:
        case = coding.COMPLEX
        A, Y = (np.asarray(array, dtype) for array in coding.draw_complex(case, case.batch))
        self.solve = partial(require(method), A, Y, case.k)
        self.solve()

    def time_solve(self, method: str, dtype: str) -> None:
        self.solve()


class ComplexScreen:
    """A prepared solve on a wide complex matrix."""

    def setup(self) -> None:
        A, Y = coding.draw_complex(coding.WIDE, 1)
        self.solve = partial(require("Solver")(A, coding.WIDE.k, "htp").solve, Y[:, 0])
        self.solve()

    def time_solve(self) -> None:
        self.solve()


class VerySparse:
    """A hundred greedy steps on a matrix with ten entries in each column."""

    params = (["omp", "ols"],)
    param_names = ("method",)

    def setup(self, method: str) -> None:
        self.solve = partial(require(method), *coding.draw_sparse(), coding.VERY_SPARSE.k)
        self.solve()

    def time_solve(self, method: str) -> None:
        self.solve()
