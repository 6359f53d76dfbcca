"""Time a new Python process from its launch to its exit."""

import os
import subprocess
import sys
import time

IMPORT_DEPENDENCIES = "import numba, scipy.linalg"


def first_answer_code(method: str) -> str:
    """Write a program that solves one small problem, and fails if the answer is wrong."""
    return f"""
import numpy as np
import fastpursuit as fp
A = np.random.default_rng(0).standard_normal((128, 256))
assert fp.{method}(A, A[:, :8].sum(axis=1), 8).support.tolist() == list(range(8))
"""


def process_seconds(code: str, cache: str) -> float:
    """Run `code` in a new process on one thread, with its compiled kernels kept in `cache`."""
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "OPENBLAS_NUM_THREADS": "1"}
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)
    return time.perf_counter() - start
