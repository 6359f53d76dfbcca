"""`estimate` through the adapters."""

import json

import numpy as np
import pytest
from scipy import sparse

import fastpursuit as fp
from fastpursuit import experiments as ex
from fastpursuit.cli import main
from fastpursuit.operators import dct_basis
from fastpursuit.sklearn import PursuitRegressor


def problem():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((40, 64))
    return A, A @ 0.7 ** np.arange(64) + 0.01 * rng.standard_normal(40)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_regressor_fits_an_intercept(form):
    X, y = problem()
    model = PursuitRegressor("estimate").fit(form(X), y + 5)
    expected = fp.estimate(X - X.mean(axis=0), y - y.mean()).x
    np.testing.assert_allclose(model.coef_, expected, atol=1e-6)
    assert model.intercept_ == pytest.approx(5, abs=0.02)


def test_the_command_line_takes_a_basis_and_bands(tmp_path, capsys):
    A, y = problem()
    np.savez(tmp_path / "problem.npz", A=A, y=y)
    bands = np.arange(64) // 16
    flags = ["--method", "estimate", "--json", "--basis", "dct", "--grid", "8", "8"]
    assert main(["solve", str(tmp_path / "problem.npz"), *flags, "--bands", *map(str, bands)]) == 0
    printed, expected = (
        json.loads(capsys.readouterr().out),
        fp.estimate(A, y, basis=dct_basis((8, 8)), bands=bands),
    )
    np.testing.assert_allclose(printed["coef"], expected.coef, atol=1e-8)
    assert printed["noise"] == pytest.approx(expected.noise)


def test_a_sweep_gives_it_no_k():
    table = ex.sweep("estimate", m=30, n=60, k=3, trials=2)
    assert table["successes"].item() == 2


@pytest.mark.parametrize("recover", [ex.recover_by_columns, ex.recover_whole_image])
def test_the_image_experiments_tell_it_the_basis(recover):
    image = ex.load_photograph()[::8, ::16]
    ours, theirs = (recover(image, 0.4, method, wavelet="db2") for method in ("estimate", "cghtp"))
    assert ours.psnr > theirs.psnr + 1
    with pytest.raises(ValueError, match="takes no k"):
        recover(image, 0.4, "estimate", k=5)
