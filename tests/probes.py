"""Ways to observe what a solve costs, none of them a clock."""

import os
import subprocess
import sys
import textwrap
import tracemalloc
from pathlib import Path

from scipy.sparse.linalg import LinearOperator

ROOT = Path(__file__).parent.parent


class CountingOperator(LinearOperator):
    """Wraps an operator, and counts its products with vectors in either direction."""

    def __init__(self, operator):
        super().__init__(operator.dtype, operator.shape)
        self.operator = operator
        self.applications = 0

    def _matvec(self, x):
        self.applications += 1
        return self.operator.matvec(x)

    def _rmatvec(self, y):
        self.applications += 1
        return self.operator.rmatvec(y)


def peak_bytes(action):
    """The most memory that NumPy and Numba hold during a second run of `action`."""
    action()
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def run_python(code, cwd=ROOT, **environment):
    """Run `code` in a new interpreter and return what it printed. A hang is a failure."""
    variables = {**os.environ, "PYTHONPATH": str(cwd), **environment}
    process = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)],
        cwd=cwd,
        env={name: str(value) for name, value in variables.items() if value is not None},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert process.returncode == 0, process.stderr
    return process.stdout.strip()
