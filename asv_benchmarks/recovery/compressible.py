"""The tables of how accurate `estimate` is on real signals, beside a tuned lasso."""

import argparse
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.io import loadmat
from sklearn.datasets import load_diabetes
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LassoCV
from sklearn.model_selection import KFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

import fastpursuit as fp
from fastpursuit.operators import dct_basis
from fastpursuit.sklearn import PursuitRegressor

from ..shared import compressible as problems
from ..shared.compressible import PHOTOGRAPHS, Measured, tuned_lasso
from ..shared.tables import format_seconds, print_table
from ..shared.workloads import Counted


def _timed(call: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    start = time.process_time()
    return call(*arguments, **options), time.process_time() - start


def _compare(problem: Measured) -> tuple[float, float, int, float]:
    """Return the lasso's score and ours, and our products and time."""
    A = problem.A if isinstance(problem.A, np.ndarray) else Counted(problem.A)
    result, seconds = _timed(fp.estimate, A, problem.y, **problem.told)
    scores = map(problem.score, (tuned_lasso(problem), result.x))
    return *scores, getattr(A, "n_products", 0), seconds


def signals(args: argparse.Namespace) -> None:
    """Signal over error in dB, for `estimate` and for a lasso that is tuned with the truth."""
    rng = np.random.default_rng(args.seed)
    blocks = [problems.block(rng, m) for m in (200, 300) * 6]
    cases = {
        "ECG, told the basis": [problems.ecg(rng, m) for m in (200, 300) * 2],
        "blocks, told the basis": blocks,
        "blocks, told nothing": list(map(problems.untold, blocks)),
        "scrambled, told the basis": [problems.scrambled(rng, name) for name in PHOTOGRAPHS],
        "Fourier, told the basis": [problems.fourier(rng, name) for name in PHOTOGRAPHS],
    }
    if args.data:
        gathers = [problems.missing_traces(rng, args.data / "mobil.npy") for _ in range(3)]
        cases["seismic, told the grid"] = gathers
    rows = []
    for name, trials in cases.items():
        lasso, ours, products, seconds = np.transpose(list(map(_compare, trials)))
        gains = (f"{gain:+.1f}" for gain in ((ours - lasso).mean(), (ours - lasso).min()))
        means = (f"{scores.mean():.1f}" for scores in (lasso, ours))
        costs = int(products.max()) or "", format_seconds(np.median(seconds))
        rows.append([name, len(trials), *means, *gains, *costs])
    headers = ["lasso", "estimate", "mean gain", "least gain", "most products", "time"]
    print_table(["problem", "trials", *headers], rows)


def _camera_errors(args: argparse.Namespace, folds: KFold) -> list[str]:
    data, basis = loadmat(args.camera), dct_basis((32, 32))
    A, y = data["A"].astype(float), data["y"].ravel().astype(float)
    ours = np.empty(len(y))
    for seen, unseen in folds.split(A):
        ours[unseen] = A[unseen] @ fp.estimate(A[seen], y[seen], basis=basis).x
    theirs = cross_val_predict(LassoCV(fit_intercept=False), (basis.H @ A.T).T, y, cv=folds)
    return [f"{np.linalg.norm(each - y) / np.linalg.norm(y):.3f}" for each in (theirs, ours)]


def prediction(args: argparse.Namespace) -> None:
    """Five-fold errors on held-out rows, beside those of scikit-learn's LassoCV."""
    X, y = load_diabetes(return_X_y=True)
    sets = {"diabetes": (PolynomialFeatures(include_bias=False).fit_transform(X), y)}
    for name in ("eyedata", "gasoline") if args.data else ():
        with np.load(args.data / f"{name}.npz") as data:
            sets[name] = data["X"], data["y"]
    folds, rows = KFold(shuffle=True, random_state=args.seed), []
    PursuitRegressor("estimate").fit(X, y)  # compiles
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        for name, (X, y) in sets.items():
            (theirs, their_time), (ours, our_time) = (
                _timed(cross_val_predict, make_pipeline(StandardScaler(), model), X, y, cv=folds)
                for model in (LassoCV(), PursuitRegressor("estimate"))
            )
            ratio = np.sum((ours - y) ** 2) / np.sum((theirs - y) ** 2)
            rows.append(
                [name, "×".join(map(str, X.shape)), f"{ratio:.2f}", f"{our_time / their_time:.2f}"]
            )
        print_table(["data", "shape", "squared error over LassoCV's", "time over LassoCV's"], rows)
        if args.camera:
            errors = _camera_errors(args, folds)
            print_table(
                ["relative error", "LassoCV", "estimate"], [["single-pixel camera", *errors]]
            )


def scale(args: argparse.Namespace) -> None:
    """Time and memory of `estimate` on a quarter of a photograph's Fourier samples."""
    rng, rows = np.random.default_rng(args.seed), []
    for side in (64, 128, 256, 512):  # the first only compiles
        A, y, told, score, _ = problems.fourier(rng, side=side)
        solve = partial(fp.estimate, counted := Counted(A), y, **told)
        result, seconds = _timed(solve)
        row = [
            f"{side}×{side}",
            f"{score(result.x):.1f}",
            counted.n_products,
            format_seconds(seconds),
        ]
        tracemalloc.start()
        solve()
        rows.append([*row, round(tracemalloc.get_traced_memory()[1] / side**2)])
        tracemalloc.stop()
    print_table(["image", "dB", "products", "time", "peak bytes per pixel"], rows[1:])


def pictures(args: argparse.Namespace) -> None:
    """Draw two photographs and an ECG, from a tuned lasso and from `estimate`, to --figure."""
    if not args.figure:
        return
    from matplotlib.figure import Figure

    rng, figure = np.random.default_rng(args.seed), Figure((9.6, 8.8), layout="constrained")
    cases = {
        "a quarter of the Fourier samples": problems.fourier(rng),
        "a quarter, scrambled": problems.scrambled(rng, "ascent"),
        "200 measurements of an ECG": problems.ecg(rng, 200),
    }
    grid = figure.subplots(3, 3, height_ratios=(3, 3, 1.8))
    for axes, (name, problem) in zip(grid, cases.items(), strict=True):
        truth = problem.signal
        shown = {name: truth.ravel()}
        ours = fp.estimate(problem.A, problem.y, **problem.told).x
        for method, x in (("tuned lasso", tuned_lasso(problem)), ("estimate", ours)):
            shown[f"{method}: {problem.score(x):.1f} dB"] = x.real
        for ax, (title, x) in zip(axes, shown.items(), strict=True):
            if truth.ndim == 2:
                ax.imshow(x.reshape(truth.shape), cmap="gray", vmin=0, vmax=255)
            else:
                ax.plot(x, linewidth=0.7)
                ax.set_ylim(1.3 * truth.min(), 1.1 * truth.max())
            ax.set(title=title, xticks=[], yticks=[])
    figure.savefig(args.figure, dpi=90)


SECTIONS = {section.__name__: section for section in (signals, prediction, scale, pictures)}
