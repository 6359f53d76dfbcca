"""Solvers as a user would write them, at the top level so that workers can import them."""

import os
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from tests.parallel.test_executors import die_once


def greedy(A, y, k, extra=0):
    support, residual = [], y
    for _ in range(k + extra):
        support.append(np.argmax(np.abs(A.conj().T @ residual)))
        coef = np.linalg.lstsq(A[:, support], y, rcond=None)[0]
        residual = y - A[:, support] @ coef
    x = np.zeros(A.shape[1], coef.dtype)
    np.add.at(x, support, coef)
    return SimpleNamespace(x=x, n_iter=k + extra)


def one_shot(A, y, k):
    support = np.argsort(-np.abs(A.conj().T @ y))[:k]
    x = np.zeros(A.shape[1], y.dtype)
    x[support] = np.linalg.lstsq(A[:, support], y, rcond=None)[0]
    return x


def logged(A, y, k, log):
    """Write one byte per call, and dawdle if the environment asks for it."""
    with open(log, "a") as stream:
        stream.write(".")
    time.sleep(float(os.environ.get("SOLVER_DELAY", "0")))
    return greedy(A, y, k)


def crashing(A, y, k, log):
    """End the process once, some way into the sweep."""
    result = logged(A, y, k, log)
    if Path(log).stat().st_size > 12:
        die_once(Path(log).with_name("died"))
    return result


def without_times(table):
    return table.drop(columns=[name for name in table if "seconds" in name or name == "log"])
