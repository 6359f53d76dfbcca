"""``fastpursuit demo``: recover a recorded heartbeat from a few random measurements."""

import argparse
import statistics
import timeit
from typing import Any

import numpy as np

import fastpursuit
from fastpursuit._arguments.methods import REGISTRY
from fastpursuit._extras import import_extra

_MEASUREMENTS_PER_NONZERO = 4


def add_parser(subparsers: Any) -> None:
    """Declare the subcommand and its options."""
    parser = subparsers.add_parser(
        "demo",
        help="recover an ECG from random measurements",
        description="Measure a recorded ECG at random, recover it, and print the error and time.",
    )
    parser.add_argument(
        "--method",
        default="htp",
        choices=[name for name in fastpursuit.METHODS if REGISTRY[name].takes_k],
        metavar="NAME",
        help="one of %(choices)s (htp)",
    )
    parser.add_argument(
        "--measurements", type=int, default=384, metavar="M", help="how many to take (384)"
    )
    parser.add_argument("--seed", type=int, default=0, help="seed of the measurements (0)")


def run(args: argparse.Namespace) -> int:
    """Measure the signal, recover it and print the outcome."""
    from fastpursuit.operators import wavelet_basis

    pywt = import_extra("pywt", "wavelets")
    signal = pywt.data.ecg().astype(float)
    m, n = args.measurements, signal.size
    if not _MEASUREMENTS_PER_NONZERO <= m <= n:
        raise ValueError(f"--measurements must be from {_MEASUREMENTS_PER_NONZERO} to {n}, got {m}")
    if args.seed < 0:
        raise ValueError(f"--seed must be 0 or more, got {args.seed}")
    k = m // _MEASUREMENTS_PER_NONZERO

    basis = wavelet_basis(n, "sym4") @ np.eye(n)
    sensing = np.random.default_rng(args.seed).choice([-1.0, 1.0], (m, n))
    A, y = sensing @ basis, sensing @ signal
    solve = getattr(fastpursuit, "recover" if args.method == "auto" else args.method)
    print(f"Signal:          a recorded ECG of {n} samples, from PyWavelets")
    print(f"Measurements:    {m} sums of the samples with random signs ({m / n:.0%})", flush=True)

    result = solve(A, y, k)  # compiles the kernel or loads it, which is not the time to report
    seconds = statistics.median(timeit.repeat(lambda: solve(A, y, k), number=1, repeat=5))

    size = np.linalg.norm(signal)
    error = np.linalg.norm(basis @ result.x - signal) / size
    least_error = np.linalg.norm(np.sort(np.abs(signal @ basis))[:-k]) / size
    print(f"Recovered:       {result.support.size} wavelet coefficients, by {args.method}")
    print(f"Relative error:  {error:.1%} (the signal's own best {k} leave {least_error:.1%})")
    print(f"Time:            {1e3 * seconds:.2f} ms for {result.n_iter} iterations")
    return 0
