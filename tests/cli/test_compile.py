import json

from fastpursuit.cli import _compile, main
from tests.probes import run_python

# A kernel that a solve has to fetch after the command is one that the command left out, whatever
# other tests have put in the cache.
LEFT_OUT = """
import json
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import fastpursuit as fp
from fastpursuit._jit.compiler import Kernel
from fastpursuit.cli import main
from fastpursuit.sklearn import orthogonal_mp_gram

fetched, load = [], Kernel._load_or_compile
Kernel._load_or_compile = lambda kernel, *build: (
    fetched.append(f"{kernel.name} {build}") or load(kernel, *build)
)
methods = {"htp": fp.htp, "omp": fp.omp, "ols": fp.ols, "auto": fp.recover}
methods["best_subset"] = fp.best_subset
assert main(["compile", "--method", *methods, "lasso", "estimate"]) == 0
built = fetched.copy()

rng = np.random.default_rng(0)
A, Y = rng.standard_normal((40, 80)), rng.standard_normal((40, 32))
A[:, 1] = A[:, 0]
y = Y[:, 0]
forms = A, np.asfortranarray(A), sparse.csc_array(A), aslinearoperator(A)
for name, solve in methods.items():
    for form in forms:
        solver = fp.Solver(form, 6, method=name)
        for signals in (y, Y, 1e-200 * y, A[:, 3] - A[:, 9]):
            solve(form, signals, 6)
            solver.solve(signals)
    fp.Solver(A, 6, method=name).workspace()
    solve(A, Y, 6, joint=True)
    solve(A, y, 6, positive=True)
    solve(A, y, 40, mask=y > 0)
    solve(A, Y, 6, joint=np.arange(32) // 4)
    solve(A, y, 2, groups=np.arange(80) // 4, include=[0])
    solve(np.array([A, -A]), Y.T[:2], 6)
for form in forms:
    fp.lasso(form, Y[:, :2], 1.0)
    fp.lasso(form, y, atol=0.1, positive=True)
    for signals in (y, A[:, 3] - A[:, 9]):
        fp.estimate(form, signals)
        fp.estimate(form, signals, grid=80, memory_budget=0)
fp.estimate(A, Y[:, :2], joint=True)
fp.htp(A, y, 6, whiten=True)
fp.recover(A, y)
fp.recover(A, y, atol=0.1)
orthogonal_mp_gram(A.T @ A, A.T @ y, n_nonzero_coefs=6)
print(json.dumps([built, fetched[len(built):]]))
"""


def test_it_builds_all_that_the_chosen_methods_need_and_no_other_method():
    _, *progress, last = run_python(LEFT_OUT).splitlines()
    built, left_out = json.loads(last)
    assert left_out == []
    assert not [name for name in built if "cosamp" in name or "complex" in name]
    assert progress[0].startswith("[1/")
    assert "htp, float64" in progress[0]


def test_it_fails_where_nothing_could_be_kept(tmp_path, monkeypatch, capsys):
    (tmp_path / "file").touch()
    monkeypatch.setattr(_compile, "folders", lambda: [tmp_path / "file" / "cache"])
    assert main(["compile"]) == 1
    assert "NUMBA_CACHE_DIR" in capsys.readouterr().err
