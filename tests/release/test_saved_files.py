"""Files that a release wrote must open, whole, in every later one."""

import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.base import clone

from fastpursuit.experiments import load_results, summarize

from .samples import WRITTEN, observe, problem, run_sweep

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
PICKLES = sorted(path.stem for path in WRITTEN.glob("*.pickle"))


def load(name):
    return pickle.loads((WRITTEN / f"{name}.pickle").read_bytes())


def test_the_files_are_there():
    assert len(PICKLES) == 13


@pytest.mark.parametrize("name", PICKLES)
def test_a_pickle_behaves_as_it_did(name):
    value, expected = load(name)
    for seen in (observe(value), observe(pickle.loads(pickle.dumps(value)))):
        for field, before in expected.items():
            if isinstance(before, str):
                assert seen[field] == before
            else:
                assert_allclose(seen[field], before, atol=1e-9, err_msg=field)
    assert repr(value)


@pytest.mark.parametrize("name", ["omp_estimator", "omp_cv_estimator", "regressor"])
def test_an_estimator_can_be_cloned_and_fitted_again(name):
    (estimator, _), (A, X) = load(name), problem()
    for model in (clone(estimator), estimator):
        assert np.isin([5, 11], np.flatnonzero(model.fit(A, A @ X[:, 1]).coef_)).all()


def test_a_sweep_loads_and_resumes_with_nothing_run_again(tmp_path):
    path = shutil.copy(WRITTEN / "sweep.sqlite", tmp_path)
    trials, expected = load_results(path), pd.read_csv(WRITTEN / "sweep.csv")
    assert_frame_equal(trials[expected.columns], expected, check_dtype=False)
    # The times would differ if any trial had run again.
    assert_frame_equal(run_sweep(path), summarize(trials))
