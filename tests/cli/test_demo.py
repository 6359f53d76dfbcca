import os
import re
import subprocess
import sys

import numpy as np
import pytest
import pywt

from fastpursuit._jit.notice import NOTICE
from fastpursuit.cli import main


def printed_errors(output):
    """The demo's error and that of the best k-term approximation, in percent."""
    (line,) = [line for line in output.splitlines() if line.startswith("Relative error")]
    return [float(number) for number in re.findall(r"([\d.]+)%", line)]


def run_demo(capsys, *options):
    assert main(["demo", *options]) == 0
    return capsys.readouterr().out


def test_recovers_the_ecg_nearly_as_well_as_its_best_approximation(capsys):
    output = run_demo(capsys)
    error, least_error = printed_errors(output)

    ecg = pywt.data.ecg().astype(float)
    coefficients = np.concatenate(pywt.wavedec(ecg, "sym4", mode="periodization"))
    dropped = np.sort(np.abs(coefficients))[:-96]
    assert least_error == pytest.approx(
        100 * np.linalg.norm(dropped) / np.linalg.norm(ecg), abs=0.05
    )
    assert least_error < error < 2 * least_error
    assert re.search(r"Time: +[\d.]+ ms", output)


def test_options_change_the_experiment(capsys):
    assert "128 wavelet coefficients, by omp" in run_demo(
        capsys, "--method", "omp", "--measurements", "512"
    )
    few, again, reseeded = (
        printed_errors(run_demo(capsys, "--measurements", "128", "--seed", seed))[0]
        for seed in "112"
    )
    assert few == again != reseeded
    assert few > printed_errors(run_demo(capsys))[0]


@pytest.mark.parametrize(
    ("option", "value"),
    [("--measurements", "3"), ("--measurements", "1025"), ("--seed", "-1")],
)
def test_bad_option_is_named_in_one_line(option, value, capsys):
    assert main(["demo", option, value]) == 1
    output = capsys.readouterr()
    (line,) = output.err.splitlines()
    assert option.removeprefix("--") in line
    assert value in line
    assert output.out == ""


def test_missing_extra_gives_the_install_line(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "pywt", None)
    assert main(["demo"]) == 1
    assert 'pip install ".[wavelets]"' in capsys.readouterr().err


def test_only_the_first_process_says_that_it_compiles(tmp_path):
    first, second = (
        subprocess.run(
            [sys.executable, "-m", "fastpursuit", "demo"],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
            capture_output=True,
            text=True,
            check=True,
        )
        for _ in range(2)
    )
    assert first.stderr.splitlines() == [NOTICE]
    assert second.stderr == ""
    assert printed_errors(first.stdout) == printed_errors(second.stdout)
