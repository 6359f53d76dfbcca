"""The objects and the sweep that a release saves, and what is observed of each.

To pin a release, run ``python -m tests.release.samples FOLDER`` in its checkout. The files in
`written/` came from commit c4155fb. Never write them again: add a later release's beside them.
"""

import json
import pickle
import sys
from pathlib import Path

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import LinearOperator

import fastpursuit as fp
from fastpursuit import experiments, operators, sklearn, solvers

from .interface import command_line, public_names

WRITTEN = Path(__file__).parent / "written"
RESULT_FIELDS = ["x", "support", "coef", "residual_norm", "n_iter", "history", "status", "method"]


def problem():
    # Unlike a Generator's, this stream is the same in every version of NumPy.
    A = np.random.RandomState(0).standard_normal((12, 16))
    X = np.zeros((16, 3))
    X[[2, 9, 5, 11, 0, 7], [0, 0, 1, 1, 2, 2]] = 3, -2, 1, 4, -5, 2
    return A, X


def objects():
    A, X = problem()
    Y = A @ X
    rows = [0, 1, 3, 4, 6, 7, 9, 10, 12, 13, 14, 15]
    return {
        "result": fp.htp(A, Y[:, 0], 2),
        "batch": fp.recover(A, Y, 2),
        "dense_solver": fp.Solver(A, 2, "htp", step=1.0, mask=np.arange(12) > 0),
        "sparse_solver": fp.Solver(csc_array(np.where(abs(A) > 0.3, A, 0)), 2, "omp"),
        "operator_solver": fp.Solver(operators.subsampled_dct(16, rows), 2, "omp"),
        "default_solver": fp.Solver(A, 2),
        "subsampled_dct": operators.subsampled_dct(16, [5, 1, 6], dtype=np.float32),
        "subsampled_fourier": operators.subsampled_fourier(16, np.arange(16) % 3 == 0),
        "dct_basis": operators.dct_basis((2, 8)),
        "wavelet_basis": operators.wavelet_basis(16, "db2", 2),
        "omp_estimator": sklearn.OrthogonalMatchingPursuit(n_nonzero_coefs=2).fit(A, Y[:, 0]),
        "omp_cv_estimator": sklearn.OrthogonalMatchingPursuitCV(cv=3, max_iter=2).fit(A, Y[:, 0]),
        "regressor": sklearn.PursuitRegressor("htp", n_nonzero_coefs=2).fit(A, Y[:, 0] + 1),
    }


def observe(value):
    """Return what a user sees of an object."""
    A, X = problem()
    if isinstance(value, fp.Result):
        return {field: getattr(value, field) for field in RESULT_FIELDS}
    if isinstance(value, fp.BatchResult):
        return {f"{i}.{name}": v for i, r in enumerate(value) for name, v in observe(r).items()}
    if isinstance(value, fp.Solver):
        matrix = value.__getstate__()["A"]
        return {"x": value.solve(matrix @ X[:, 0]).x, "method": value.method}
    if isinstance(value, LinearOperator):
        return {"matrix": value @ np.eye(16), "dtype": value.dtype.name}
    return {"prediction": value.predict(A), "coef": value.coef_, "n_iter": value.n_iter_}


def run_sweep(path):
    methods = ["omp", experiments.Method("htp", step=0.5)]
    return experiments.sweep(methods, m=20, n=40, k=[2, 6], trials=2, path=path)


def write(folder):
    folder.mkdir(exist_ok=True)
    for name, value in objects().items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps((value, observe(value)), protocol=4))
    run_sweep(folder / "sweep.sqlite")
    trials = experiments.load_results(folder / "sweep.sqlite")
    (folder / "sweep.csv").write_text(trials.to_csv(index=False))
    interface = {
        "names": public_names(),
        "flags": command_line(),
        "lists": {
            "methods": fp.METHODS,
            "options": list(solvers._definition.Options.__annotations__),
        },
    }
    for kind, entries in interface.items():
        lines = (f"{json.dumps(key)}: {json.dumps(entries[key])}" for key in sorted(entries))
        (folder / f"{kind}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
