"""The manual's table of what combines with what is true, and covers every method."""

import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import fastpursuit as fp
from fastpursuit import nopython
from fastpursuit._arguments.methods import REGISTRY
from fastpursuit.sklearn import PursuitRegressor

from .problems import problem

A, _, Y = problem(24, 30, 3)
VALUES = {
    "positive": True,
    "joint": True,
    "mask": np.arange(24) > 2,
    "groups": np.arange(30) // 2,
    "include": [0, 1],
    "whiten": True,
    "x0": np.ones(30),
    "callback": lambda result: False,
    "n_jobs": 2,
    "progress": True,
}
FUNCTIONS = {"recover" if name == "auto" else name: entry for name, entry in REGISTRY.items()}


def read_table():
    page = (Path(__file__).parents[1] / "docs" / "constraints.md").read_text("utf-8")
    section = page.partition("## What combines with what")[2].partition("\n## ")[0]
    header, _, *rows = (
        [cell.strip() for cell in line.strip("|").split("|")]
        for line in section.splitlines()
        if line.startswith("|")
    )
    return [
        (subject.strip("`"), option.strip("`"), answer)
        for subjects, *answers in rows
        for subject in re.split(", ", subjects)
        for option, answer in zip(header[1:], answers, strict=True)
    ]


def solve(options, matrix=A, y=Y, name="htp", is_batch=False):
    if is_batch or "joint" in options:
        y = np.column_stack([y, y])
        if "mask" in options:
            options = options | {"mask": np.column_stack([options["mask"]] * 2)}
    size = (0.1,) if name == "lasso" else (3,) * FUNCTIONS[name].takes_k
    return getattr(fp, name)(matrix, y, *size, **options)


def on_a_stack(options):
    if "mask" in options:
        options = {"mask": [options["mask"]] * 2}
    return fp.htp([A, A], [Y, Y], 3, **options)


def on_an_executor(options):
    with ThreadPoolExecutor(1) as pool:
        return solve(options | {"executor": pool}, is_batch=True)


def fit_regressor(options):
    if "mask" in options:
        options = {"options": options}
    return PursuitRegressor("htp", 3, **options).fit(A, np.column_stack([Y, Y]))


ROUTES = {
    "dense A": solve,
    "sparse A": lambda options: solve(options, sparse.csr_array(A)),
    "operator A": lambda options: solve(options, aslinearoperator(A)),
    "a stack of matrices": on_a_stack,
    "complex data": lambda options: solve(options, y=1j * Y),
    "n_jobs": lambda options: solve(options | {"n_jobs": 2}, is_batch=True),
    "progress": lambda options: solve(options | {"progress": True}, is_batch=True),
    "executor": on_an_executor,
    "Solver": lambda options: fp.Solver(A, 3, "htp", **options).solve(Y),
    "path": lambda options: fp.path(A, Y, 3, "htp", **options),
    "nopython": lambda options: nopython.solve(
        fp.Solver(A, 3, "htp", **options).workspace(), Y, np.zeros(30), False
    ),
    "PursuitRegressor": fit_regressor,
}


def run(subject, options):
    if subject in FUNCTIONS:
        return solve(options, name=subject)
    if subject in ROUTES:
        return ROUTES[subject](options)
    return solve(options | {subject: VALUES[subject]})


@pytest.mark.parametrize(("subject", "option", "answer"), read_table())
def test_the_table_is_true(subject, option, answer):
    assert answer in (("",) if subject == option else ("yes", "no"))
    if answer == "no":
        with pytest.raises(ValueError, match=option):
            run(subject, {option: VALUES[option]})
    else:
        assert run(subject, {option: VALUES[option]}) is not None


def test_the_table_has_every_method_and_route_once():
    subjects = [subject for subject, option, _ in read_table() if option == "positive"]
    assert sorted(subjects) == sorted({*FUNCTIONS, *ROUTES, *VALUES})
