"""The solvers that can enter a race: fastpursuit's routes and its peers."""

import importlib
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

import fastpursuit as fp

from . import plain_numpy
from .race import Entrant, Side


def one_shot(method: str, threads: int = 1, **options: Any) -> Entrant:
    """Enter ``fp.method(A, y, k)``, input checks and set-up included."""
    function = getattr(fp, method)
    if threads > 1:
        options["n_jobs"] = threads
    return lambda A, k: Side(lambda y: function(A, y, k, **options), threads=threads)


def prepared(method: str) -> Entrant:
    """Enter ``Solver.solve(y)``, set-up left out."""
    name = "auto" if method == "recover" else method
    return lambda A, k: Side(fp.Solver(A, k, method=name).solve)


def plain(method: str) -> Entrant:
    """Enter the plain NumPy form of a method."""
    return lambda A, k: Side(lambda y: plain_numpy.solve(method, A, y, k), np.asarray)


def spams_omp(threads: int = 1) -> Entrant:
    """Enter SPAMS's OMP, which is handed the Fortran order that it needs for free."""
    spams = importlib.import_module("spams")
    return lambda A, k: Side(
        partial(spams.omp, D=np.asfortranarray(A), L=k, numThreads=threads),
        to_dense=lambda answer: answer.toarray(),
        to_input=lambda y: np.asfortranarray(y.reshape(len(y), -1)),
        threads=threads,
    )


def scikit_learn_api(module: str, name: str, precompute: bool = False) -> Entrant:
    """Enter one of scikit-learn's four OMP names, as `module` implements it."""
    target = getattr(importlib.import_module(module), name)

    def enter(A: np.ndarray, k: int) -> Side:
        if name == "orthogonal_mp":
            return Side(partial(target, A, n_nonzero_coefs=k, precompute=precompute), np.asarray)
        if name == "orthogonal_mp_gram":
            solve = partial(target, A.T @ A, n_nonzero_coefs=k)
            return Side(solve, np.asarray, to_input=lambda y: A.T @ y)
        if name == "OrthogonalMatchingPursuit":
            options = {"n_nonzero_coefs": k, "precompute": precompute}
        else:
            options = {"max_iter": k}
        return Side(
            lambda y: target(fit_intercept=False, **options).fit(A, y), attrgetter("coef_.T")
        )

    return enter
